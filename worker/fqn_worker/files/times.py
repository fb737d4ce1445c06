"""A table's time cells, to nanoseconds since the epoch."""

import re
from collections.abc import Iterable
from datetime import tzinfo
from itertools import chain
from typing import cast, get_args

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.table import Cells, read_epochs
from fqn_worker.datatypes.readings import NO_TIME
from fqn_worker.datatypes.zones import parse_zone
from fqn_worker.decode.times import UNIT_DIGITS, TimeError, is_zero_time, parse_time
from fqn_worker.errors import FqnError
from fqn_worker.files import zones
from fqn_worker.files.batch import Note, quote
from fqn_worker.files.dates import local_times, match, read_dates
from fqn_worker.files.rows import distinct_texts, texts
from fqn_worker.files.values import CellsAhead, is_gap
from fqn_worker.settings import InputSettings
from fqn_worker.settings.files import DateOrder, FileOptions
from fqn_worker.text import sensor_text

_NUMBER = re.compile(r"[-+]?\d{1,20}(?:[.,]\d{0,20})?(?:[eE][-+]?\d\d?)?", re.ASCII)
_SPREADSHEET_1970 = 25_569
_SPREADSHEET_DAYS = (20_000, 80_000)
"""The years 1954 to 2119."""
_FIRST_PLAUSIBLE_EPOCH, _YEAR_2040 = 10**8, 2_208_988_800
_MONTH, _DAY = "(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_PACKED_DATE = re.compile(
    rf"(\d\d{_MONTH}{_DAY}|({_DAY}{_MONTH}|{_MONTH}{_DAY})(20)?\d\d)[0-2]\d([0-5]\d){{0,2}}"
)
_BOTH: tuple[DateOrder, ...] = ("dmy", "mdy")
_HOUR = 3600 * 10**9
_DECADE = 87_660 * _HOUR


class TimeReader:
    """Reads one time column, all in one date order."""

    def __init__(
        self, heading: str, step: int, settings: InputSettings, options: FileOptions, note: Note
    ) -> None:
        self.order = options.date_order
        self._numbers: str | None = options.numeric_dates
        """What bare numbers are: epoch, spreadsheet, or `dates` in a column of written dates."""
        if settings.time_unit != "auto":
            self._numbers = self._numbers or "epoch"
        self._settings, self._note, self._clock = settings, note, zones.LocalClock(step)
        self._zone = parse_zone(settings.timezone)
        self._given = self._zone if "timezone" in settings.model_fields_set else None
        if name := zones.zone_in(heading):
            if not (zone := self._named_zone(name)):
                raise FqnError(f"the zone in {quote(heading)} is not known: give --timezone")
            if zone != self._zone:
                note(f"times are in {name}, as their heading says, unless they name a zone")
            self._zone = zone
        self._last: NDArray[np.int64] | None = np.zeros(0, np.int64)

    def read(
        self, cells: Cells, lines: NDArray[np.int64], sensors: Cells, ahead: CellsAhead
    ) -> tuple[NDArray[np.int64], dict[int, str]]:
        """The times, NO_TIME where there is none, and what is wrong with each bad cell."""
        times, errors = np.full(len(cells), NO_TIME), {}
        if not self._settings.time_format:
            self._numbers = self._numbers or self._what_numbers_are(cells, lines)
            if self._numbers == "epoch":
                times = read_epochs(cells, UNIT_DIGITS.get(self._settings.time_unit, -1))
            if len(rest := np.flatnonzero(times == NO_TIME)):
                times[rest] = self._dates(cells.take(rest), lines[rest], sensors.take(rest), ahead)
        if len(rest := np.flatnonzero(times == NO_TIME)):
            codes, others = distinct_texts(cells.take(rest))
            outcomes = [self._other(cell.strip()) for cell in others]
            times[rest] = np.array([NO_TIME if type(o) is str else o for o in outcomes])[codes]
            pairs = zip(rest.tolist(), map(outcomes.__getitem__, codes.tolist()), strict=True)
            errors = {row: outcome for row, outcome in pairs if isinstance(outcome, str)}
        self._note_leap(times, cells, lines)
        return times, errors

    def _named_zone(self, name: str) -> tzinfo | None:
        zone = zones.named_zone(name, self._given)
        if name in zones.SHARED and not self._given:
            self._note(f"read {name} as {zone}; if it is another zone's, name that with --timezone")
        return zone

    def _dates(
        self, cells: Cells, lines: NDArray[np.int64], sensors: Cells, ahead: CellsAhead
    ) -> NDArray[np.int64]:
        times = np.full(len(cells), NO_TIME)
        by_zone: dict[str, list[NDArray[np.intp]]] = {}
        for dates in read_dates(cells, self.order or "dmy"):
            if dates.unordered and not self.order:
                differ = local_times(cells.take(dates.rows), "mdy") != dates.times
                if differ.any():
                    at = dates.rows[differ.argmax()]
                    self._settle_order(
                        cells, dates.unordered, lines[at], sensor_text(cells[at]), ahead
                    )
                    return self._dates(cells, lines, sensors, ahead)
            times[dates.rows] = dates.times
            by_zone.setdefault(dates.zone, []).append(dates.rows[dates.times != NO_TIME])
        for name, parts in by_zone.items():
            rows = np.sort(np.concatenate(parts)) if len(parts) > 1 else parts[0]
            zone = self._named_zone(name) if name else self._zone
            times[rows] = (
                self._clock.utc(times[rows], zone, sensors.take(rows)) if zone else NO_TIME
            )
        return times

    def _other(self, cell: str) -> int | str:
        """The time of a cell that was not read with its column, or what is wrong with it."""
        settings, text = self._settings, cell.replace(",", ".")
        if is_gap(cell.strip("-: ")) or is_zero_time(cell):
            return NO_TIME
        try:
            if settings.time_format:
                return parse_time(cell, self._zone, pattern=settings.time_format)
            if _NUMBER.fullmatch(cell) and self._numbers == "spreadsheet":
                if not 0 < float(text) < 130_000:
                    return f"{quote(cell)} is not a spreadsheet's day number"
                moment = np.datetime64(round((float(text) - _SPREADSHEET_1970) * 864e5), "ms")
                return parse_time(moment.item(), self._zone)
            if _NUMBER.fullmatch(cell):
                if self._numbers == "dates" and (float(text) < 1e8 or cell[:2] in ("19", "20")):
                    return f"{quote(cell)} is not a date, as the times before it are"
                return parse_time(text, self._zone, settings.time_unit)
        except TimeError as error:
            return str(error)
        if not (found := match(re.sub("[0-9]", "1", cell))):
            return f"{quote(cell)} is not a date or an epoch time (--time-format reads others)"
        if (name := found.groupdict().get("zone")) and not self._named_zone(name):
            return f"the zone of {quote(cell)} is not known: name it with --timezone"
        order = f" in the order {self.order}" * bool(self.order and "a" in found.groupdict())
        return f"{quote(cell)} is not a real date and time{order} between 1678 and 2261"

    def _what_numbers_are(self, cells: Cells, lines: NDArray[np.int64]) -> str | None:
        filled = np.flatnonzero(cells.lengths)[:200]
        first = cells.take(filled)
        if any(2 * (local_times(first, order) != NO_TIME).sum() > len(first) for order in _BOTH):
            return "dates"
        for line, cell in zip(lines[filled], texts(first), strict=True):
            if not _NUMBER.fullmatch(cell):
                continue
            number, start = float(cell.replace(",", ".")), f"line {line}: the time {quote(cell)}"
            if _SPREADSHEET_DAYS[0] <= number <= _SPREADSHEET_DAYS[1]:
                raise FqnError(
                    f"{start} may be a spreadsheet's day number or seconds: "
                    "give --numeric-dates spreadsheet or --numeric-dates epoch"
                )
            if number < _FIRST_PLAUSIBLE_EPOCH:
                self._note(
                    f"{start} is read as seconds since 1970; "
                    "--time-unit sets another unit, and --no-time leaves times out"
                )
            elif any(_YEAR_2040 < number / 1000**power < 1e11 for power in range(4)):
                if _PACKED_DATE.fullmatch(cell):
                    raise FqnError(
                        f"{start} would be after 2040 as an epoch time: give --time-format, "
                        "such as %y%m%d%H%M, or --time-unit, or --no-time"
                    )
                self._note(
                    f"{start} is read as an epoch time after 2040; "
                    "if it is none, give --time-format or --no-time"
                )
            return "epoch"
        return None

    def _settle_order(
        self, cells: Cells, shape: re.Match[str], line: int, cell: str, ahead: CellsAhead
    ) -> None:
        # Dates with dots are day-first wherever they are in use: no need to read far for them.
        dotted, short_year = shape["mark"] == ".", len(shape["c"]) == 2
        self.order = _evident_order(chain([cells], [] if dotted else ahead()), short_year)
        if not self.order and not dotted:
            raise FqnError(
                f"line {line}: {quote(cell)} may be day-first or month-first, and no date in the "
                "file has a day above 12 to tell which: give --date-order dmy or --date-order mdy"
            )
        self.order = self.order or "dmy"
        if short_year and self.order != "ymd":
            self._note(
                f"line {line}: read {quote(cell)} with its year last; "
                "if the year comes first, give --date-order ymd"
            )

    def _note_leap(self, times: NDArray[np.int64], cells: Cells, lines: NDArray[np.int64]) -> None:
        if self._last is None or not len(rows := np.flatnonzero(times != NO_TIME)):
            return
        halves = np.concatenate([self._last, times[rows] >> 1])  # Whole times would overflow.
        self._last = halves[-1:]
        if len(leaps := np.flatnonzero(np.abs(np.diff(halves)) > _DECADE // 2)):
            at, self._last = rows[leaps[0] + 1 - len(halves)], None
            self._note(
                f"line {lines[at]}: the time {quote(sensor_text(cells[at]))} is over ten years "
                "from the one before; if it is misread, give --time-format or --time-unit"
            )


def _evident_order(blocks: Iterable[Cells], short_year: bool) -> DateOrder | None:
    """The order in which rows run on past midnight, else the one that gives more real dates."""
    for cells in blocks:
        midnights, real = {}, {}
        for order in get_args(DateOrder)[: 2 + short_year]:
            times = local_times(cells, order)
            hours = times[times != NO_TIME] // _HOUR
            real[order] = len(hours)
            midnights[order] = int(
                ((np.abs(np.diff(hours)) <= 6) & (np.diff(hours // 24) != 0)).sum()
            )
        for votes in (midnights, {order: real[order] for order in _BOTH}):
            best, second = sorted(votes, key=votes.__getitem__, reverse=True)[:2]
            if votes[best] > votes[second] and real[best] * 2 > max(real.values()):
                return cast(DateOrder, best)
    return None
