"""Where JSON records have their sensor, values and time, if not where the worker looks."""

from collections.abc import Iterator
from typing import Any

from fqn_worker.errors import FqnError
from fqn_worker.files import column_names, sensor_columns
from fqn_worker.files.batch import quote
from fqn_worker.files.cell_types import CellType
from fqn_worker.files.columns import measured
from fqn_worker.files.sample import Sample
from fqn_worker.files.time_columns import TimeColumns, evident_time, moments
from fqn_worker.settings import InputSettings
from fqn_worker.settings.files import FileOptions
from fqn_worker.settings.path_syntax import Steps, path_text

_MAX_FIELDS = 200


def choose_fields(
    documents: list[dict[str, Any]], has_keys: bool, given: InputSettings, options: FileOptions
) -> tuple[str | None, dict[str, list[str]]]:
    """The field that stands for the key, and paths by setting. Fields are taken as columns are."""
    flat = [dict(_scalars(document, ())) for document in documents if document]
    trails = list({trail: None for fields in flat for trail in fields})[:_MAX_FIELDS]
    if not trails:
        return options.key, {}
    paths = [path_text(trail) for trail in trails]
    rows = [[fields.get(trail, "") for trail in trails] for fields in flat]
    sample = Sample([str(trail[-1]) for trail in trails], rows, given.gap_words, is_whole=False)
    taken = {*given.sensor, *given.value, given.time, options.key}
    sample.claim([column for column, path in enumerate(paths) if path in taken])
    chosen = {}
    time = sample.claim([c for c, path in enumerate(paths) if path == (given.time or "timestamp")])
    if not time and not given.time and not options.no_time:
        time = [c for c in evident_time(sample) if _is_time(sample, c, given)]
        chosen["time"] = [paths[column] for column in time]
    key, sensor = options.key, [c for c, path in enumerate(paths) if path in given.sensor]
    asks_for_key = "kafka:key" in (*(given.sensor or ["kafka:key"]), *given.where, *given.unless)
    if asks_for_key and not (key or has_keys or options.wide):
        named = sensor_columns.named_sensor(sample)
        named = [c for c in named if paths[c] in ("key", "sensor")][:1] or named
        times = moments(sample, TimeColumns(time)) if time else None
        sample.claim([c for c in sample.of_type(CellType.TEXT) if sample.variety(c) == 1])
        sensor = sample.claim(sensor_columns.choose_sensor(sample, named, times))
        first = paths[sensor[0]] if sensor else ""
        if (
            len(sensor) == 1
            and trails[sensor[0]] == (first,)
            and first.isprintable()
            and '"' not in first
        ):
            key = first
        elif not given.sensor:
            chosen["sensor"] = [paths[column] for column in sensor]
        elif sensor:
            listed = ", ".join(quote(paths[column]) for column in sensor)
            raise FqnError(f"any of the fields {listed} may be the key: give --key FIELD")
    if not given.value and not any("value" in document for document in documents):
        unfit = sample.named(column_names.REMARK)
        numbers = [c for c in sample.of_type(CellType.NUMBER) if c not in unfit]
        numbers = [
            c
            for c in numbers
            if not sample.counts_rows(c) and paths[c] not in (*given.where, *given.unless)
        ]
        found = sample.named(column_names.SOLE_VALUE) or measured(sample, numbers, sensor)
        chosen["value"] = [paths[column] for column in found]
    return key, {setting: found for setting, found in chosen.items() if found}


def _is_time(sample: Sample, column: int, given: InputSettings) -> bool:
    """Not a time of day, which would make every record bad."""
    return bool(given.time_format) or sample.types[column] in (CellType.DATE, CellType.NUMBER)


def _scalars(node: dict[str, Any], trail: Steps) -> Iterator[tuple[Steps, str]]:
    for name, member in node.items():
        if isinstance(member, dict):
            yield from _scalars(member, (*trail, name))
        elif name and isinstance(member, str | int | float) and not isinstance(member, bool):
            yield (*trail, name), str(member)
