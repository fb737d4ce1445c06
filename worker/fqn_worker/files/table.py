"""Readings from a table in long or wide form."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain, compress

import numpy as np

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import NO_TIME, Readings, Skip
from fqn_worker.decode import names
from fqn_worker.detection.verdicts import overlong_name
from fqn_worker.errors import FqnError
from fqn_worker.files.batch import BadRow, FileBatch, Note, quote
from fqn_worker.files.column_names import clean
from fqn_worker.files.columns import Columns, choose_columns
from fqn_worker.files.dates import DateReader
from fqn_worker.files.decimals import NumberReader
from fqn_worker.files.layout import Layout, find_layout
from fqn_worker.files.lines import UNDECODABLE, Lines
from fqn_worker.files.lookahead import Lookahead
from fqn_worker.files.rows import Rows, is_blank, split_rows
from fqn_worker.settings import AnalysisSettings
from fqn_worker.settings.files import FileOptions


def read_table(
    head: Lines,
    blocks: Iterable[Lines],
    settings: AnalysisSettings,
    options: FileOptions,
    note: Note,
) -> Iterator[FileBatch]:
    """`blocks` is the whole file; `head` repeats its first lines."""
    wanted = [*settings.sensor, *settings.value, *filter(None, [settings.time, options.key])]
    wanted = [text.removeprefix("optional:") for text in wanted]
    wanted += [*settings.where, *settings.unless]
    layout = find_layout(head, options, wanted, note)
    columns = choose_columns(layout, settings, options, note)
    rows = split_rows(_from_line(blocks, layout.first_line), layout.delimiter)
    with closing(Lookahead(_data_rows(each, layout, columns) for each in rows)) as coming:
        yield from _Converter(coming, layout, columns, settings, options, note).batches()


def _from_line(blocks: Iterable[Lines], first: int) -> Iterator[Lines]:
    for block in blocks:
        skipped = max(first - block.first, 0)
        if skipped < len(block.texts):
            yield Lines(block.first + skipped, block.texts[skipped:])


def _data_rows(rows: Rows, layout: Layout, columns: Columns) -> Rows:
    """Drops blank rows, repeated headers and filtered rows, and reports rows of the wrong width."""
    width = len(layout.names)
    needed = max(*columns.sensor, *columns.time, *columns.values, 0) + 1
    header = layout.header.cells if layout.header else None
    kept = Rows(broken=rows.broken)
    for line, cells in zip(rows.lines, rows.cells, strict=True):
        if not "".join(cells).strip() or cells == header:
            continue
        if columns.conditions and len(cells) >= needed and not columns.keep(cells):
            kept.filtered += 1
        elif len(cells) == width or (len(cells) >= needed and is_blank(cells[width:])):
            kept.lines.append(line)
            kept.cells.append(cells)
        else:
            seen = quote(layout.delimiter.join(cells))
            kept.broken.append(BadRow(line, f"expected {width} cells, found {len(cells)}: {seen}"))
    return kept


class _Converter:
    """Turns cells into readings. As in the worker, one bad cell rejects its whole row."""

    def __init__(
        self,
        coming: Lookahead[Rows],
        layout: Layout,
        columns: Columns,
        settings: AnalysisSettings,
        options: FileOptions,
        note: Note,
    ) -> None:
        self._coming = coming
        self._rows = Rows()
        self._names = layout.names
        self._columns = columns
        self._numbers = NumberReader(
            options.decimal, layout.delimiter, settings.gap_words, self._values_ahead, note
        )
        self._dates = DateReader(options, settings, self._times_ahead, note)
        self._fields = [names.utf8(name) for name in columns.values.values()]
        if columns.sensor:
            self._fields = [names.suffix(field) * columns.by_field for field in self._fields]
        # Checked before they are joined, which could turn a few long cells into gigabytes.
        self._name_limit = settings.max_name_bytes
        if len(longest := max(self._fields, key=len)) > self._name_limit:
            raise FqnError(overlong_name(0, longest, self._name_limit).detail)

    def batches(self) -> Iterator[FileBatch]:
        for self._rows in self._coming:  # noqa: B020 - the readers look back at it
            yield self._convert(self._rows)

    def _convert(self, rows: Rows) -> FileBatch:
        count, width = len(rows.lines), len(self._fields)
        lines = np.array(rows.lines, np.int64)
        sensors, problems = self._sensors(rows)

        cells = self._value_cells(rows)
        self._numbers.settle(cells, np.repeat(lines, width))
        values, errors = self._numbers.column(cells)
        value_columns = list(self._columns.values)
        for position, error in errors.items():
            label = self._label(value_columns[position % width])
            problems.setdefault(position // width, f"{label}: {error}")

        times = np.full(count, NO_TIME)
        if self._columns.time:
            times, errors = self._dates.column(self._time_cells(rows), rows.lines)
            for position, error in errors.items():
                problems.setdefault(position, f"{self._label(self._columns.time[0])}: {error}")

        good = np.ones((count, width), bool)
        good[list(problems)] = False
        finite = np.isfinite(values)
        kept = good.ravel() & finite
        if self._fields != [b""]:
            sensors = [sensor + field for sensor in sensors for field in self._fields]
        missing = np.flatnonzero(good.ravel() & ~finite).tolist()
        gaps: Counter[bytes | None] = Counter(sensors[position] for position in missing)
        records = np.flatnonzero(kept) // width
        if not kept.all():
            sensors = list(compress(sensors, kept.tolist()))
        bad = rows.broken + [BadRow(rows.lines[row], detail) for row, detail in problems.items()]
        readings = Readings(ByteColumn.of(sensors), values[kept], times[records], records)
        skipped = +Counter({Skip.FILTERED: rows.filtered})
        return FileBatch(readings, lines, gaps, sorted(bad, key=lambda row: row.line), skipped)

    def _sensors(self, rows: Rows) -> tuple[list[bytes], dict[int, str]]:
        """Each row's sensor, and what is wrong with the rows that have none."""
        columns = self._columns.sensor
        if not columns:
            return [b""] * len(rows.cells), {}
        keys = list(zip(*([row[column] for row in rows.cells] for column in columns), strict=True))
        known, faults = {}, {}
        for key in set(keys):
            parts = [clean(cell) for cell in key]
            present = [
                names.utf8(part) if part or column not in self._columns.optional else None
                for column, part in zip(columns, parts, strict=True)
            ]
            known[key] = names.join_present(present) or b""
            if not any(parts):
                faults[key] = "no sensor is named"
            elif UNDECODABLE in "".join(parts):
                faults[key] = "the name has bytes that are not valid in this encoding"
            elif len(known[key]) > self._name_limit:
                faults[key] = overlong_name(0, known[key], self._name_limit).detail
            if key in faults:
                known[key] = b""
        label = self._label(columns[0])
        problems = {row: f"{label}: {faults[key]}" for row, key in enumerate(keys) if key in faults}
        return [known[key] for key in keys], problems

    def _value_cells(self, rows: Rows) -> list[str]:
        columns = list(self._columns.values)
        return [row[column] for row in rows.cells for column in columns]

    def _time_cells(self, rows: Rows) -> list[str]:
        date, *clock = self._columns.time
        if clock:
            return [f"{row[date]} {row[clock[0]]}" for row in rows.cells]
        return [row[date] for row in rows.cells]

    def _values_ahead(self) -> Iterator[str]:
        for rows in chain([self._rows], self._coming.ahead()):
            yield from self._value_cells(rows)

    def _times_ahead(self) -> Iterator[str]:
        for rows in chain([self._rows], self._coming.ahead()):
            yield from self._time_cells(rows)

    def _label(self, column: int) -> str:
        return f"column {quote(self._names[column]) if self._names[column] else column + 1}"
