"""The roles of a table's columns: those that the settings name, and else the evident ones."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fqn_worker.decode.wanted import Wanted
from fqn_worker.errors import FqnError
from fqn_worker.files.batch import Note, quote
from fqn_worker.files.cells.cell_types import CellType, type_of
from fqn_worker.files.roles import column_names, value_columns
from fqn_worker.files.roles.column import Column, Floats
from fqn_worker.files.roles.sample import ENOUGH_ROWS, Sample, Split, listed
from fqn_worker.files.roles.sensor_columns import choose_sensor, named_sensor
from fqn_worker.files.roles.time_columns import Time, choose_time, moments, side_by_side
from fqn_worker.settings import InputSettings
from fqn_worker.settings.files import FileOptions
from fqn_worker.settings.path_syntax import ANY, KAFKA_KEY, parse_path


class Condition(NamedTuple):
    column: Column
    wanted: Wanted
    keeps: bool
    """Whether a match keeps the row, as in `where`, or drops it."""

    def passes(self, cell: str) -> bool:
        return self.wanted.matches_cell(cell) == self.keeps


@dataclass(frozen=True, slots=True)
class Columns:
    sensor: list[Column]
    optional: list[Column]
    """Those of `sensor` that a name may do without."""
    values: dict[Column, str]
    """Each with what it adds to the sensor's name, if anything."""
    times: list[Time]
    """A value has the last that stands before it, or the first."""
    step: int
    """The usual time from one row of a series to its next."""
    conditions: list[Condition]
    shortest_row: int
    gap_words: list[str]


def choose_columns(
    sample: Sample, settings: InputSettings, options: FileOptions, note: Note
) -> Columns:
    # What the settings name is claimed before anything is guessed.
    patterns = [text for text in settings.value if _is_pattern(sample, text)]
    values = dict(_given_value(sample, text) for text in settings.value if text not in patterns)
    texts = [] if options.wide else settings.sensor or [KAFKA_KEY]
    parts = {text: _given_part(sample, text, options.key) for text in texts}
    time = choose_time(sample, settings.time, insist=not options.no_time)
    times = [time, *([] if settings.time else side_by_side(sample, time))]
    when = moments(sample, time)
    sensor, optional, key = _sensor(sample, parts, when)
    conditions = _conditions(sample, settings, key)
    values = _values(sample, values, patterns, sensor, [each.column for each in conditions], when)
    times = [] if options.no_time or not time.parts else times
    columns = Columns(
        sensor=sensor,
        optional=optional,
        values=values,
        times=times,
        step=_step(sample, sensor, when),
        conditions=conditions,
        shortest_row=_shortest_row(sample, sensor, list(values), times),
        gap_words=sample.gap_words,
    )
    _describe(sample, columns, note)
    if conditions:
        _check_conditions(sample, conditions, note)
    elif not options.wide and when is not None:
        _check_repeats(Split(sample, sensor), when, note)
    if not time.parts and not options.no_time:
        _check_no_time(sample, note)
    return columns


def _is_pattern(sample: Sample, text: str) -> bool:
    """A column may have a star in its name, as in `count(*)`."""
    path = parse_path(text)
    is_name = any("*" in column.name for column in sample.matching(text))
    return ANY in path.steps or (path.has_wildcard and not is_name)


def _given_value(sample: Sample, text: str) -> tuple[Column, str]:
    column = sample.take(text, "--value")
    return column, column.title if text.isdecimal() else text


def _given_part(sample: Sample, text: str, key: str | None) -> Column | None:
    """None for the Kafka key, if it is not said which column stands for it."""
    if (text := text.removeprefix("optional:")) != KAFKA_KEY:
        return sample.take(text, "--sensor")
    return sample.take(key, "--key") if key else None


def _sensor(
    sample: Sample, parts: dict[str, Column | None], when: Floats | None
) -> tuple[list[Column], list[Column], list[Column]]:
    """The columns of the name, those of them that it may do without, and those of the key."""
    sensor, optional, key = [], [], []
    for text, given in parts.items():
        found = [given] if given else choose_sensor(sample, named_sensor(sample), when)
        sensor += sample.claim(found)
        if text.removeprefix("optional:") == KAFKA_KEY:
            key = found
            optional += [column for column in key[1:] if not column.variety]
        elif text.startswith("optional:"):
            optional += found
    return sensor, optional, key


def _conditions(sample: Sample, settings: InputSettings, key: list[Column]) -> list[Condition]:
    found = []
    for flag, given in (("--where", settings.where), ("--unless", settings.unless)):
        for text, wanted in given.items():
            column = key[0] if text == KAFKA_KEY and len(key) == 1 else sample.find(text, flag)
            found.append(Condition(column, Wanted.of(wanted), keeps=flag == "--where"))
    return found


def _values(
    sample: Sample,
    given: dict[Column, str],
    patterns: list[str],
    sensor: list[Column],
    tested: list[Column],
    when: Floats | None,
) -> dict[Column, str]:
    """A sensor with a single field goes by its own name."""
    if patterns:
        return given | _titled(sample, value_columns.like(sample, patterns), " for --value")
    if given:
        return dict.fromkeys(given, "") if sensor and len(given) == 1 else given
    numeric = value_columns.numeric(sample, tested)
    found = _titled(sample, value_columns.measured(sample, numeric, sensor, when), "")
    if not sensor or len(numeric) == 1:
        return dict.fromkeys(found, "") if sensor else found
    # A state is a number for some sensors and a word for others. Other columns are attributes.
    states = [c for c in sample.columns if c.is_named("state") and c not in sensor + tested]
    states = [c for c in states if CellType.TEXT in map(type_of, c.distinct)]
    return dict(sorted((found | dict.fromkeys(sample.claim(states), "")).items()))


def _titled(sample: Sample, found: list[Column], purpose: str) -> dict[Column, str]:
    if not sample.claim(found):
        raise FqnError(
            f"found no column of numbers{purpose} among {listed(sample.columns)} (the first row "
            f"holds {quote(' | '.join(sample.rows[0]))}): check --value, --delimiter and --header"
        )
    titles = {c: "value" if c.title.lower() == "value" else c.title for c in found}
    if len(set(titles.values())) < len(found):  # Two series must never share a window.
        return {c: f"{title} (column {c.position + 1})" for c, title in titles.items()}
    return titles


def _step(sample: Sample, sensor: list[Column], when: Floats | None) -> int:
    steps = np.zeros(0) if when is None else Split(sample, sensor).steps(when)
    return int(np.median(steps)) if len(steps := steps[np.abs(steps) > 0]) else 0


def _shortest_row(
    sample: Sample, sensor: list[Column], values: list[Column], times: list[Time]
) -> int:
    """A row may end early where many do, or where its time shows that no cell has slipped."""
    timed = [column for time in times[:1] for column in time.columns]
    least = max([*sensor, *timed, min(values)]).position + 1
    if timed and min(values) < max(timed):
        return least
    filled = [column.position for column in values if column.type is not CellType.EMPTY]
    usual = [n for n, rows in Counter(map(len, sample.rows)).items() if rows >= ENOUGH_ROWS]
    return max(least, min([max(filled, default=0) + 1, *usual]))


def _describe(sample: Sample, columns: Columns, note: Note) -> None:
    tested = sorted({condition.column for condition in columns.conditions})
    roles = {
        "time": [column for time in columns.times for column in time.columns],
        "sensor": columns.sensor,
        "values": list(columns.values),
        "rows chosen by": tested,
        "not used": [column for column in sample.free if column not in tested],
    }
    note("; ".join(f"{role}: {listed(found)}" for role, found in roles.items() if found))
    if sample.own_gap_words:
        note(f"read as gaps: {', '.join(map(quote, sample.own_gap_words))}")


def _check_conditions(sample: Sample, conditions: list[Condition], note: Note) -> None:
    passed = (map(each.passes, each.column.cells) for each in conditions)
    if not any(map(all, zip(*passed, strict=True))):
        tested = sorted({each.column for each in conditions})
        seen = ", ".join(f"{column} is {quote(column.cells[0])}" for column in tested)
        note(f"--where and --unless drop all of the first {len(sample)} rows; in the first, {seen}")


def _check_repeats(series: Split, when: Floats, note: Note) -> None:
    if series.repeats(when) * 2 >= len(when):
        note("times repeat within a series: if a column tells series apart, add it with --sensor")


def _check_no_time(sample: Sample, note: Note) -> None:
    for column in sample.free:
        if column.matches(r"\D*(\d+\D+){2,}\d+\D*|\d{4}-\w+") or column.is_named(column_names.YEAR):
            note(f"found no time; if {column} holds it, give --time and --time-format")
            return
