"""Plain or JSON logs on stderr: one line a message, and no secrets."""

import json
import logging
import time
from collections.abc import Hashable, Iterable
from datetime import UTC, datetime

from fqn_worker.text import one_line


class Throttle:
    """Lets a message of each kind through once in a while."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._next: dict[Hashable, float] = {}

    def allows(self, kind: Hashable) -> bool:
        now = time.monotonic()
        if now < self._next.get(kind, now):
            return False
        self._next[kind] = now + self._seconds
        return True


def redact(text: str, secrets: Iterable[str]) -> str:
    for secret in sorted(secrets, key=len, reverse=True):
        text = text.replace(secret, "***")
    return text


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool, secrets: list[str]) -> None:
        super().__init__()
        self.as_json, self.secrets = as_json, secrets

    def format(self, record: logging.LogRecord) -> str:
        message = record.getMessage()
        if record.exc_info:
            message += "\n" + self.formatException(record.exc_info)
        message = redact(message, self.secrets)
        when = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        when, level = when.replace("+00:00", "Z"), record.levelname.lower()
        if self.as_json:
            return json.dumps(
                {"time": when, "level": level, "logger": record.name, "message": message}
            )
        return f"{when} {level:<7} {one_line(message)}"


def hide(secrets: Iterable[str]) -> None:
    """Keep these out of the log too."""
    for formatter in _formatters():
        formatter.secrets = sorted({*formatter.secrets, *secrets})


def line_for_later(logger: str, message: str) -> str:
    """An error in the log's form, for code that cannot log. Its time is not known yet."""
    if any(formatter.as_json for formatter in _formatters()):
        return json.dumps({"level": "error", "logger": logger, "message": message})
    return f"error   {message}"


def _formatters() -> list[_Formatter]:
    handlers = logging.getLogger().handlers
    return [h.formatter for h in handlers if isinstance(h.formatter, _Formatter)]


def configure(log_format: str, level: str, secrets: list[str]) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(log_format == "json", secrets))
    # Libraries stay at warning: an HTTP client's debug output can hold credentials.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("fqn_worker").setLevel(level.upper())
