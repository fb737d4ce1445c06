"""Which columns hold the time, whole or in parts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import NO_TIME
from fqn_worker.decode.names import utf8
from fqn_worker.errors import FqnError
from fqn_worker.files import column_names, dates
from fqn_worker.files.batch import quote
from fqn_worker.files.cell_types import CellType
from fqn_worker.files.column_names import TIME_PARTS, folded, is_named
from fqn_worker.files.sample import Sample
from fqn_worker.settings.path_syntax import Anchor, parse_path

EPOCH = r"1\d{9}(\d{3}){0,3}([.,]\d+)?"
COMPACT = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d([0-5]\d){0,2})?"
_ZONE_NAMES = r"(time)?zone|tz(cd|code|name)?|(utc|gmt|tz|timezone)offset"


class TimeColumns(NamedTuple):
    columns: list[int]
    separators: bytes = b"  "
    """What joins their cells to one."""


def choose_time(sample: Sample, given: str | None, *, insist: bool) -> TimeColumns:
    given = given if given and parse_path(given).anchor is not Anchor.TIMESTAMP else None
    found = [sample.take(given, "--time")] if given else evident_time(sample)
    if not found and (parts := _parts(sample)):
        clocks = sample.claim(sample.of_type(CellType.CLOCK)[: len(parts) == 3])
        return TimeColumns(parts + clocks, b"-- ::")
    if found and sample.types[found[0]] == CellType.CLOCK:
        if not (days := sample.claim(sample.of_type(CellType.DATE)[:1])):
            raise FqnError(f"--time {quote(given or '')} holds times of day without a date")
        found = days + found
    elif found and _holds_days(sample, found[0]):
        found += sample.claim(_clock(sample, found[0], insist=insist and not given))
        if len(found) == 1:
            return TimeColumns(found)
    if found and (
        len(found) > 1 or not sample.all_match(found[0], rf"{EPOCH}|.*[-+]\d\d:\d\d|.*Z")
    ):
        zones = [c for c in sample.named(_ZONE_NAMES) if sample.all_match(c, r"[-+A-Z][\w:/+-]*")]
        found += sample.claim(zones[:1])
    has_minutes = len(found) > 2 and is_named(sample.names[found[2]], TIME_PARTS[4])
    return TimeColumns(found, b" : " if has_minutes else b"  ")


def moments(sample: Sample, time: TimeColumns) -> NDArray[np.float64]:
    """Numbers that rise with the rows' times, in nanoseconds if those are dates."""
    if not time.columns or not sample.variety(time.columns[0]):
        return np.arange(len(sample.rows), dtype=np.float64)
    texts = sample.cells[time.columns[0]]
    for column, mark in zip(time.columns[1:], time.separators.decode(), strict=False):
        texts = [a + mark + b for a, b in zip(texts, sample.cells[column], strict=True)]
    cells = ByteColumn.of(map(utf8, texts))
    both = [dates.local_times(cells, "dmy"), dates.local_times(cells, "mdy")]
    options = [np.where(times == NO_TIME, np.nan, times) for times in both]
    options.append(sample.numbers(time.columns[0]))
    best = min(options, key=lambda times: np.isnan(times).sum())
    return best if np.isfinite(best).mean() > 0.5 else sample.codes(time.columns).astype(float)


def evident_time(sample: Sample) -> list[int]:
    numbers = sample.of_type(CellType.NUMBER)[:-1]
    named = [c for c in sample.named(column_names.TIME) if sample.types[c] != CellType.CLOCK]
    # 18.00.00 has the shape of a date. A date that never changes is that of the export.
    written = sorted(
        sample.of_type(CellType.DATE),
        key=lambda c: (
            sample.all_match(c, r"\d\d?\.\d\d\.\d\d") and "dat" not in folded(sample.names[c]),
            c not in named,
            sample.variety(c) == 1 and not _holds_days(sample, c),
        ),
    )
    counted = [c for c in numbers if sample.all_match(c, COMPACT) or _looks_like_times(sample, c)]
    # `T` is as often a temperature.
    sure = [c for c in named if folded(sample.names[c]) != "t"]
    first = [c for c in named if c == 0 and sample.names[c] == "t"]
    return sample.claim((written + sure + counted + first)[:1])


def _looks_like_times(sample: Sample, column: int) -> bool:
    """Epoch times, or, where no name says otherwise, a spreadsheet's rising day numbers."""
    if sample.all_match(column, EPOCH):
        return True
    if sample.names[column] or not sample.all_match(column, r"[34]\d{4}([.,]\d+)?"):
        return False
    return sample.variety(column) > 2 and bool((np.diff(sample.numbers(column)) >= 0).all())


def _parts(sample: Sample) -> list[int]:
    """Year, month, day and so on. `MM` is the month before it is the minute."""
    found: list[int] = []
    for names in TIME_PARTS:
        whole = [
            c for c in sample.named(names) if c not in found and sample.all_match(c, r"[\d.]+")
        ]
        if not whole:
            break
        found.append(whole[0])
    return sample.claim(found) if len(found) >= 3 else []


def _holds_days(sample: Sample, column: int) -> bool:
    cells = sample.cells[column]
    if sample.types[column] == CellType.NUMBER:
        return sample.all_match(column, r"(19|20)\d{6}")
    is_date = sample.types[column] == CellType.DATE or folded(sample.names[column]) == "date"
    return is_date and not any(":" in cell for cell in cells)


def _clock(sample: Sample, days: int, *, insist: bool) -> list[int]:
    """The columns with the time of day."""
    named = [c for c in sample.named(column_names.TIME) if folded(sample.names[c]) != "t"]
    dotted = [c for c in named if sample.all_match(c, r"[0-2]?\d[.h-][0-5]\d([.-][0-6]\d)?")]
    digits = [c for c in named if sample.all_match(c, r"[0-2]\d([0-5]\d){1,2}")]
    hours = [c for c in sample.named(TIME_PARTS[3]) if sample.all_match(c, r"[01]?\d|2[0-4]")]
    repeats = sample.variety(days) < len(sample.rows)
    if clocks := sample.of_type(CellType.CLOCK) or (dotted + digits) * repeats:
        return clocks[:1]
    if hours and repeats:
        return hours[:1] + sample.named(TIME_PARTS[4])[:1]
    if insist and repeats and (unread := [c for c in named if sample.variety(c) > 1]):
        raise FqnError(
            f"{sample.listed(unread[:1])} holds {quote(sample.cells[unread[0]][0])}, which is no "
            "time of day: give --time with the column to use, or --no-time"
        )
    return []
