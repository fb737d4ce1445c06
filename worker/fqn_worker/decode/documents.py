"""Readings from records that are trees of named fields: JSON, Avro and Protobuf."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice

from fqn_worker.datatypes.readings import MAX_READINGS_PER_RECORD, Cause
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import names
from fqn_worker.decode.decoder import GAP_ROW, Decoder, Row, too_many_readings
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.format_hint import format_hint
from fqn_worker.decode.locate import KeyParser, Locator, Scope
from fqn_worker.decode.numbers import GAP, Numbers
from fqn_worker.decode.paths import expand, follow
from fqn_worker.settings.input import InputSettings
from fqn_worker.settings.path_syntax import Anchor, Path, parse_path, path_text
from fqn_worker.text import one_line, show

_FIELDS_SHOWN = 20
_LONGEST_CACHED_NAME = 100


class DocumentDecoder(Decoder):
    """Follows the settings' paths through whatever a subclass parses a record into."""

    def __init__(self, settings: InputSettings, parse_key: KeyParser | None = None) -> None:
        super().__init__(settings)
        self._locator = Locator(settings, time="timestamp", parse_key=parse_key)
        self._numbers = Numbers(settings.gap_words)
        self._each = parse_path(settings.each).steps if settings.each else ()
        self._value_paths = paths = [parse_path(text) for text in settings.value or ["value"]]
        # Each path with what it adds to the sensor's name; None where that depends on the record.
        self._values = [(path, _suffix(path, alone=len(paths) == 1)) for path in paths]
        others = [*self._locator.sensor_paths, self._locator.time_path]
        self._not_values = {path.steps for path in others if path.anchor is Anchor.ITEM}
        self._needs_fields = any(path.in_value and path.steps for path in paths)
        self._needs_value = any(path.in_value for path in paths)
        self._reads_value = self._needs_value or any(
            parse_path(text).in_value
            for text in (*settings.sensor, settings.time, settings.each)
            if text
        )

    @abstractmethod
    def _parse(self, records: Records, position: int, payload: bytes) -> object:
        """The record's value as dicts, lists and scalars. Raises BadRecord."""

    def _rows(self, records: Records, position: int, payload: bytes) -> Iterator[Row]:
        parses = self._needs_value or (payload and self._reads_value)
        root = self._parse(records, position, payload) if parses else None
        locator = self._locator
        scope = locator.scope(records, position, root)
        for item in self._items(root):
            if type(item) is not dict and self._needs_fields and not isinstance(item, list):
                if item is not None:
                    raise BadRecord(Cause.MALFORMED, f"{show(item)} is not an object with fields")
                yield GAP_ROW
                continue
            scope.item = item
            sensor = locator.sensor(scope)
            if sensor is None:
                yield GAP_ROW
                continue
            time = locator.time(scope)
            for path, suffix in self._values:
                if suffix is None:
                    yield from self._matches(scope, path, sensor, time)
                    continue
                found = scope.get(path)
                value = self._numbers.read(found)
                if value is None:
                    raise BadRecord(
                        Cause.BAD_VALUE, f"{show(path.text)} holds {show(found)}, not a number"
                    )
                yield sensor + suffix, value, time

    def _items(self, root: object) -> Sequence[object]:
        found = follow(root, self._each) if self._each else root
        if not isinstance(found, list):
            return (found,)
        if len(found) > MAX_READINGS_PER_RECORD:
            raise too_many_readings()
        return found

    def _matches(self, scope: Scope, path: Path, sensor: bytes, time: int) -> Iterator[Row]:
        """The numbers that a wildcard matches. It passes over text, and the sensor and time."""
        matched = False
        for trail, found in expand(scope.item, path.steps):
            value = self._numbers.read(found)
            if value is not None and trail not in self._not_values:
                matched = True
                short = len("".join(trail)) <= _LONGEST_CACHED_NAME
                yield sensor + (_cached_suffix if short else _trail_suffix)(trail), value, time
        if not matched:
            yield sensor, GAP, time

    def _describe_record(self, records: Records, position: int, payload: bytes) -> str:
        root = self._parse(records, position, payload)
        if not isinstance(root, dict | list):
            raise BadRecord(Cause.MALFORMED, f"{show(root)} is not an object with fields")
        subject = "the record"
        if isinstance(root, list) and root:
            subject, root = "the record is an array whose first element", root[0]
        fields = [
            one_line(path_text(trail), 60) for trail in islice(_leaves(root), _FIELDS_SHOWN + 1)
        ]
        if len(fields) > _FIELDS_SHOWN:
            fields[-1] = "..."
        seen = f"{subject} has " + (f"the fields {', '.join(fields)}" if fields else "no fields")
        other = format_hint(payload, self._settings.format)
        return f"{seen}, and looks like {other}" if other and "SenML" in other else seen

    def _describe_paths(self) -> str:
        values = ", ".join(path.text for path in self._value_paths)
        within = f", within each element of {self._settings.each}" if self._each else ""
        return f"the value in {values}, {self._locator.describe()}{within}"


def _suffix(path: Path, *, alone: bool) -> bytes | None:
    if path.has_wildcard:
        return None
    if alone:
        return b""
    return _trail_suffix(path.steps) if path.in_value else names.suffix(names.utf8(path.text))


def _trail_suffix(trail: tuple[str | None, ...]) -> bytes:
    return names.suffix(names.utf8(path_text(trail)))


_cached_suffix = lru_cache(maxsize=4096)(_trail_suffix)


def _leaves(node: object, trail: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """The paths in a document, with each array stood for by its first element."""
    if isinstance(node, dict) and node:
        # Kafka Connect's schema would crowd out the payload.
        wrapped = node.keys() == {"schema", "payload"}
        for name, child in node.items():
            yield from _leaves(None if wrapped and name == "schema" else child, (*trail, name))
    elif isinstance(node, list) and node:
        yield from _leaves(node[0], (*trail, "0"))
    elif trail:
        yield trail
