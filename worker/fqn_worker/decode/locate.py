"""Finds a reading's sensor and time, wherever the settings say they are."""

from collections.abc import Callable, Sequence

from fqn_worker.datatypes.readings import NO_TIME, Cause
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import names
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.json_text import parse_json
from fqn_worker.decode.paths import follow
from fqn_worker.decode.times import TimeError, parse_time
from fqn_worker.settings.input import InputSettings
from fqn_worker.settings.path_syntax import Anchor, Path, parse_path
from fqn_worker.settings.zones import parse_zone
from fqn_worker.text import show

KeyParser = Callable[[Records, int, bytes], object]
"""Takes a record's place and its key. Raises BadRecord."""

_ITEM, _ROOT, _KEY, _HEADER = Anchor.ITEM, Anchor.ROOT, Anchor.KEY, Anchor.HEADER


class Scope:
    """All that paths can reach in one record. Its key and headers are read at most once."""

    __slots__ = (
        "_headers",
        "_parse_key",
        "_parsed_key",
        "_position",
        "_records",
        "_shared",
        "item",
        "root",
    )

    def __init__(self, records: Records, position: int, root: object, parse_key: KeyParser) -> None:
        self._records = records
        self._position = position
        self._parse_key = parse_key
        self._parsed_key: tuple[object] | None = None
        self._headers: dict[str | None, bytes | None] | None = None
        self._shared: dict[str, bytes | None] = {}
        self.root = self.item = root

    def get(self, path: Path) -> object:
        """What the path points at; None if the record lacks it."""
        anchor = path.anchor
        if anchor is _ITEM:
            return follow(self.item, path.steps)
        if anchor is _KEY:
            return self._records.keys[self._position]
        if anchor is _ROOT:
            return follow(self.root, path.steps)
        if anchor is _HEADER:
            if self._headers is None:
                self._headers = dict(self._records.headers(self._position))
            return self._headers.get(path.steps[0])
        if anchor is Anchor.TIMESTAMP:
            return None
        if self._parsed_key is None:
            key = self._records.keys[self._position]
            try:
                parsed = self._parse_key(self._records, self._position, key) if key else None
            except BadRecord as bad:
                raise BadRecord(bad.cause, f"key: {bad.detail}") from None
            self._parsed_key = (parsed,)
        return follow(self._parsed_key[0], path.steps)

    def name_part(self, path: Path) -> bytes | None:
        """What the path gives to a sensor's name; None if the record lacks it."""
        if path.anchor is _ITEM:
            value = follow(self.item, path.steps)
            return None if value is None else names.name_part(value, path.text)
        if path.text not in self._shared:  # Worked out once, however many elements there are.
            value = self.key_name() if path.anchor is _KEY else self.get(path)
            self._shared[path.text] = None if value is None else names.name_part(value, path.text)
        return self._shared[path.text]

    def key_name(self) -> bytes:
        return names.key_name(self._records.keys[self._position])


class Locator:
    """The `sensor` and `time` settings, with a format's defaults for them."""

    def __init__(
        self,
        settings: InputSettings,
        *,
        sensor: Sequence[str] = ("kafka:key",),
        time: str = "kafka:timestamp",
        parse_key: KeyParser | None = None,
    ) -> None:
        self.sensor_paths = [parse_path(text) for text in settings.sensor or sensor]
        self.time_path = parse_path(settings.time or time)
        self.is_keyed = [path.anchor for path in self.sensor_paths] == [_KEY]
        """Whether the key alone names the sensor."""
        self._settings = settings
        self._zone = parse_zone(settings.timezone)
        self._unit = settings.time_unit
        self._parse_key = parse_key
        # Protobuf cannot tell a number that was never set from 0, and no reading dates from 1970.
        self._no_times = (None, "", b"", 0) if settings.format == "protobuf" else (None, "", b"")

    def scope(self, records: Records, position: int, root: object = None) -> Scope:
        return Scope(records, position, root, self._bounded_key)

    def sensor(self, scope: Scope) -> bytes | None:
        """The sensor's name; None if the record lacks a part of it."""
        if self.is_keyed:
            return scope.key_name()
        parts = []
        for path in self.sensor_paths:
            if (part := scope.name_part(path)) is None:
                return None
            parts.append(part)
        return (parts[0] or None) if len(parts) == 1 else names.join(parts)

    def time(self, scope: Scope) -> int:
        """The reading's time; NO_TIME if the record lacks it."""
        value = scope.get(self.time_path)
        if not value and value in self._no_times:
            return NO_TIME
        try:
            return parse_time(value, self._zone, self._unit)
        except TimeError as error:
            raise BadRecord(Cause.BAD_TIME, f"{show(self.time_path.text)}: {error}") from None

    def describe(self) -> str:
        sensor = ", ".join(path.text for path in self.sensor_paths)
        return f"the sensor in {sensor} and the time in {self.time_path.text}"

    def _bounded_key(self, records: Records, position: int, key: bytes) -> object:
        if len(key) > (limit := self._settings.max_record_bytes):
            raise BadRecord(
                Cause.TOO_LARGE, f"{len(key)} bytes is more than max_record_bytes, {limit}"
            )
        if self._parse_key is None:
            return parse_json(key, self._settings.max_depth)
        return self._parse_key(records, position, key)
