"""Readings from SenML packs in JSON (RFC 8428)."""

from collections.abc import Iterator
from itertools import islice

from fqn_worker.datatypes.readings import NO_TIME, Cause, Skip
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import names
from fqn_worker.decode.compiled import CompiledPlan
from fqn_worker.decode.decoder import GAP_ROW, LATEST_MILLISECOND, Decoder, Row
from fqn_worker.decode.failures import QUOTE_LIMIT, BadRecord
from fqn_worker.decode.json_text import parse_json
from fqn_worker.decode.scope import Scope
from fqn_worker.decode.times import SECOND, TimeError, checked, parse_time
from fqn_worker.settings.input import InputSettings, TimeUnit
from fqn_worker.text import one_line, show

_FIRST_ABSOLUTE_TIME = 2**28 * SECOND
_VERSIONS = frozenset({*range(1, 11), 26})
"""RFC 9100 makes the version a set of features: 26 is version 10 with secondary units."""
_REGULAR_LABELS = frozenset({"n", "u", "v", "t"})
_OTHER_VALUES = ("vs", "vb", "vd", "s")


class _Base:
    """The base fields in force. Each holds until a later entry gives it again."""

    __slots__ = ("labels", "name", "time", "unit", "value")

    def __init__(self) -> None:
        self.name = self.unit = b""
        self.time = 0
        self.value: float | None = None
        self.labels: dict[str, object] = {}
        """Its name and unit as written, under the labels by which conditions know them."""

    def resolved(self, entry: dict[str, object]) -> dict[str, object]:
        return self.labels | entry


class SenmlDecoder(Decoder):
    """A series is a resolved name and a unit: the RFC's own examples reuse a name across units."""

    def __init__(self, settings: InputSettings) -> None:
        super().__init__(settings)
        self._has_paths = bool(settings.sensor or self.plan.element_conditions)
        self._unit: TimeUnit = "s" if settings.time_unit == "auto" else settings.time_unit

    def _compile(self) -> CompiledPlan:
        as_read = self._settings.model_copy(update={"time_unit": self._unit, "timezone": "Z"})
        return CompiledPlan(as_read, self.plan, "senml")

    def _rows(self, records: Records, position: int, payload: bytes) -> Iterator[Row | Skip]:
        pack = self._pack(payload)
        scope = self._locator.scope(records, position) if self._has_paths else None
        device = None
        if scope and self._settings.sensor and (device := self._locator.sensor(scope)) is None:
            yield GAP_ROW
            return
        base, counted = _Base(), False
        for entry in pack:
            if type(entry) is not dict or not entry.keys() <= _REGULAR_LABELS:
                entry = self._carry(entry, base)
            if "v" not in entry:
                if not entry.keys().isdisjoint(_OTHER_VALUES):
                    yield Skip.NOT_A_NUMBER
                continue
            counted = True
            if scope and self.plan.element_conditions:
                scope.item = base.resolved(entry)
                if not self._locator.keeps_element(scope):
                    yield Skip.FILTERED
                    continue
            if (value := self._numbers.read(entry["v"])) is None:
                yield Skip.NOT_A_NUMBER
                continue
            name = base.name + _text(entry, "n")
            if not name and device is None:
                raise BadRecord(Cause.BAD_SENSOR, "an entry has a value but neither bn nor n")
            if unit := _text(entry, "u") or base.unit:
                name += b",u=" + unit
            time = base.time + self._seconds(entry, "t") if "t" in entry else base.time
            yield (
                name if device is None else device + names.suffix(name),
                value if base.value is None else base.value + value,
                _absolute(time, records, position),
            )
        if not counted:
            yield GAP_ROW

    def _elements(self, scope: Scope, payload: bytes) -> Iterator[object]:
        base = _Base()
        return (base.resolved(self._carry(entry, base)) for entry in self._pack(payload))

    def _pack(self, payload: bytes) -> list[object]:
        pack = parse_json(payload, self._settings.max_depth)
        if not isinstance(pack, list):
            raise BadRecord(Cause.MALFORMED, f"a SenML pack is an array, not {show(pack)}")
        return pack

    def _carry(self, entry: object, base: _Base) -> dict[str, object]:
        """The entry, once the base has taken its fields."""
        if type(entry) is not dict:
            raise BadRecord(Cause.MALFORMED, f"the pack holds {show(entry)}, not an object")
        for label, value in entry.items():
            if label == "bn":
                base.name, base.labels["bn"] = _text(entry, label), value
            elif label == "bt":
                base.time = self._seconds(entry, label)
            elif label == "bu":
                base.unit, base.labels["u"] = _text(entry, label), value
            elif label == "bv":
                base.value = None if value is None else self._number(entry, label)
            elif label == "bver" and not (type(value) is int and value in _VERSIONS):
                raise BadRecord(
                    Cause.MALFORMED, f"bver is {show(value)}; versions up to 10, and 26, are read"
                )
            elif label.endswith("_"):
                raise BadRecord(Cause.MALFORMED, f"{show(label)} must be understood, and is not")
        return entry

    def _number(self, entry: dict[str, object], label: str) -> float:
        value = self._numbers.read(entry[label])
        if value is None:
            raise BadRecord(Cause.BAD_VALUE, f"{label} holds {show(entry[label])}, not a number")
        return value

    def _seconds(self, entry: dict[str, object], label: str) -> int:
        try:
            return 0 if entry[label] is None else parse_time(entry[label], unit=self._unit)
        except TimeError as error:
            raise BadRecord(Cause.BAD_TIME, f"{label}: {error}") from None

    def _describe_record(self, records: Records, position: int, payload: bytes) -> str:
        entries = [entry for entry in self._pack(payload) if isinstance(entry, dict)]
        labels = dict.fromkeys(label for entry in entries for label in entry)
        listed = one_line(", ".join(islice(labels, 20)), QUOTE_LIMIT) or "none"
        return f"the record is an array of {len(entries)} objects, with the labels {listed}"

    def _describe_paths(self) -> str:
        sensor = ", ".join([*self._settings.sensor, "bn + n"])
        return f"the value in v, the sensor in {sensor} and the time in bt + t"


def _text(entry: dict[str, object], label: str) -> bytes:
    """A name or a unit. A comma, which no valid name has, is escaped: it sets off the unit."""
    text = entry.get(label)
    if text is None:
        return b""
    if type(text) is not str:
        raise BadRecord(Cause.BAD_SENSOR, f"{label} holds {show(text)}, not a string")
    if ("," in text or "%" in text) and label in ("bn", "n"):
        text = text.replace("%", "%25").replace(",", "%2C")
    return names.utf8(text)


def _absolute(time: int, records: Records, position: int) -> int:
    """Small times count from "now", which for a replay to agree must be the record's own time."""
    if time < _FIRST_ABSOLUTE_TIME:
        own = int(records.timestamps[position])
        if not 0 <= own <= LATEST_MILLISECOND:
            return NO_TIME
        time += own * 10**6
    try:
        return checked(time, time // SECOND)
    except TimeError as error:
        raise BadRecord(Cause.BAD_TIME, f"bt + t: {error}") from None
