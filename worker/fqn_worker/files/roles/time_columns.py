"""Which columns hold the time, whole or in parts."""

from typing import NamedTuple

import numpy as np

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import NO_TIME
from fqn_worker.decode.names import utf8
from fqn_worker.errors import FqnError
from fqn_worker.files.batch import quote
from fqn_worker.files.cells import zones
from fqn_worker.files.cells.cell_types import CellType
from fqn_worker.files.cells.dates import Dates, shape_of
from fqn_worker.files.roles import column_names as names
from fqn_worker.files.roles.column import Column, Floats
from fqn_worker.files.roles.sample import ENOUGH_ROWS, Sample, Split
from fqn_worker.settings.path_syntax import Anchor, parse_path

EPOCH = r"1\d{9}(\d{3}){0,3}([.,]\d+)?"
COMPACT = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d([0-5]\d){0,2})?"
_PARTS = (
    r"(19|20)\d\d",
    r"0?[1-9]|1[0-2]",
    r"[0-2]?\d|3[01]",
    r"[01]?\d|2[0-4]",
    *[r"[0-5]?\d"] * 2,
)
_DOTTED_CLOCK = r"[0-2]?\d[.h-][0-5]\d([.-][0-6]\d)?( [A-Z]+)?"
_PACKED_CLOCK = r"[0-2]\d([0-5]\d){1,2}( ?[A-Z]+)?"


class Time(NamedTuple):
    parts: list[Column]
    separators: bytes = b"  "
    """What joins their cells to one."""
    milliseconds: Column | None = None

    @property
    def columns(self) -> list[Column]:
        return [*self.parts, *filter(None, [self.milliseconds])]


def choose_time(sample: Sample, given: str | None, *, insist: bool) -> Time:
    """With `insist`, a time of day that cannot be read is an error."""
    if given and parse_path(given).anchor is not Anchor.TIMESTAMP:
        column = sample.take(given, "--time")
        return _completed(sample, column, insist=False)
    found, parts = evident_time(sample), _in_parts(sample)
    if found and found[0] not in parts.columns:
        return _completed(sample, sample.claim(found)[0], insist=insist)
    sample.claim(parts.columns)
    return parts


def evident_time(sample: Sample) -> list[Column]:
    """The one column that holds the time or its date, if there is one."""
    written = sorted(sample.of_type(CellType.DATE), key=_doubts)
    named = [c for c in sample.named(names.SURE_TIME) if c.type is not CellType.CLOCK]
    numbers = sample.of_type(CellType.NUMBER)
    # The last numbers are likelier a large value, unless they run on beside others.
    numeric = numbers if numbers[1:] and _runs_one_way(numbers[-1].numbers) else numbers[:-1]
    numeric = list(filter(_looks_like_times, numeric))
    first = [c for c in sample.free if (c.position, c.name) == (0, "t")]
    return (written + named + numeric + first)[:1]


def side_by_side(sample: Sample, time: Time) -> list[Time]:
    """Further times, where the table is several that each start with a time under a like name."""
    if len(time.columns) != 1:
        return []
    first = time.parts[0]
    stems = {word for word in names.words(first.name) if len(word) > 3}
    alike = [
        c
        for c in sample.of_type(first.type)
        if (c.name == first.name or stems.intersection(names.words(c.name)))
        and (c.type is CellType.DATE or c.is_named(names.TIME) or _looks_like_times(c))
    ]
    starts = [column.position for column in (first, *alike)]
    numbers = [column.position for column in sample.of_type(CellType.NUMBER) if column not in alike]
    is_regular = len(set(np.diff(starts))) == 1 and all(at + 1 in numbers for at in starts)
    return [Time([column]) for column in sample.claim(alike)] if is_regular else []


def moments(sample: Sample, time: Time) -> Floats | None:
    """Numbers that rise with the rows' times, in nanoseconds if those are dates."""
    if not time.parts:
        return None
    if not time.parts[0].variety:
        return np.arange(len(sample), dtype=np.float64)
    for times in (_dates(time), time.parts[0].numbers):
        if np.isfinite(times).mean() > 0.5:
            return times + time.milliseconds.numbers * 1e6 if time.milliseconds else times
    return Split(sample, time.columns).codes.astype(float)


def _dates(time: Time) -> Floats:
    """In the order that gives more real ones, and NaN for the others."""
    texts = time.parts[0].cells
    for column, mark in zip(time.parts[1:], time.separators.decode(), strict=False):
        texts = [a + mark + b for a, b in zip(texts, column.cells, strict=True)]
    dates = Dates(ByteColumn.of(map(utf8, texts)))
    best = min(dates.times("dmy"), dates.times("mdy"), key=lambda times: (times == NO_TIME).sum())
    return np.where(best == NO_TIME, np.nan, best)


def _in_parts(sample: Sample) -> Time:
    """Year, month, day and so on: by their names, or else side by side."""
    clock = (names.HOUR, names.MINUTE, names.SECOND)
    for parts, least, separators in (
        (_named_parts(sample, names.YEAR, names.MONTH, names.DAY, *clock), 3, b"## ::"),
        (_named_parts(sample, names.YEAR, names.DAY_OF_YEAR, *clock), 2, b"# ::"),
        (_adjacent_parts(sample), 3, b"## ::"),
    ):
        if len(parts) >= least:
            clocks = sample.of_type(CellType.CLOCK)[:1] if len(parts) == least else []
            return Time(parts + clocks, separators)
    return Time([])


def _doubts(column: Column) -> tuple[bool, ...]:
    """Against a column of dates, the gravest first."""
    may_be_clock = column.matches(r"\d\d?\.\d\d\.\d\d") and "dat" not in column.name.lower()
    names_zone = bool(zones.named_zone(zones.zone_in(column.name) or "none"))
    is_of_export = column.variety == 1 and not _holds_days(column)
    is_named = column.is_named(names.TIME)
    return may_be_clock, is_of_export, not names_zone, not is_named


def _completed(sample: Sample, column: Column, *, insist: bool) -> Time:
    """With the columns that hold its date, time of day, zone and milliseconds."""
    time = Time([column])
    if column.type is CellType.CLOCK:
        if not (days := sample.of_type(CellType.DATE)[:1]):
            raise FqnError(f"--time {column} holds times of day without a date")
        time = Time([*days, column])
    elif _holds_days(column):
        clock = _clock(sample, column, insist=insist)
        if not clock:
            return time
        time = Time([column, *clock], b" : " if len(clock) > 1 else b"  ")
    elif column.matches(rf"{EPOCH}|.*[-+]\d\d:\d\d|.*Z"):
        return time
    is_headed = any(zones.zone_in(part.name) for part in time.parts)
    zone = [] if is_headed else list(filter(_holds_zones, sample.free))
    time = Time(sample.claim(time.parts + zone[:1]), time.separators)
    return time._replace(milliseconds=_milliseconds(sample, time.parts[-1]))


def _holds_zones(column: Column) -> bool:
    """A mere `zone` is as often a part of a building."""
    if column.is_named("zone"):
        return column.nearly_all(zones.named_zone)
    return column.is_named(names.ZONE) and column.matches(r"[-+A-Z][\w:/+-]*")


def _clock(sample: Sample, days: Column, *, insist: bool) -> list[Column]:
    """The columns with the time of day that goes with these days."""
    if clocks := sample.of_type(CellType.CLOCK):
        return [min(clocks, key=lambda c: (c < days, abs(c.position - days.position)))]
    if days.variety == len(sample):
        return []
    named = sample.named(names.SURE_TIME)
    # Under any name, the next column holds the times of day if they put the rows in order.
    following = sample.columns[days.position + 1 : days.position + 2]
    for column in named + [c for c in following if c in sample.free and _orders(sample, days, c)]:
        if column.matches(_DOTTED_CLOCK) or column.matches(_PACKED_CLOCK):
            return [column]
    if hours := [c for c in sample.named(names.HOUR) if c.matches(_PARTS[3])]:
        return hours[:1] + sample.named(names.MINUTE)[:1]
    if insist and (unread := [c for c in named if c.variety > 1]):
        raise FqnError(
            f"{unread[0]} holds {quote(unread[0].cells[0])}, which is no time of day: "
            "give --time with the column to use, or --no-time"
        )
    return []


def _orders(sample: Sample, days: Column, clock: Column) -> bool:
    if len(sample) < ENOUGH_ROWS or (clock.holds_integers and min(clock.distinct) >= "1"):
        return False  # As 1001 and 1002, which are likelier the numbers of sensors.
    return _runs_one_way(_dates(Time([days, clock])))


def _milliseconds(sample: Sample, clock: Column) -> Column | None:
    """`ms` may be a measured duration, unless it follows a time that repeats."""
    found = sample.named(names.MILLISECOND)
    if clock.variety < clock.filled:
        found += [c for c in sample.named("ms") if c.position == clock.position + 1]
    found = [c for c in found if c.matches(r"\d{1,3}") and sample.of_type(c.type) != [c]]
    return next(iter(sample.claim(found[:1])), None)


def _looks_like_times(column: Column) -> bool:
    """Epoch times, or, where no name says otherwise, a spreadsheet's rising day numbers."""
    if column.matches(EPOCH) or column.matches(COMPACT):
        return True
    is_days = not column.name and column.matches(r"[34]\d{4}([.,]\d+)?")
    return is_days and _runs_one_way(column.numbers)


def _runs_one_way(numbers: Floats) -> bool:
    """Forward or back, but for a few fresh starts, as where another sensor's rows begin."""
    steps = np.diff(numbers[np.isfinite(numbers)])
    fewer, more = sorted([int((steps > 0).sum()), int((steps < 0).sum())])
    return more > max(10 * fewer, 1) and 2 * len(steps) >= len(numbers)


def _adjacent_parts(sample: Sample) -> list[Column]:
    """Each column after a year's that fits its place, while the time so far repeats."""
    years = [c.position for c in sample.free if c.matches(_PARTS[0])]
    found: list[Column] = []
    for column, form in zip(sample.columns[min(years) : -1] if years else [], _PARTS, strict=False):
        is_whole = len(found) > 2 and Split(sample, found).codes[-1] == len(sample) - 1
        # A few sensors' numbers would fit too, but those start at 1.
        is_clock = len(found) < 3 or column.variety > 11 or 0 in column.numbers
        if is_whole or not is_clock or column not in sample.free or not column.matches(form):
            break
        found.append(column)
    return found if len(sample) >= ENOUGH_ROWS else []


def _named_parts(sample: Sample, *wanted: str) -> list[Column]:
    """As many as there are, in this order. `MM` is the month before it is the minute."""
    found: list[Column] = []
    for name in wanted:
        whole = [c for c in sample.named(name) if c not in found and c.matches(r"[\d.]+")]
        if not whole:
            break
        found.append(whole[0])
    return found


def _holds_days(column: Column) -> bool:
    if column.type is CellType.NUMBER:
        return column.matches(r"(19|20)\d{6}")
    if column.type is CellType.DATE:
        return column.nearly_all(lambda cell: (shape := shape_of(cell)) and not shape["hour"])
    return column.is_named("date") and column.matches("[^:]*")
