"""Readings from SenML packs in JSON (RFC 8428)."""

from collections.abc import Iterator
from itertools import islice

from fqn_worker.datatypes.readings import NO_TIME, Cause
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import names
from fqn_worker.decode.decoder import GAP_ROW, LATEST_MILLISECOND, Decoder, Row
from fqn_worker.decode.failures import QUOTE_LIMIT, BadRecord
from fqn_worker.decode.json_text import parse_json
from fqn_worker.decode.locate import Locator
from fqn_worker.decode.numbers import Numbers
from fqn_worker.decode.times import SECOND, TimeError, checked, parse_time
from fqn_worker.settings.input import InputSettings, TimeUnit
from fqn_worker.text import one_line, show

_FIRST_ABSOLUTE_TIME = 2**28 * SECOND
_VERSION = 10
_REGULAR_LABELS = frozenset({"n", "u", "v", "t"})


class _Base:
    """The base fields in force. Each holds until a later entry gives it again."""

    __slots__ = ("name", "time", "unit", "value")

    def __init__(self) -> None:
        self.name = self.unit = b""
        self.time = 0
        self.value: float | None = None


class SenmlDecoder(Decoder):
    """A series is a resolved name and a unit: the RFC's own examples reuse a name across units."""

    def __init__(self, settings: InputSettings) -> None:
        super().__init__(settings)
        self._locator = Locator(settings)
        self._numbers = Numbers(settings.gap_words)
        self._unit: TimeUnit = "s" if settings.time_unit == "auto" else settings.time_unit

    def _rows(self, records: Records, position: int, payload: bytes) -> Iterator[Row]:
        pack = self._pack(payload)
        device = None
        if self._settings.sensor:
            device = self._locator.sensor(self._locator.scope(records, position))
            if device is None:
                yield GAP_ROW
                return
        base = _Base()
        for entry in pack:
            if type(entry) is not dict:
                raise BadRecord(Cause.MALFORMED, f"the pack holds {show(entry)}, not an object")
            if not entry.keys() <= _REGULAR_LABELS:
                self._carry(entry, base)
            if "v" not in entry:
                continue
            name = base.name + _text(entry, "n")
            if not name and device is None:
                raise BadRecord(Cause.BAD_SENSOR, "an entry has a value but neither bn nor n")
            if unit := _text(entry, "u") or base.unit:
                name += b",u=" + unit
            value = self._number(entry, "v")
            time = base.time + self._seconds(entry, "t") if "t" in entry else base.time
            yield (
                name if device is None else device + names.suffix(name),
                value if base.value is None else base.value + value,
                _absolute(time, records, position),
            )

    def _pack(self, payload: bytes) -> list[object]:
        pack = parse_json(payload, self._settings.max_depth)
        if not isinstance(pack, list):
            raise BadRecord(Cause.MALFORMED, f"a SenML pack is an array, not {show(pack)}")
        return pack

    def _carry(self, entry: dict[str, object], base: _Base) -> None:
        for label, value in entry.items():
            if label == "bn":
                base.name = _text(entry, label)
            elif label == "bt":
                base.time = self._seconds(entry, label)
            elif label == "bu":
                base.unit = _text(entry, label)
            elif label == "bv":
                base.value = None if value is None else self._number(entry, label)
            elif label == "bver" and not (type(value) is int and 0 < value <= _VERSION):
                raise BadRecord(
                    Cause.MALFORMED, f"bver is {show(value)}; versions up to {_VERSION} are read"
                )
            elif label.endswith("_"):
                raise BadRecord(Cause.MALFORMED, f"{show(label)} must be understood, and is not")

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
