"""Readings from a table in long or wide form."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, groupby, islice, repeat

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.table import OPEN_QUOTE
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import NO_TIME, Readings, Skip
from fqn_worker.decode import names
from fqn_worker.detection.verdicts import overlong_name
from fqn_worker.errors import FqnError
from fqn_worker.files import column_names, units
from fqn_worker.files.batch import BadRow, FileBatch, Note, quote
from fqn_worker.files.cell_types import CellType
from fqn_worker.files.columns import choose_columns
from fqn_worker.files.layout import data_rows, find_layout
from fqn_worker.files.lookahead import Lookahead
from fqn_worker.files.rows import Rows, distinct, distinct_texts, texts
from fqn_worker.files.sample import Sample
from fqn_worker.files.text import UNDECODABLE, Text
from fqn_worker.files.times import TimeReader
from fqn_worker.files.values import ValueReader
from fqn_worker.settings import AnalysisSettings
from fqn_worker.settings.files import FileOptions

_CELLS_A_BATCH = 2**18
_SAMPLE_CELLS, _SAMPLE_ROWS, _RUN = 2**16, 2048, 32
_BLOCKS_SURVEYED = 64


def read_table(
    head: list[str],
    blocks: Iterable[Text],
    settings: AnalysisSettings,
    options: FileOptions,
    note: Note,
    may_wait: bool,
) -> Iterator[FileBatch]:
    """`head` repeats the first lines of `blocks`. `may_wait` allows reading far ahead."""
    wanted = [*settings.sensor, *settings.value, *settings.where, *settings.unless]
    wanted = [
        text.removeprefix("optional:") for text in [*wanted, settings.time, options.key] if text
    ]
    layout = find_layout(head, options, wanted, note)
    table = None
    for _, section in groupby(filter(len, data_rows(blocks, layout, note)), lambda r: r.names):
        with closing(Lookahead(section)) as coming:
            first = next(coming)
            sample = _sample(first, coming, settings, may_wait)
            table = _Table(sample, layout.delimiter, settings, options, note)
            for rows in chain([first], coming):
                size = _CELLS_A_BATCH // len(rows.names)
                for start in range(0, len(rows), size):
                    yield table.convert(rows, slice(start, start + size), coming)
        options = table.finish(options)
    if table is None:
        raise FqnError(f"it has no rows of data below {quote(' | '.join(layout.names))}")


def _sample(
    first: Rows, coming: Lookahead[Rows], given: AnalysisSettings, may_wait: bool
) -> Sample:
    """Runs of rows. A file sorted by sensor shows a second name only far down."""
    room = max(min(_SAMPLE_CELLS // len(first.names), _SAMPLE_ROWS), 2 * _RUN)

    def runs(rows: Rows, count: int) -> list[list[str]]:
        starts = np.linspace(0, max(len(rows) - _RUN, 0), count // _RUN).astype(int)
        chosen = np.unique(starts[:, None] + np.arange(_RUN)) if len(rows) > count else range(count)
        return [rows.row(at) for at in chosen if at < len(rows) and rows.counts[at] != OPEN_QUOTE]

    if not (rows := runs(first, room)):
        raise FqnError(f"it has no rows of data; line {first.lines[0]}: a quote is not closed")
    sample = Sample(first.names, rows, given.gap_words, is_whole=False)
    unnamed = set(sample.of_type(CellType.TEXT, CellType.EMPTY)) - set(
        sample.named(column_names.SENSOR)
    )
    is_small = len(first) <= room
    if may_wait and (is_small or (unnamed and not given.sensor)):
        total = len(first)
        for number, later in enumerate(islice(coming.ahead(), _BLOCKS_SURVEYED), 1):
            rows += runs(later, max(room >> number, _RUN))
            total += len(later)
        return Sample(first.names, rows, given.gap_words, is_whole=total == len(rows))
    return sample


class _Table:
    """Turns cells into readings. A bad value costs itself; a bad name or time costs its row."""

    def __init__(
        self,
        sample: Sample,
        delimiter: str,
        settings: AnalysisSettings,
        options: FileOptions,
        note: Note,
    ) -> None:
        self._sample, self._delimiter, self._note = sample, delimiter, note
        self._columns = columns = choose_columns(sample, settings, options, note)
        if sample.own_gap_words:
            note(f"read as gaps: {', '.join(map(quote, sample.own_gap_words))}")
        gap_words = [*settings.gap_words, *sample.own_gap_words]
        self._values = ValueReader(options.decimal, delimiter, gap_words, note)
        heading = " ".join(sample.names[column] for column in columns.time.columns)
        self._times = TimeReader(heading, columns.step, settings, options, note)
        self._fields = [names.utf8(name) for name in columns.values.values()]
        if columns.sensor:
            self._fields = [field and names.suffix(field) for field in self._fields]
        # Checked before they are joined, which could turn a few long cells into gigabytes.
        self._name_limit = settings.max_name_bytes
        if len(longest := max(self._fields, key=len)) > self._name_limit:
            raise FqnError(overlong_name(0, longest, self._name_limit).detail)
        self._shortest = self._shortest_row()
        self._has_units = np.array([_has_units(sample.cells[c]) for c in columns.values])
        self._units: dict[bytes, str] = {}
        """For each series, the unit of its first value."""
        self._guessed = len(self._fields) > 1 and not settings.value
        self._early_gaps: dict[bytes, int | None] = {}
        """Of series that were not asked for, until their first number shows that they exist."""

    def convert(self, block: Rows, part: slice, coming: Lookahead[Rows]) -> FileBatch:
        def ahead() -> Iterator[Rows]:
            return chain([block], coming.ahead())

        rows, bad, skipped = self._chosen(block.take(part))
        columns, lines, width = self._columns, rows.lines, len(self._fields)
        codes, sensors, faults = self._sensors(rows)
        times = np.full(len(rows), NO_TIME)
        if (time := columns.time).columns:
            owners = ByteColumn.of(sensors).take(codes)
            times, errors = self._times.read(
                rows.joined(*time), lines, owners, lambda: (r.joined(*time) for r in ahead())
            )
            faults = {at: self._fault(time.columns[0], e) for at, e in errors.items()} | faults
        bad += [BadRow(lines.item(at), detail) for at, detail in faults.items()]

        places, cells = list(columns.values), rows.columns(*columns.values)
        values, found = self._values.read(
            cells, lines.repeat(width), lambda: (r.columns(*places) for r in ahead())
        )
        series_names = [sensor + field for sensor in sensors for field in self._fields]
        series = (codes[:, None] * width + np.arange(width)).ravel()
        self._convert_units(values, found, series, series_names)
        present = np.array(places) < rows.counts[:, None]
        present[list(faults)] = False
        kept = np.flatnonzero(present.ravel() & np.isfinite(values))
        records = kept // width if width > 1 else kept
        if len(words := np.flatnonzero(present.ravel() & np.isinf(values))):
            harmless = np.isin(places, columns.wordy)[words % width]
            skipped[Skip.NOT_A_NUMBER] = int(harmless.sum())
            words, gave = words[~harmless], np.bincount(records, minlength=len(rows)) > 0
            for at, cell in zip(words.tolist(), texts(cells.take(words)), strict=True):
                line, partial = lines.item(at // width), gave.item(at // width)
                detail = self._fault(places[at % width], self._values.complaint(cell))
                if partial or not bad or bad[-1].line != line:
                    bad.append(BadRow(line, detail, f"a cell of line {line}" * partial, partial))
        gaps = self._gaps(series_names, series[kept], series[present.ravel() & np.isnan(values)])
        named = ByteColumn.of(series_names).take(series[kept])
        readings = Readings(named, values[kept], times[records], records)
        return FileBatch(readings, lines, gaps, sorted(bad, key=lambda row: row.line), +skipped)

    def finish(self, options: FileOptions) -> FileOptions:
        """The options for a further table in the same file."""
        if empty := [name for name, gaps in self._early_gaps.items() if gaps]:
            shown = ", ".join(map(quote, texts(ByteColumn.of(empty[:3]))))
            self._note(f"left out {len(empty):,} series that never had a number, such as {shown}")
        return replace(options, decimal=self._values.decimal, date_order=self._times.order)

    def _shortest_row(self) -> int:
        """A row may end early where many do, or where its time shows that no cell has slipped."""
        sample, columns = self._sample, self._columns
        keys = [*columns.sensor, *columns.time.columns]
        filled = [c for c in columns.values if sample.types[c] != CellType.EMPTY]
        least = max([*keys, min(columns.values)]) + 1
        if min(columns.values) < max(columns.time.columns, default=0):
            return least
        usual = [n for n, rows in Counter(map(len, sample.rows)).items() if rows >= 10]
        return max(least, min([max(filled, default=0) + 1, *usual]))

    def _chosen(self, rows: Rows) -> tuple[Rows, list[BadRow], Counter[Skip]]:
        """Without the rows that are filtered, or of the wrong width."""
        fits, wanted = rows.fitting(self._shortest), np.ones(len(rows), bool)
        for column, values, keeps in self._columns.conditions:
            codes, cells = distinct_texts(rows.columns(column))
            wanted &= np.array([values.matches_cell(cell) == keeps for cell in cells])[codes]
        wanted |= rows.counts < self._shortest
        bad = []
        for at in np.flatnonzero(wanted & ~fits).tolist():
            cause = f"expected {len(rows.names)} cells, found {rows.counts[at]}"
            cause = "a quote is not closed" if rows.counts[at] == OPEN_QUOTE else cause
            seen = quote(self._delimiter.join(rows.row(at)))
            bad.append(BadRow(rows.lines.item(at), f"{cause}: {seen}"))
        skipped = Counter({Skip.FILTERED: len(rows) - int(wanted.sum())})
        return (rows.take(fits & wanted) if bad or +skipped else rows), bad, skipped

    def _sensors(self, rows: Rows) -> tuple[NDArray[np.int32], list[bytes], dict[int, str]]:
        """Each row's code, each code's sensor, and what is wrong with the rows that have none."""
        if not (columns := self._columns.sensor):
            return np.zeros(len(rows), np.int32), [b""], {}
        codes, firsts = distinct(rows.joined(columns, repeat(0xFF)))  # No text has that byte.
        cells = [map(column_names.clean, texts(rows.take(firsts).columns(c))) for c in columns]
        required = [column not in self._columns.optional for column in columns]
        sensors, faults = [], {}
        for code, parts in enumerate(zip(*cells, strict=True)):
            pairs = zip(parts, required, strict=True)
            name = names.join_present([names.utf8(p) if p or must else None for p, must in pairs])
            if not name or not any(parts):
                faults[code] = "no sensor is named"
            elif name[0] == name[-1] == ord("$"):
                faults[code] = f"{quote(parts[0])} is a logger's own mark, not a sensor"
            elif UNDECODABLE in "".join(parts):
                faults[code] = "the name has bytes that are not valid in this encoding"
            elif len(name) > self._name_limit:
                faults[code] = overlong_name(0, name, self._name_limit).detail
            sensors.append(name if name and code not in faults else b"")
        failed = np.flatnonzero(np.isin(codes, list(faults))).tolist() if faults else []
        return codes, sensors, {at: self._fault(columns[0], faults[codes[at]]) for at in failed}

    def _convert_units(
        self,
        values: NDArray[np.float64],
        found: dict[int, str],
        series: NDArray[np.int64],
        series_names: list[bytes],
    ) -> None:
        """To each series' first unit. A unit makes a cell bad in a column of plain numbers."""
        expected = np.tile(self._has_units, len(values) // len(self._has_units))
        values[[at for at in found if not expected[at]]] = np.inf
        for at in np.flatnonzero(expected & np.isfinite(values)).tolist():
            unit = found.get(at, "")
            if unit != (first := self._units.setdefault(series_names[series[at]], unit)):
                factor = units.factor(unit, first) or (None if unit and first else 1)
                values[at] = values.item(at) * factor if factor else np.inf

    def _gaps(
        self, series_names: list[bytes], read: NDArray[np.int64], missing: NDArray[np.int64]
    ) -> dict[bytes | None, int]:
        gaps: Counter[bytes | None] = Counter()
        early = self._early_gaps
        for at in np.flatnonzero(np.bincount(read)).tolist() if self._guessed else ():
            gaps[series_names[at]] += early.get(series_names[at]) or 0
            early[series_names[at]] = None
        for at, count in zip(*(a.tolist() for a in np.unique_counts(missing)), strict=True):
            name = series_names[at]
            if self._guessed and (before := early.get(name, 0)) is not None:
                early[name] = before + count
            else:
                gaps[name] += count
        return +gaps

    def _fault(self, column: int, detail: str) -> str:
        name = self._sample.names[column]
        return f"column {quote(name) if name else column + 1}: {detail}"


def _has_units(cells: list[str]) -> bool:
    """Most cells have one, or the large ones have a dashboard's `K` or `Mil`."""
    found = [units.split(cell)[1] for cell in cells if cell[:1].isdigit() or cell[:1] == "-"]
    scaled = sum(bool(unit and units.factor(unit, "")) for unit in found)
    return sum(map(bool, found)) * 3 > len(found) or scaled > 1
