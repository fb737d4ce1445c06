"""Where JSON records have their sensor, values and time. Fields are chosen as columns are."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from fqn_worker.decode.times import TimeError, parse_time
from fqn_worker.errors import FqnError
from fqn_worker.files.batch import Note, quote
from fqn_worker.files.cells.cell_types import CellType
from fqn_worker.files.records.dumps import Record
from fqn_worker.files.roles import column_names, value_columns
from fqn_worker.files.roles.column import Column, Floats
from fqn_worker.files.roles.column_names import is_named
from fqn_worker.files.roles.sample import ENOUGH_ROWS, Sample
from fqn_worker.files.roles.sensor_columns import choose_sensor, named_sensor
from fqn_worker.files.roles.time_columns import Time, evident_time, moments
from fqn_worker.settings import InputSettings
from fqn_worker.settings.files import FileOptions
from fqn_worker.settings.path_syntax import KAFKA_KEY, Steps, path_text
from fqn_worker.text import sensor_text

_MAX_FIELDS, _MAX_ROWS = 200, 2048
_KAFKA_TIME = "kafka:timestamp"


class Fields:
    """Chooses what the settings leave open, unless the records have it where the worker looks."""

    def __init__(
        self,
        records: list[Record],
        documents: list[dict[str, Any]],
        given: InputSettings,
        options: FileOptions,
        note: Note,
    ) -> None:
        self.key = options.key
        """The field that stands for the Kafka key."""
        self.chosen: dict[str, list[str]] = {}
        """Paths, by setting."""
        self._given, self._note = given, note
        each = None if given.value else _batch_field(documents)
        if each:
            self.chosen["each"] = [path_text((each,))]
        self._sample, self._paths = _sample(records, documents, each, given)
        if not self._sample.rows:
            return
        self._sample.claim(self._at(*given.sensor, *given.value, self.key))
        when = self._choose_time(guess=not given.time and not options.no_time)
        sensor = self._at(*given.sensor, self.key)
        if not self.key and not options.wide:
            sensor += self._choose_sensor(when)
        has_value = self._at("value") or any("value" in document for document in documents)
        if not given.value and not has_value:
            self._choose_values(sensor, when)

    def _at(self, *paths: str | None) -> list[Column]:
        return [column for column, path in self._paths.items() if path in paths]

    def _choose(self, setting: str, columns: list[Column]) -> list[Column]:
        if columns:
            self.chosen[setting] = [self._paths[column] for column in columns]
        return self._sample.claim(columns)

    def _choose_time(self, *, guess: bool) -> Floats | None:
        time = self._sample.claim(self._at(self._given.time or "timestamp"))
        if not time and guess and (found := evident_time(self._sample)):
            if 2 * sum(map(self._is_time, found[0].cells)) > found[0].filled:
                time = self._choose("time", found)
            elif found[0].variety:
                path = quote(self._paths[self._sample.claim(found)[0]])
                self._note(f"found no time; if {path} holds it, give --time and --time-format")
        return moments(self._sample, Time(time or [c for c in self._at(_KAFKA_TIME) if c.variety]))

    def _is_time(self, text: str) -> bool:
        try:
            parse_time(text, unit=self._given.time_unit, pattern=self._given.time_format)
        except TimeError:
            return False
        return True

    def _choose_sensor(self, when: Floats | None) -> list[Column]:
        sample, given, (key,) = self._sample, self._given, self._at(KAFKA_KEY)
        if KAFKA_KEY not in (*(given.sensor or [KAFKA_KEY]), *given.where, *given.unless):
            return []
        # Fields that few records have, such as those of an error, name nothing.
        sample.claim([c for c in sample.of_type(CellType.TEXT) if c.filled * 10 < len(sample)])
        named = named_sensor(sample)
        sample.claim([column for column in sample.of_type(CellType.TEXT) if column.variety == 1])
        if key.variety:
            return [] if given.sensor else self._beside_key(key, named, when)
        named = [c for c in named if self._paths[c] in ("key", "sensor")][:1] or named
        return self._for_key(choose_sensor(sample, named, when))

    def _beside_key(self, key: Column, named: list[Column], when: Floats | None) -> list[Column]:
        named = [column for column in named if not column.is_unique]
        if key.is_unique and key.variety >= ENOUGH_ROWS and named:
            flags = " ".join(f"--sensor {quote(self._paths[column])}" for column in named)
            self._note(
                f"no key comes twice in a sample of {key.variety:,} records: "
                f"if the keys do not name the sensor, give {flags}"
            )
        needed = [c for c in choose_sensor(self._sample, [key], when) if c is not key]
        return self._choose("sensor", [key, *needed]) if needed else [key]

    def _for_key(self, found: list[Column]) -> list[Column]:
        paths = [self._paths[column] for column in found]
        if not found and not self._given.sensor:
            texts = [c for c in self._sample.of_type(CellType.TEXT) if not c.is_unique]
            example = f", such as {quote(self._paths[texts[0]])}," if texts else ","
            self._note(
                f"found no field that names the sensor; if one does{example} give it as --sensor"
            )
        elif len(found) == 1 and _is_plain(found[0].name, paths[0]):
            self.key = paths[0]
            self._note(f"sensor: {quote(self.key)}")
        elif not self._given.sensor:
            self._choose("sensor", found)
        elif found:
            listed = ", ".join(map(quote, paths))
            raise FqnError(f"any of the fields {listed} may be the key: give --key FIELD")
        return self._sample.claim(found)

    def _choose_values(self, sensor: list[Column], when: Floats | None) -> None:
        sample = self._sample
        if len(sample.columns) > _MAX_FIELDS + 2:
            self._note(f"only the first {_MAX_FIELDS} fields were looked at; --value '*' takes all")
        sample.claim(self._at(*self._given.where, *self._given.unless))
        found = [
            column
            for column in value_columns.numeric(sample, [])
            if column.type is CellType.NUMBER or column.is_named(column_names.SOLE_VALUE)
        ]
        self._choose("value", value_columns.measured(sample, found, sensor, when))


def _batch_field(documents: list[dict[str, Any]]) -> str | None:
    """The array of objects in records that have no reading of their own."""
    first = next(filter(None, documents), {})
    arrays = [name for name in first if name and _elements(first, name)]
    own = (name for name, member in first.items() if isinstance(member, int | float | dict))
    has_own = "value" in first or not all(is_named(name, column_names.TIME) for name in own)
    return arrays[0] if len(arrays) == 1 and not has_own else None


def _elements(document: dict[str, Any], field: str) -> list[dict[str, Any]]:
    array = document.get(field)
    return [e for e in array if isinstance(e, dict)] if isinstance(array, list) else []


def _sample(
    records: list[Record], documents: list[dict[str, Any]], each: str | None, given: InputSettings
) -> tuple[Sample, dict[Column, str]]:
    """With each column's path. The last two, the records' own key and time, are not free."""
    pairs = zip(records, documents, strict=True)
    every = ((record, fields) for record, sent in pairs for fields in _fields(sent, each) if fields)
    flat = list(islice(every, _MAX_ROWS))
    places = list({place: None for _, fields in flat for place in fields})[:_MAX_FIELDS]
    rows = [
        [
            *(fields.get(place, "") for place in places),
            sensor_text(record.topic),
            sensor_text(record.key or b""),
            str(record.timestamp) if record.timestamp >= 0 else "",
        ]
        for record, fields in flat
    ]
    own = ["kafka:topic", KAFKA_KEY, _KAFKA_TIME]
    names = [str(trail[-1]) for _, trail in places]
    sample = Sample(names + own, rows, given.gap_words, is_whole=False)
    sample.claim(sample.columns[-2:])
    paths = [anchor + path_text(trail) for anchor, trail in places]
    return sample, dict(zip(sample.columns, paths + own, strict=True))


def _fields(document: dict[str, Any], each: str | None) -> Iterator[dict[tuple[str, Steps], str]]:
    """Of the record, or of each element with those of its record. An element's own time wins."""
    for element in _elements(document, each) if each else [document]:
        fields = {("", trail): cell for trail, cell in _scalars(element, ())}
        is_timed = any(is_named(name, column_names.TIME) for name in element)
        for trail, cell in _scalars(document, ()) if each else ():
            if not (is_timed and is_named(str(trail[-1]), column_names.TIME)):
                fields["root:", trail] = cell
        yield fields


def _scalars(node: dict[str, Any], trail: Steps) -> Iterator[tuple[Steps, str]]:
    for name, member in node.items():
        if isinstance(member, dict):
            yield from _scalars(member, (*trail, name))
        elif name and isinstance(member, str | int | float) and not isinstance(member, bool):
            yield (*trail, name), str(member)


def _is_plain(name: str, path: str) -> bool:
    """At the top of the record, and with nothing to escape."""
    return name == path and name.isprintable() and '"' not in name
