"""All that paths can reach in one record."""

from collections.abc import Callable
from typing import Any

from fqn_worker.datatypes.records import Records
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.paths import Walker
from fqn_worker.settings.input import InputSettings
from fqn_worker.settings.path_syntax import Anchor, Path

KeyParser = Callable[[Records, int, bytes], object]
"""Takes a record's place and its key. Raises BadRecord."""

Place = tuple[object, int]
"""A node and its depth."""

_ITEM, _ROOT, _PARENT = Anchor.ITEM, Anchor.ROOT, Anchor.PARENT
_KEY, _PARSED_KEY, _HEADER = Anchor.KEY, Anchor.PARSED_KEY, Anchor.HEADER
_NOWHERE: Place = (None, 0)


class Scope(Walker):
    """A record, and the element of it that is being read. Its key and headers are read once."""

    __slots__ = (
        "_headers",
        "_parse_key",
        "_parsed_key",
        "depth",
        "holders",
        "in_batch",
        "item",
        "known",
        "members",
        "position",
        "records",
    )

    def __init__(
        self, records: Records, position: int, settings: InputSettings, parse_key: KeyParser
    ) -> None:
        self._settings = settings
        self._opened = None
        self.records = records
        self.position = position
        self.item: object = None
        self.depth = 0
        self.holders: tuple[Place, ...] = (_NOWHERE,)
        """The document, then each element that holds this one, from the outside in."""
        self.members: tuple[str, ...] = ()
        """The names under which `each` found the element, where it matched members of objects."""
        self.in_batch = False
        """Whether the record may hold other elements, which this one's fault must not cost."""
        self.known: dict[tuple[int, int], Any] = {}
        """What many elements share is worked out once, so that the work stays linear."""
        self._parse_key = parse_key
        self._parsed_key: Place | None = None
        self._headers: dict[str | None, bytes | None] | None = None

    def get(self, path: Path) -> object:
        """What the path points at, with a glob taken as a name; None if the record lacks it."""
        if path.anchor is _ITEM:
            return self.follow(self.item, path.steps, self.depth)
        if path.anchor is _HEADER:
            if self._headers is None:
                self._headers = dict(self.records.headers(self.position))
            return self._headers.get(path.steps[0])
        node, depth = self.start(path)
        return self.follow(node, path.steps, depth) if path.steps else node

    def get_all(self, path: Path) -> list[object]:
        """What the path matches. Where the record lacks it, that is one None."""
        if not path.has_wildcard:
            return [self.get(path)]
        node, depth = self.start(path)
        return [found for _, found in self.expand(node, path.steps, depth)] or [None]

    def start(self, path: Path) -> Place:
        anchor = path.anchor
        if anchor is _ROOT:
            return self.holders[0]
        if anchor is _PARENT and path.levels <= len(self.holders):
            return self.holders[-path.levels]
        if anchor is _ITEM:
            return self.item, self.depth
        if anchor is _KEY:
            return self.records.keys[self.position] or None, 0
        if anchor is _PARSED_KEY:
            return self._parsed_key or self._read_key()
        if anchor is Anchor.TOPIC and self.records.topics:
            return self.records.topics[self.position].decode(), 0
        return _NOWHERE

    def _read_key(self) -> Place:
        key = self.records.keys[self.position]
        try:
            parsed = self._parse_key(self.records, self.position, key) if key else None
        except BadRecord as bad:
            raise BadRecord(bad.cause, f"key: {bad.detail}") from None
        self._parsed_key = parsed, 0
        return self._parsed_key
