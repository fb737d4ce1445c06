"""Paths: how the settings point at a field, the key or a header."""

import re
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Final

from fqn_worker.settings.globs import Glob, text_or_glob
from fqn_worker.text import show

ANY: Final = None
"""The step `*`: every member of an object or an array."""

Steps = tuple[str | None, ...]
"""Field names, Globs or ANY."""

KAFKA_KEY = "kafka:key"

_STEP = re.compile(r"((?>(?:[^.\\]|\\.)+))(?:\.(?!\Z)|\Z)", re.DOTALL)
_CHARACTER = re.compile(r"\\?.", re.DOTALL)
_PARENTS = re.compile(r"(?:parent:)+")
_JSONPATH_STARTS = ("$.", "$[")
_SUBSCRIPT = re.compile(r"(?<!\\)\[(?:\d*|\*)\]")


class Anchor(Enum):
    """Where a path starts."""

    ITEM = auto()
    """The record's value or, where that holds an array of readings, one element of it."""
    ROOT = auto()
    """The record's value."""
    PARENT = auto()
    """An element that holds this one or, around the outermost, the record's value."""
    KEY = auto()
    """The key's bytes as they are."""
    PARSED_KEY = auto()
    HEADER = auto()
    TOPIC = auto()
    TIMESTAMP = auto()


@dataclass(frozen=True, slots=True)
class Path:
    text: str
    anchor: Anchor
    steps: Steps = ()
    """For a header, its name."""
    levels: int = 0
    """How many times it says `parent:`."""
    optional: bool = False
    """Whether a sensor's name may do without it."""
    has_wildcard: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "has_wildcard", any(type(s) is not str for s in self.steps))

    @property
    def in_value(self) -> bool:
        return self.anchor in (Anchor.ITEM, Anchor.ROOT, Anchor.PARENT)

    def fits(self, trail: Steps) -> bool:
        """Whether it matches the trail as far as both go."""
        return all(map(_fits, self.steps, trail))

    def steps_shared_with(self, value: "Path") -> int:
        """Its steps up to the last wildcard, if they can be that value's first; else 0."""
        if not self.has_wildcard or not (self.anchor is value.anchor is Anchor.ITEM):
            return 0
        count = max(n for n, step in enumerate(self.steps, 1) if type(step) is not str)
        if count < len(self.steps):
            may_share = len(value.steps) > count
        else:  # It ends in the wildcard, so it must be the value itself.
            may_share = len(value.steps) == count and self.fits(value.steps[:-1])
        pairs = zip(self.steps[:count], value.steps, strict=False)
        return count if may_share and all(_fits(a, b) or _fits(b, a) for a, b in pairs) else 0

    def lies_beside(self, value: "Path") -> bool:
        """Whether each field that the value matches has one of these next to it."""
        return 0 < self.steps_shared_with(value) < len(self.steps)

    def beside(self, trail: Steps, shared: int) -> Steps | None:
        """Its steps, with the first ones those of a value; None if that value lies elsewhere."""
        head = trail[:shared]
        return head + self.steps[shared:] if len(head) == shared and self.fits(head) else None

    def overlaps(self, other: "Path") -> bool:
        """Whether some field could match both paths, with a glob taken as a name."""
        return (
            self.anchor is other.anchor
            and len(self.steps) == len(other.steps)
            and all(a == b or ANY in (a, b) for a, b in zip(self.steps, other.steps, strict=True))
        )


def _fits(step: str | None, name: str | None) -> bool:
    if isinstance(step, Glob) and name is not None:
        return step.fits(name)
    return step is ANY or step == name


def parse_name_part(text: str) -> Path:
    """A path of `sensor`. Raises ValueError."""
    path = parse_path(text.removeprefix("optional:"))
    return replace(path, text=text, optional=path.text != text)


def parse_path(text: str) -> Path:
    """Raises ValueError, saying how to write the path."""
    if text == KAFKA_KEY:
        return Path(text, Anchor.KEY)
    if text == "kafka:topic":
        return Path(text, Anchor.TOPIC)
    if text == "kafka:timestamp":
        return Path(text, Anchor.TIMESTAMP)
    if text.startswith("kafka:key."):
        return Path(text, Anchor.PARSED_KEY, _steps(text.removeprefix("kafka:key.") or "."))
    if text.startswith("kafka:header.") and (name := text.removeprefix("kafka:header.")):
        return Path(text, Anchor.HEADER, (name,))
    if text.startswith("kafka:"):
        raise ValueError(
            f"{show(text)} is not part of a record: write kafka:key, kafka:key.FIELD, "
            "kafka:header.NAME, kafka:topic or kafka:timestamp"
        )
    if text.startswith("root:"):
        return Path(text, Anchor.ROOT, _steps(text.removeprefix("root:")))
    if parents := _PARENTS.match(text):
        return Path(text, Anchor.PARENT, _steps(text[parents.end() :]), parents[0].count(":"))
    return Path(text, Anchor.ITEM, _steps(text))


def _steps(text: str) -> Steps:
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
        steps.append(ANY if step[1] == "*" else _step(step[1]))
        at = step.end()
    return tuple(steps)


def _step(text: str) -> str:
    pieces = [""]
    for written in _CHARACTER.findall(text):
        if written == "*":
            pieces.append("")
        else:
            pieces[-1] += written[-1]
    return text_or_glob(pieces)


def path_text(steps: Steps) -> str:
    """Steps as a path that parse_path reads back, so different steps never look the same."""
    text = name_text(steps)
    return text.replace(":", "\\:", 1) if text.startswith(("parent:", "optional:")) else text


def name_text(steps: Steps) -> str:
    """The same as sensors' names spell them, which must never change. No value has a `parent:`."""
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
