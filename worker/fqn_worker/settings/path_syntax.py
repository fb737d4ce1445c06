"""Paths: how the settings point at a field, the key or a header."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from typing import Final

from fqn_worker.text import show

ANY: Final = None
"""The step `*`: every member of an object or an array."""

_STEP = re.compile(r"((?>(?:[^.\\]|\\.)+))(?:\.(?!\Z)|\Z)", re.DOTALL)
_ESCAPED = re.compile(r"\\(.)", re.DOTALL)
_JSONPATH_STARTS = ("$.", "$[")
_SUBSCRIPT = re.compile(r"(?<!\\)\[(?:\d*|\*)\]")


class Anchor(Enum):
    """Where a path starts."""

    ITEM = auto()
    """The record's value or, where that holds an array of readings, one element of it."""
    ROOT = auto()
    """The record's value."""
    KEY = auto()
    """The key's bytes as they are."""
    PARSED_KEY = auto()
    HEADER = auto()
    TIMESTAMP = auto()


@dataclass(frozen=True, slots=True)
class Path:
    text: str
    anchor: Anchor
    steps: tuple[str | None, ...] = ()
    """Field names or ANY. For a header, its name."""

    @property
    def has_wildcard(self) -> bool:
        return ANY in self.steps

    @property
    def in_value(self) -> bool:
        return self.anchor in (Anchor.ITEM, Anchor.ROOT)

    def overlaps(self, other: "Path") -> bool:
        """Whether some field could match both paths."""
        return (
            self.anchor is other.anchor
            and len(self.steps) == len(other.steps)
            and all(a == b or ANY in (a, b) for a, b in zip(self.steps, other.steps, strict=True))
        )


def parse_path(text: str) -> Path:
    """Raises ValueError, saying how to write the path."""
    if text == "kafka:key":
        return Path(text, Anchor.KEY)
    if text == "kafka:timestamp":
        return Path(text, Anchor.TIMESTAMP)
    if text.startswith("kafka:key."):
        return Path(text, Anchor.PARSED_KEY, _steps(text.removeprefix("kafka:key.") or "."))
    if text.startswith("kafka:header.") and (name := text.removeprefix("kafka:header.")):
        return Path(text, Anchor.HEADER, (name,))
    if text.startswith("kafka:"):
        raise ValueError(
            f"{show(text)} is not part of a record: write kafka:key, kafka:key.FIELD, "
            "kafka:header.NAME or kafka:timestamp"
        )
    if text.startswith("root:"):
        return Path(text, Anchor.ROOT, _steps(text.removeprefix("root:")))
    return Path(text, Anchor.ITEM, _steps(text))


def _steps(text: str) -> tuple[str | None, ...]:
    if text == ".":
        return ()
    if text.startswith(_JSONPATH_STARTS) or _SUBSCRIPT.search(text):
        raise ValueError(
            f"{show(text)} looks like JSONPath: write a.b for a nested field and a.0 for an "
            "element, and set `each` for an array of readings (\\[ is a plain bracket)"
        )
    steps: list[str | None] = []
    at = 0
    while at < len(text) or not steps:
        step = _STEP.match(text, at)
        if step is None:
            raise ValueError(
                f"{show(text)} has an empty or unfinished step: write a.b for a nested field, "
                "and \\. or \\\\ for a dot or a backslash in a name"
            )
        steps.append(ANY if step[1] == "*" else _ESCAPED.sub(r"\1", step[1]))
        at = step.end()
    return tuple(steps)


def path_text(steps: tuple[str | None, ...]) -> str:
    """Steps as a path that parse_path reads back, so different steps never look the same."""
    text = ".".join(map(_step_text, steps)) if steps else "."
    if text.startswith(("kafka:", "root:")):
        text = text.replace(":", "\\:", 1)
    elif text.startswith(_JSONPATH_STARTS):
        text = "\\" + text
    return _SUBSCRIPT.sub(r"\\\g<0>", text)


def _step_text(step: str | None) -> str:
    if step is ANY:
        return "*"
    return "\\*" if step == "*" else step.replace("\\", "\\\\").replace(".", "\\.")
