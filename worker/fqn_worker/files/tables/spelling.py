"""What all cells of a file agree on: the decimal mark, the date order, and what a numeric time is.

Each stays open until a cell depends on it. Then the first rows that tell settle it, however far
down they are. If none do, the user is asked.
"""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import chain, islice
from typing import cast, get_args

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.table import Cells
from fqn_worker.datatypes.readings import NO_TIME
from fqn_worker.errors import FqnError
from fqn_worker.files.batch import Note, quote
from fqn_worker.files.cells.dates import Dates, needs_order
from fqn_worker.files.cells.numbers import with_marks
from fqn_worker.files.cells.rows import texts
from fqn_worker.settings.files import DateOrder, FileOptions
from fqn_worker.text import sensor_text

NUMERIC_TIME = re.compile(r"[-+]?\d{1,20}(?:[.,]\d{0,20})?(?:[eE][-+]?\d\d?)?", re.ASCII)

_VOTERS = 200
_BOTH: tuple[DateOrder, ...] = ("dmy", "mdy")
_HOUR = 3600 * 10**9
_SPREADSHEET_DAYS = (20_000, 80_000)
"""The years 1954 to 2119."""
_FIRST_PLAUSIBLE_EPOCH, _YEAR_2040 = 10**8, 2_208_988_800
_MONTH, _DAY = "(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_PACKED_DATE = re.compile(
    rf"(\d\d{_MONTH}{_DAY}|({_DAY}{_MONTH}|{_MONTH}{_DAY})(20)?\d\d)[0-2]\d([0-5]\d){{0,2}}"
)

Lines = NDArray[np.int64]


class Spelling:
    """`lines` go with the cells, and `onward` has the same columns to the end of the table."""

    def __init__(self, options: FileOptions, time_unit: str, delimiter: str, note: Note) -> None:
        self.decimal, self.date_order = options.decimal, options.date_order
        self.numeric_times: str | None = options.numeric_dates
        """Epoch, spreadsheet, or `dates` if numbers stray among written dates."""
        if time_unit != "auto" and not self.numeric_times:
            self.numeric_times = "epoch"
        self._delimiter, self._note = delimiter, note

    def settle_decimal(self, cells: Cells, lines: Lines, onward: Iterable[Cells]) -> None:
        if self.decimal or not (marked := next(with_marks(cells), None)):
            return
        self.decimal = _commonest_mark(cells)
        line, cell = lines[marked[0]], marked[1]
        if not self.decimal and "." in cell and self._delimiter != ";":
            self.decimal = "."
            if self._delimiter != ",":
                self._note(
                    f"line {line}: read the point in {quote(cell)} as a decimal point; "
                    "if it groups thousands, give --decimal ,"
                )
        self.decimal = self.decimal or next(filter(None, map(_commonest_mark, onward)), None)
        if not self.decimal:
            raise FqnError(
                f"line {line}: the mark in {quote(cell)} may be a decimal mark or group thousands, "
                "and no other value tells which: give --decimal . or --decimal ,"
            )

    def settle_date_order(
        self, dates: Dates, lines: Lines, onward: Iterable[Cells], heading: str
    ) -> None:
        if self.date_order or not (unordered := _first_unordered(dates)):
            return
        shape, at = unordered
        line, cell = lines[at], quote(sensor_text(dates.cells[at]))
        # Dates with dots are day-first wherever they are in use: no need to read far for them.
        dotted, short_year = shape["mark"] == ".", len(shape["c"]) == 2
        blocks = [dates] if dotted else chain([dates], map(Dates, onward))
        orders = (_evident_order(block, short_year) for block in blocks)
        self.date_order = next(
            filter(None, orders), _order_in(heading) or ("dmy" if dotted else None)
        )
        if not self.date_order:
            raise FqnError(
                f"line {line}: {cell} may be day-first or month-first, and no date in the "
                "file has a day above 12 to tell which: give --date-order dmy or --date-order mdy"
            )
        if short_year and self.date_order != "ymd":
            self._note(
                f"line {line}: read {cell} with its year last; "
                "if the year comes first, give --date-order ymd"
            )

    def settle_numeric_times(self, cells: Cells, lines: Lines) -> None:
        if self.numeric_times:
            return
        filled = np.flatnonzero(cells.lengths)[:_VOTERS]
        first = Dates(cells.take(filled))
        if any(2 * (first.times(order) != NO_TIME).sum() > len(filled) for order in _BOTH):
            self.numeric_times = "dates"
            return
        for line, cell in zip(lines[filled], texts(first.cells), strict=True):
            if NUMERIC_TIME.fullmatch(cell):
                self._check_epoch(cell, f"line {line}: the time {quote(cell)}")
                self.numeric_times = "epoch"
                return

    def _check_epoch(self, cell: str, subject: str) -> None:
        number = float(cell.replace(",", "."))
        if _SPREADSHEET_DAYS[0] <= number <= _SPREADSHEET_DAYS[1]:
            raise FqnError(
                f"{subject} may be a spreadsheet's day number or seconds: "
                "give --numeric-dates spreadsheet or --numeric-dates epoch"
            )
        if number < _FIRST_PLAUSIBLE_EPOCH:
            self._note(
                f"{subject} is read as seconds since 1970; "
                "--time-unit sets another unit, and --no-time leaves times out"
            )
        elif any(_YEAR_2040 < number / 1000**power < 1e11 for power in range(4)):
            if _PACKED_DATE.fullmatch(cell):
                raise FqnError(
                    f"{subject} would be after 2040 as an epoch time: give --time-format, "
                    "such as %y%m%d%H%M, or --time-unit, or --no-time"
                )
            self._note(
                f"{subject} is read as an epoch time after 2040; "
                "if it is none, give --time-format or --no-time"
            )


def _commonest_mark(cells: Cells) -> str | None:
    """Among the numbers which only one mark fits."""
    sure = (marks[0] for _, _, marks in with_marks(cells) if len(marks) == 1)
    votes = Counter(islice(sure, _VOTERS))
    return max(votes, key=votes.__getitem__, default=None)


def _first_unordered(dates: Dates) -> tuple[re.Match[str], int] | None:
    """The shape and the place of a cell that is another day if its month comes first."""
    if unordered := [(shape, rows) for shape, rows in dates.shapes if needs_order(shape)]:
        differ = dates.times("dmy") != dates.times("mdy")
        for shape, rows in unordered:
            if differ[rows].any():
                return shape, int(rows[differ[rows].argmax()])
    return None


def _order_in(heading: str) -> DateOrder | None:
    """As in `Date (MM/DD/YY)`."""
    found = re.search(r"(?<![a-z])([dmy])\1*[-/.]([dm])\2*[-/.]([dmy])", heading.lower())
    order = "".join(found.groups()) if found else None
    return cast(DateOrder, order) if order in get_args(DateOrder) else None


def _evident_order(dates: Dates, short_year: bool) -> DateOrder | None:
    """The order in which rows run on past midnight, else the one that gives more real dates."""
    midnights, real = {}, {}
    for order in get_args(DateOrder) if short_year else _BOTH:
        times = dates.times(order)
        hours = times[times != NO_TIME] // _HOUR
        real[order] = len(hours)
        midnights[order] = int(((np.abs(np.diff(hours)) <= 6) & (np.diff(hours // 24) != 0)).sum())
    for votes in (midnights, {order: real[order] for order in _BOTH}):
        best, second = sorted(votes, key=votes.__getitem__, reverse=True)[:2]
        if votes[best] > votes[second] and real[best] * 2 > max(real.values()):
            return cast(DateOrder, best)
    return None
