"""Follows steps into a decoded record, and on into the JSON that its strings hold."""

import re
from collections.abc import Iterable

from fqn_worker.decode.embedded import EmbeddedJson
from fqn_worker.settings.globs import Glob
from fqn_worker.settings.input import InputSettings
from fqn_worker.settings.path_syntax import ANY, Steps

Trail = tuple[str, ...]
"""The steps that led to a field, with each wildcard replaced by what it matched."""

_INDEX = re.compile(r"0|[1-9][0-9]{0,8}")


class Walker:
    """Walks one record. A depth is the number of objects and arrays around a node."""

    __slots__ = ("_opened", "_settings")
    _settings: InputSettings
    _opened: EmbeddedJson | None

    def follow(self, start: object, steps: Steps, depth: int) -> object:
        """What lies at the end of steps, all taken as names; None if nothing does."""
        for step in steps:
            if type(start) is dict:
                start = start.get(step)
            elif start is not None:
                start = _child(self.open(start, depth), step)
            depth += 1
        return start

    def expand(self, start: object, steps: Steps, depth: int) -> list[tuple[Trail, object]]:
        """Every field that steps with wildcards match."""
        found: list[tuple[Trail, object]] = [((), start)]
        for step in steps:
            parents, found = found, []
            for trail, parent in parents:
                if type(parent) is not dict:
                    parent = self.open(parent, depth)
                if type(step) is not str:
                    for name, child in members(parent, step):
                        found.append(((*trail, name), child))
                elif (child := _child(parent, step)) is not None:
                    found.append(((*trail, step), child))
            depth += 1
        return found

    def open(self, node: object, depth: int) -> object:
        """The object or array that a string holds, or else the node itself. Raises BadRecord."""
        if type(node) is not str and type(node) is not bytes:
            return node
        if self._opened is None:
            self._opened = EmbeddedJson(self._settings)
        return self._opened.content(node, depth)


def members(node: object, step: str | None) -> Iterable[tuple[str, object]]:
    """What a wildcard matches. A member that is named just as a glob is spelt is the only match."""
    if not isinstance(node, dict):
        if step is ANY and isinstance(node, list):
            return zip(map(str, range(len(node))), node, strict=True)
        return ()
    if type(step) is not Glob:
        return node.items()
    if step in node:
        return ((step, node[step]),)
    return [(name, child) for name, child in node.items() if step.fits(name)]


def _child(node: object, step: str | None) -> object:
    if type(node) is dict:
        return node.get(step)
    if isinstance(node, list) and (index := index_in(step)) is not None and index < len(node):
        return node[index]
    return None


def index_in(step: str | None) -> int | None:
    """The element of an array that a step names."""
    return int(step) if step and _INDEX.fullmatch(step) else None
