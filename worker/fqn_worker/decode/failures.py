"""The two ways in which decoding fails, and how users' text is shown in their messages."""

from fqn_worker.datatypes.readings import Cause

_SHOWN = 40
_LINE = 160


class BadRecord(Exception):
    """One record is a dead letter. Never leaves `Decoder.decode`."""

    def __init__(self, cause: Cause, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause
        self.detail = detail


class Unavailable(Exception):
    """The Schema Registry is down or refuses us. No record is at fault: retry the same batch."""


def show(value: object) -> str:
    """A value from a record, as a few printable characters on one line."""
    match value:
        case None:
            return "null"
        case bool():
            return "true" if value else "false"
        case dict():
            return "an object"
        case list() | tuple():
            return "an array"
        case int() if value.bit_length() > 128:
            return f"a {value.bit_length()}-bit integer"
        case str() | bytes():
            shown = repr(value[:_SHOWN]).removeprefix("b")
            if len(value) > _SHOWN or len(shown) > 2 * _SHOWN:
                return shown[: 2 * _SHOWN] + "..."
            return shown
    return one_line(str(value), _SHOWN)


def one_line(text: str, limit: int = _LINE) -> str:
    """Text that may quote a record, with everything unprintable escaped, and cut to a limit."""
    escaped = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[: limit + 1])
    return escaped if len(escaped) <= limit else escaped[: limit - 3] + "..."
