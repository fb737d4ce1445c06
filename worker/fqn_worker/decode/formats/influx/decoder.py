"""Readings from InfluxDB line protocol. A series is a measurement, its tags and one field."""

from collections.abc import Iterator
from functools import lru_cache

from fqn_worker.datatypes.readings import NO_TIME, Cause
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import names
from fqn_worker.decode.decoder import GAP_ROW, Decoder, Row
from fqn_worker.decode.failures import QUOTE_LIMIT, BadRecord
from fqn_worker.decode.formats.influx import line_protocol
from fqn_worker.decode.locate import Locator
from fqn_worker.decode.numbers import GAP, Numbers
from fqn_worker.decode.times import TimeError, parse_time
from fqn_worker.settings.input import InputSettings
from fqn_worker.settings.path_syntax import parse_path
from fqn_worker.text import one_line, show

_LONGEST_CACHED_SERIES = 200
_LONGEST_TIMESTAMP = 20


class InfluxDecoder(Decoder):
    def __init__(self, settings: InputSettings) -> None:
        super().__init__(settings)
        self._locator = Locator(settings, sensor=["series"])
        self._is_plain = not settings.sensor and not settings.time
        self._numbers = Numbers(settings.gap_words)
        steps = [parse_path(text).steps[0] for text in settings.value]
        self._wanted = [names.utf8(step) for step in steps if step is not None]
        """The fields to read. If there are none, every numeric one."""

    def _rows(self, records: Records, position: int, payload: bytes) -> Iterator[Row]:
        scope = None if self._is_plain else self._locator.scope(records, position)
        has_escapes = b"\\" in payload
        for series, written, timestamp in line_protocol.lines(payload):
            if scope is None:
                short = len(series) <= _LONGEST_CACHED_SERIES
                sensor = _cached_series_key(series) if short else _series_key(series)
            else:
                scope.item = _point(series)
                if (name := self._locator.sensor(scope)) is None:
                    yield GAP_ROW
                    continue
                sensor = name
            if scope is not None and self._settings.time:
                time = self._locator.time(scope)
            else:
                time = self._time(timestamp) if timestamp else NO_TIME
            fields = dict(written)
            if has_escapes:
                fields = {line_protocol.unescape(name): text for name, text in written}
            for field in self._wanted:
                yield sensor + names.suffix(field), self._named(field, fields.get(field)), time
            if self._wanted:
                continue
            numeric = False
            for field, text in fields.items():
                if (value := line_protocol.number(text)) is not None:
                    numeric = True
                    yield sensor + names.suffix(field), value, time
            if not numeric:
                yield sensor, GAP, time

    def _named(self, field: bytes, text: bytes | None) -> float:
        if text is None:
            return GAP
        quoted = text.startswith(b'"')
        value = self._numbers.read(text[1:-1]) if quoted else line_protocol.number(text)
        if value is None:
            raise BadRecord(Cause.BAD_VALUE, f"{show(field)} holds {show(text)}, not a number")
        return value

    def _time(self, timestamp: bytes) -> int:
        try:
            seen = int(timestamp) if len(timestamp) <= _LONGEST_TIMESTAMP else timestamp
            return parse_time(seen, unit=self._settings.time_unit)
        except TimeError as error:
            raise BadRecord(Cause.BAD_TIME, str(error)) from None

    def _describe_record(self, records: Records, position: int, payload: bytes) -> str:
        points = list(line_protocol.lines(payload))
        if not points:
            return "the record has only comments and blank lines"
        series, fields, _ = points[0]
        listed = b", ".join(name for name, _ in fields).decode(errors="backslashreplace")
        listed = one_line(listed, QUOTE_LIMIT)
        return f"its first line has the series {show(series)} and the fields {listed}"

    def _describe_paths(self) -> str:
        fields = ", ".join(self._settings.value) if self._wanted else "every numeric field"
        sensor = ", ".join(path.text for path in self._locator.sensor_paths)
        time = self._settings.time or "the line's timestamp"
        return f"the value in {fields}, the sensor in {sensor} and the time in {time}"


def _series_key(series: bytes) -> bytes:
    """As InfluxDB spells it: tags sorted, escapes kept."""
    measurement, tags = line_protocol.split_series(series)
    return b",".join([measurement, *map(b"=".join, tags)])


_cached_series_key = lru_cache(maxsize=2**15)(_series_key)


def _point(series: bytes) -> dict[str, object]:
    """What `sensor` paths can name."""
    measurement, tags = line_protocol.split_series(series)
    plain = [map(line_protocol.unescape, pair) for pair in tags]
    return {
        "series": b",".join([measurement, *map(b"=".join, tags)]),
        "measurement": line_protocol.unescape_measurement(measurement),
        "tags": {tag.decode(errors="surrogateescape"): text for tag, text in plain},
    }
