"""A table's time cells, to nanoseconds since the epoch."""

from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.table import Cells, read_epochs, read_numbers
from fqn_worker.datatypes.readings import NO_TIME
from fqn_worker.datatypes.zones import parse_zone
from fqn_worker.decode.times import UNIT_DIGITS, TimeError, is_zero_time, parse_time
from fqn_worker.errors import FqnError
from fqn_worker.files.batch import Note, quote
from fqn_worker.files.cells import zones
from fqn_worker.files.cells.dates import Dates, needs_order, shape_of, zone_of
from fqn_worker.files.cells.numbers import is_gap
from fqn_worker.files.cells.rows import Rows, distinct_texts
from fqn_worker.files.roles.time_columns import Time
from fqn_worker.files.tables.lookahead import Lookahead
from fqn_worker.files.tables.spelling import NUMERIC_TIME, Lines, Spelling
from fqn_worker.settings import InputSettings
from fqn_worker.text import sensor_text

_SPREADSHEET_1970 = 25_569
_DECADE = 87_660 * 3600 * 10**9


class TimeReader:
    """Reads whole columns of epoch times and dates, and then each other cell by itself."""

    def __init__(
        self,
        time: Time,
        step: int,
        preamble: list[str],
        spelling: Spelling,
        settings: InputSettings,
        note: Note,
    ) -> None:
        self._time, self._settings, self._spelling, self._note = time, settings, spelling, note
        self._heading = " ".join(column.name for column in time.parts)
        self._clock = zones.LocalClock(step)
        self._zone = parse_zone(settings.timezone)
        self._given = self._zone if "timezone" in settings.model_fields_set else None
        if name := zones.zone_in(self._heading):
            self._take_zone(name, "their heading")
        elif not self._given and (name := zones.zone_above(preamble)):
            self._take_zone(name, "the text above the table")
        self._last: NDArray[np.int64] | None = np.zeros(0, np.int64)

    def read(
        self, rows: Rows, sensors: Cells, coming: Lookahead[Rows]
    ) -> tuple[NDArray[np.int64], dict[int, str]]:
        """The times, NO_TIME where there is none, and what is wrong with each bad cell."""
        cells, times, errors = self._cells(rows), np.full(len(rows), NO_TIME), {}
        if not self._settings.time_format:
            self._spelling.settle_numeric_times(cells, rows.lines)
            if self._spelling.numeric_times == "epoch":
                times = read_epochs(cells, UNIT_DIGITS.get(self._settings.time_unit, -1))
            if len(rest := np.flatnonzero(times == NO_TIME)):
                dates, onward = Dates(cells.take(rest)), map(self._cells, coming.onward())
                self._spelling.settle_date_order(dates, rows.lines[rest], onward, self._heading)
                times[rest] = self._in_utc(dates, sensors.take(rest))
        if len(rest := np.flatnonzero(times == NO_TIME)):
            codes, others = distinct_texts(cells.take(rest))
            found, faults = zip(*map(self._alone, others), strict=True)
            times[rest] = np.array(found)[codes]
            pairs, first = zip(rest.tolist(), codes.tolist(), strict=True), self._time.parts[0]
            errors = {row: first.fault(faults[code]) for row, code in pairs if faults[code]}
        if column := self._time.milliseconds:
            extra = read_numbers(rows.columns(column.position), None)
            known = (times != NO_TIME) & (extra >= 0) & (extra < 1000)
            times[known] += extra[known].astype(np.int64) * 10**6
        self._note_leap(times, cells, rows.lines)
        return times, errors

    def _cells(self, rows: Rows) -> Cells:
        return rows.joined([column.position for column in self._time.parts], self._time.separators)

    def _take_zone(self, name: str, source: str) -> None:
        if not (zone := self._named_zone(name)):
            raise FqnError(f"the zone {quote(name)} in {source} is not known: give --timezone")
        if zone != self._zone:
            self._note(f"times are in {name}, as {source} says, unless they name a zone")
        self._zone = zone

    def _named_zone(self, name: str) -> tzinfo | None:
        zone = zones.named_zone(name, self._given)
        if name in zones.SHARED and not self._given:
            self._note(f"read {name} as {zone}; if it is another zone's, name that with --timezone")
        return zone

    def _in_utc(self, dates: Dates, sensors: Cells) -> NDArray[np.int64]:
        times = dates.times(self._spelling.date_order or "dmy")
        for name, rows in dates.zones().items():
            rows = rows[times[rows] != NO_TIME]
            if zone := self._named_zone(name) if name else self._zone:
                times[rows] = self._clock.utc(times[rows], zone, sensors.take(rows))
            else:
                times[rows] = NO_TIME
        return times

    def _alone(self, cell: str) -> tuple[int, str]:
        """The time of a cell that was not read with its column, and what is wrong with it."""
        cell = cell.strip()
        try:
            if is_gap(cell.strip("-: ")) or is_zero_time(cell):
                return NO_TIME, ""
            if pattern := self._settings.time_format:
                return parse_time(cell, self._zone, pattern=pattern), ""
            if NUMERIC_TIME.fullmatch(cell):
                return self._from_number(cell), ""
        except TimeError as error:
            return NO_TIME, str(error)
        return NO_TIME, self._complaint(cell)

    def _from_number(self, cell: str) -> int:
        text, kind = cell.replace(",", "."), self._spelling.numeric_times
        if kind == "spreadsheet":
            if not 0 < float(text) < 130_000:
                raise TimeError(f"{quote(cell)} is not a spreadsheet's day number")
            moment = np.datetime64(round((float(text) - _SPREADSHEET_1970) * 864e5), "ms")
            return parse_time(moment.item(), self._zone)
        if kind == "dates" and (float(text) < 1e8 or cell[:2] in ("19", "20")):
            raise TimeError(f"{quote(cell)} is not a date, as the times before it are")
        return parse_time(text, self._zone, self._settings.time_unit)

    def _complaint(self, cell: str) -> str:
        if not (shape := shape_of(cell)):
            return f"{quote(cell)} is not a date or an epoch time (--time-format reads others)"
        if zone_of(shape) and not self._named_zone(zone_of(shape)):
            return f"the zone of {quote(cell)} is not known: name it with --timezone"
        order = self._spelling.date_order
        read_so = f" in the order {order}" if order and needs_order(shape) else ""
        return f"{quote(cell)} is not a real date and time{read_so} between 1678 and 2261"

    def _note_leap(self, times: NDArray[np.int64], cells: Cells, lines: Lines) -> None:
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
