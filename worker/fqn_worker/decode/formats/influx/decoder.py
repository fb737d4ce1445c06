"""Readings from InfluxDB line protocol. A series is a measurement, its tags and one field."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, ClassVar

from fqn_worker.datatypes.readings import MAX_READINGS_PER_RECORD, NO_TIME, Cause, Skip
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import names
from fqn_worker.decode.decoder import GAP_ROW, Decoder, Row
from fqn_worker.decode.failures import QUOTE_LIMIT, BadRecord, too_many_readings
from fqn_worker.decode.formats.influx import line_protocol
from fqn_worker.decode.numbers import GAP
from fqn_worker.decode.plan import Defaults
from fqn_worker.decode.scope import Scope
from fqn_worker.decode.times import TimeError, parse_time
from fqn_worker.settings.globs import Glob
from fqn_worker.settings.input import InputSettings
from fqn_worker.settings.path_syntax import ANY
from fqn_worker.text import one_line, show

_LONGEST_CACHED_SERIES = 200
_LONGEST_TIMESTAMP = 20


class InfluxDecoder(Decoder):
    _c_format = "influx"
    _defaults: ClassVar[Defaults] = Defaults(sensor=("series",), value=("*",))

    def __init__(self, settings: InputSettings) -> None:
        super().__init__(settings)
        plan = self.plan
        self._has_conditions = bool(plan.element_conditions or plan.value_conditions)
        self._is_plain = not (settings.sensor or settings.time or self._has_conditions)
        paths = [output.path for output in plan.outputs]
        self._wanted = [names.utf8(str(p.steps[0])) for p in paths if not p.has_wildcard]
        self._globs = [step for path in paths for step in path.steps if isinstance(step, Glob)]
        self._takes_all = any(ANY in path.steps for path in paths)

    def _rows(self, records: Records, position: int, payload: bytes) -> Iterator[Row | Skip]:
        scope = None if self._is_plain else self._locator.scope(records, position)
        has_escapes = b"\\" in payload
        count, fault = 0, None
        for count, (series, written, timestamp) in enumerate(line_protocol.lines(payload), 1):
            if count > MAX_READINGS_PER_RECORD:  # Lines that are filtered out count too.
                raise too_many_readings()
            fields = _unescaped(written) if has_escapes else dict(written)
            if scope is None:
                short = len(series) <= _LONGEST_CACHED_SERIES
                sensor = _cached_series_key(series) if short else _series_key(series)
            else:
                scope.item = _point(series, fields) if self._has_conditions else _series(series)
                if not self._locator.keeps_element(scope):
                    yield Skip.FILTERED
                    continue
                if (name := self._locator.sensor(scope)) is None:
                    yield GAP_ROW
                    continue
                sensor = name
            if scope is not None and self._settings.time:
                time = self._locator.time(scope)
            else:
                time = self._time(timestamp) if timestamp else NO_TIME
            named = self._wanted
            others = fields if self._takes_all else {}
            if self._globs:
                named, others = self._choose(fields)
            counted = bool(named)
            for field in named:
                if scope is not None and self._drops(scope, field):
                    yield Skip.FILTERED
                elif (value := self._named(fields.get(field))) is not None:
                    yield sensor + names.suffix(field), value, time
                else:
                    fault = fault or f"{show(field)} holds {show(fields[field])}, not a number"
                    yield Skip.NOT_A_NUMBER
            for field, text in others.items():
                if (value := line_protocol.number(text)) is None:
                    yield Skip.NOT_A_NUMBER
                    continue
                counted = True
                if scope is not None and self._drops(scope, field):
                    yield Skip.FILTERED
                else:
                    yield sensor + names.suffix(field), value, time
            if not counted:
                yield sensor, GAP, time
        if fault and count == 1:  # Of several lines, the others are still worth having.
            raise BadRecord(Cause.BAD_VALUE, fault)

    def _elements(self, scope: Scope, payload: bytes) -> Iterator[object]:
        for series, written, _ in line_protocol.lines(payload):
            yield _point(series, _unescaped(written))

    def _choose(self, fields: dict[bytes, bytes]) -> tuple[list[bytes], dict[bytes, bytes]]:
        """The fields that `value` names, and the others that it matches."""
        spelt = {names.utf8(glob): glob for glob in self._globs}
        named = self._wanted + [field for field in spelt if field in fields]
        globs = [glob for field, glob in spelt.items() if field not in fields]
        return named, {
            field: text
            for field, text in fields.items()
            if field not in named and any(glob.fits(_text(field)) for glob in globs)
        }

    def _drops(self, scope: Scope, field: bytes) -> bool:
        if not self.plan.value_conditions:
            return False
        return not self._locator.keeps_value(scope, (_text(field),))

    def _named(self, text: bytes | None) -> float | None:
        if text is None:
            return GAP
        quoted = text.startswith(b'"')
        return self._numbers.read(text[1:-1]) if quoted else line_protocol.number(text)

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
        fields = "every numeric field" if self._takes_all else ", ".join(self._settings.value)
        sensor = ", ".join(path.text for path in self.plan.sensor)
        time = self._settings.time or "the line's timestamp"
        return f"the value in {fields}, the sensor in {sensor} and the time in {time}"


def _series_key(series: bytes) -> bytes:
    """As InfluxDB spells it: tags sorted, escapes kept."""
    measurement, tags = line_protocol.split_series(series)
    return b",".join([measurement, *map(b"=".join, tags)])


_cached_series_key = lru_cache(maxsize=2**15)(_series_key)


def _unescaped(written: list[tuple[bytes, bytes]]) -> dict[bytes, bytes]:
    return {line_protocol.unescape(name): text for name, text in written}


def _text(name: bytes) -> str:
    return name.decode(errors="surrogateescape")


def _series(series: bytes) -> dict[str, Any]:
    """What `sensor` paths can name."""
    measurement, tags = line_protocol.split_series(series)
    plain = [map(line_protocol.unescape, pair) for pair in tags]
    return {
        "series": b",".join([measurement, *map(b"=".join, tags)]),
        "measurement": line_protocol.unescape_measurement(measurement),
        "tags": {_text(tag): text for tag, text in plain},
    }


def _point(series: bytes, written: dict[bytes, bytes]) -> dict[str, object]:
    """What conditions can name: also fields.NAME, and a field or a tag by its name alone."""
    point = _series(series)
    fields = {_text(name): line_protocol.typed(text) for name, text in written.items()}
    return {**point["tags"], **fields, **point, "fields": fields}
