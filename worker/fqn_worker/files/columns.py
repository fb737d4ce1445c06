"""Which of a table's columns hold the sensor, the values and the time."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from fqn_worker.decode.wanted import Wanted
from fqn_worker.errors import FqnError
from fqn_worker.files import column_names, sensor_columns
from fqn_worker.files.batch import Note, quote
from fqn_worker.files.cell_types import CellType, type_of
from fqn_worker.files.column_names import folded
from fqn_worker.files.sample import Sample
from fqn_worker.files.time_columns import COMPACT, EPOCH, TimeColumns, choose_time, moments
from fqn_worker.settings import InputSettings
from fqn_worker.settings.files import FileOptions
from fqn_worker.settings.path_syntax import ANY, parse_path


@dataclass(frozen=True, slots=True)
class Columns:
    """Positions, from 0."""

    sensor: list[int]
    optional: list[int]
    """Those of `sensor` that a name may do without."""
    values: dict[int, str]
    """Each with what it adds to the sensor's name, if anything."""
    wordy: list[int]
    """Those of `values` that were taken on the chance of numbers. A word there is no fault."""
    time: TimeColumns
    step: int
    """The usual time from one row of a series to its next."""
    conditions: list[tuple[int, Wanted, bool]]
    """Each with whether a match keeps the row, as in `where`, or drops it."""


def choose_columns(
    sample: Sample, settings: InputSettings, options: FileOptions, note: Note
) -> Columns:
    """The columns that the settings name; for what they leave open, the evident ones."""
    values = {}
    patterns = [text for text in settings.value if _is_pattern(sample, text)]
    for text in (text for text in settings.value if text not in patterns):
        column = sample.take(text, "--value")
        values[column] = sample.name(column) if text.isdecimal() else text
    # None holds the place of the Kafka key, which no column has until the rest are taken.
    parts: list[int | None] = []
    optional = []
    for given in [] if options.wide else settings.sensor or ["kafka:key"]:
        text = given.removeprefix("optional:")
        parts.append(None if text == "kafka:key" else sample.take(text, "--sensor"))
        optional += [column for column in parts[-1:] if column is not None and text != given]
    key = [sample.take(options.key, "--key")] if options.key and None in parts else []
    time = choose_time(sample, settings.time or None, insist=not options.no_time)
    times = moments(sample, time)
    if None in parts and not key:
        named, timed = sensor_columns.named_sensor(sample), times if time.columns else None
        key = sample.claim(sensor_columns.choose_sensor(sample, named, timed))
        optional += [column for column in key[1:] if not sample.variety(column)]
    sensor = [column for part in parts for column in (key if part is None else [part])]
    conditions = [
        (
            key[0] if text == "kafka:key" and len(key) == 1 else sample.find(text, flag),
            Wanted.of(wanted),
            flag == "--where",
        )
        for flag, given in (("--where", settings.where), ("--unless", settings.unless))
        for text, wanted in given.items()
    ]
    tested = sorted({column for column, _, _ in conditions})
    wordy, by_field = [], len(values) > 1 or bool(patterns)
    if patterns or not values:
        found = _numeric(sample, patterns, tested)
        if not patterns:
            by_field, found = len(found) > 1, measured(sample, found, sensor)
            # A state is a number for some sensors and a word for others.
            states = [c for c in sample.named("state") if sensor and _has_words(sample, c)]
            wordy = states * by_field + [c for c in found if sample.types[c] == CellType.EMPTY]
            found = sorted({*found, *wordy})
        values |= _series_names(sample, sample.claim(found))
        values |= {c: "" for c in wordy if folded(sample.names[c]) == "state" and sensor}
    if sensor and not by_field:
        values = dict.fromkeys(values, "")
    roles = {
        "time": [] if options.no_time else time.columns,
        "sensor": sensor,
        "values": list(values),
        "rows chosen by": tested,
        "not used": [column for column in sample.free if column not in tested],
    }
    note("; ".join(f"{role}: {sample.listed(found)}" for role, found in roles.items() if found))
    if tested and not any(
        all(wanted.matches_cell(sample.cells[c][at]) == keeps for c, wanted, keeps in conditions)
        for at in range(len(sample.rows))
    ):
        seen = ", ".join(f"{sample.listed([c])} is {quote(sample.cells[c][0])}" for c in tested)
        note(
            f"--where and --unless drop all of the first {len(sample.rows)} rows; "
            f"in the first, {seen}"
        )
    if (
        not options.wide
        and not tested
        and sensor_columns.repeats(sample, sensor, times) * 2 >= len(times)
    ):
        note("times repeat within a series: if a column tells series apart, add it with --sensor")
    unread = [c for c in sample.free if sample.all_match(c, r"\D*(\d+\D+){3,}\d*")]
    if not time.columns and not options.no_time and unread:
        note(
            f"found no time; if {sample.listed(unread[:1])} holds it, give --time and --time-format"
        )
    step = sensor_columns.usual_step(sample, sensor, times)
    time = TimeColumns([]) if options.no_time else time
    return Columns(sensor, optional, values, wordy, time, step, conditions)


def measured(sample: Sample, numeric: list[int], sensor: list[int]) -> list[int]:
    """Without second times and labels, nor, if these are all the rows, what never changes."""
    order, same = sensor_columns.by_series(sample, sensor)
    clocks, labels = sample.named(column_names.TIME), sample.named(column_names.LABEL)

    def is_measured(column: int) -> bool:
        if len(sample.rows) < 10:
            return True
        steps = np.diff(sample.numbers(column)[order])[same]
        if (column in clocks and folded(sample.names[column]) != "t") or sample.all_match(
            column, f"{EPOCH}|{COMPACT}"
        ):
            return bool(min((steps > 0).sum(), (steps < 0).sum()) * 10 > len(steps))
        if column in labels and sample.variety(column):
            return bool((np.abs(steps) > 0).sum() * 10 > len(steps))
        return sample.variety(column) > 1 or not sample.is_whole

    return list(filter(is_measured, numeric)) or numeric


def _has_words(sample: Sample, column: int) -> bool:
    return CellType.TEXT in map(type_of, set(sample.cells[column]))


def _is_pattern(sample: Sample, text: str) -> bool:
    """A column may have a star in its name, as in `count(*)`."""
    path = parse_path(text)
    is_name = any("*" in sample.names[column] for column in sample.matching(text))
    return ANY in path.steps or (path.has_wildcard and not is_name)


def _numeric(sample: Sample, patterns: list[str], tested: list[int]) -> list[int]:
    found = sample.of_type(CellType.NUMBER, CellType.EMPTY)
    found = [column for column in found if not sample.counts_rows(column)]
    if patterns:
        names = {column: sample.name(column).lower() for column in found}
        found = [c for c in found if any(fnmatchcase(names[c], p.lower()) for p in patterns)]
    else:
        likely = sorted(set(found) - set(sample.named(column_names.REMARK)))
        found = sample.named(column_names.SOLE_VALUE) or [c for c in likely if c not in tested]
        found = found or likely or sample.named(column_names.VALUE)
    if not found:
        raise FqnError(
            f"found no column of numbers{' for --value' * bool(patterns)} among "
            f"{sample.listed(range(len(sample.names)))} (the first row holds "
            f"{quote(' | '.join(sample.rows[0]))}): check --value, --delimiter and --header"
        )
    return found


def _series_names(sample: Sample, found: list[int]) -> dict[int, str]:
    names = ["value" if name.lower() == "value" else name for name in map(sample.name, found)]
    if len(set(names)) < len(names):  # Two series must never share a window.
        names = [f"{name} (column {c + 1})" for c, name in zip(found, names, strict=True)]
    return dict(zip(found, names, strict=True))
