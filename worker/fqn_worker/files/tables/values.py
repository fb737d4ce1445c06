"""A table's value cells, as readings, gaps, words and faults."""

from collections import Counter
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.table import Cells
from fqn_worker.decode.numbers import gap_words
from fqn_worker.files.batch import BadRow, Note, quote
from fqn_worker.files.cells import units
from fqn_worker.files.cells.numbers import possible_marks, read_values
from fqn_worker.files.cells.rows import Rows, texts
from fqn_worker.files.roles.columns import Columns
from fqn_worker.files.tables.lookahead import Lookahead
from fqn_worker.files.tables.spelling import Spelling
from fqn_worker.text import sensor_text

Places = NDArray[np.intp]
"""Of cells, counted row after row."""


class ValueCells(NamedTuple):
    read: Places
    values: NDArray[np.float64]
    gaps: dict[bytes | None, int]
    words: int
    bad: list[BadRow]


class ValueReader:
    """A series starts with its first number. Until then it may be a state or a column of events,
    so its words are no faults, and its gaps count only if it was asked for."""

    def __init__(self, columns: Columns, is_given: bool, spelling: Spelling, note: Note) -> None:
        self._columns, self._spelling, self._note = list(columns.values), spelling, note
        self._places = [column.position for column in self._columns]
        self._gap_words = gap_words(columns.gap_words)
        self._has_units = np.array([units.are_usual(column.cells) for column in self._columns])
        self._units: dict[bytes, str] = {}
        """For each series, the unit of its first value."""
        self._holds_back_gaps = len(self._columns) > 1 and not is_given
        self._started: set[bytes] = set()
        self._early_gaps: Counter[bytes] = Counter()
        """Has every series that is yet to start, if it had a word or a gap that is held back."""

    def read(
        self,
        rows: Rows,
        failed: list[int],
        series: NDArray[np.int64],
        names: list[bytes],
        coming: Lookahead[Rows],
    ) -> ValueCells:
        """Of all but the `failed` rows. `series` gives each cell's place in `names`."""
        cells, lines = rows.columns(*self._places), rows.lines.repeat(len(self._places))
        onward = (block.columns(*self._places) for block in coming.onward())
        self._spelling.settle_decimal(cells, lines, onward)
        values, found = read_values(cells, self._spelling.decimal or ".", self._gap_words)
        if found or self._has_units.any():
            self._convert_units(values, found, series, names)
        present = np.array(self._places) < rows.counts[:, None]
        present[failed] = False
        read, missing, unread = (
            np.flatnonzero(present.ravel() & test(values))
            for test in (np.isfinite, np.isnan, np.isinf)
        )
        self._started.update(compress(names, np.bincount(series[read]).tolist()))
        faulty = [at for at in unread.tolist() if self._is_fault(cells[at], names[series[at]])]
        bad = self._bad_cells(cells, lines, faulty, set(lines[read].tolist()) if faulty else set())
        gaps = self._gaps(names, series[missing])
        return ValueCells(read, values[read], gaps, len(unread) - len(faulty), bad)

    def finish(self) -> None:
        if empty := list(self._early_gaps):
            shown = ", ".join(quote(sensor_text(name)) for name in empty[:3])
            self._note(f"left out {len(empty):,} series that never had a number, such as {shown}")

    def _convert_units(
        self,
        values: NDArray[np.float64],
        found: dict[int, str],
        series: NDArray[np.int64],
        names: list[bytes],
    ) -> None:
        """To each series' first unit. A unit makes a cell bad in a column of plain numbers."""
        expected = np.tile(self._has_units, len(values) // len(self._has_units))
        values[[at for at in found if not expected[at]]] = np.inf
        for at in np.flatnonzero(expected & np.isfinite(values)).tolist():
            unit = found.get(at, "")
            if unit != (first := self._units.setdefault(names[series[at]], unit)):
                factor = units.factor(unit, first) or (None if unit and first else 1)
                values[at] = values.item(at) * factor if factor else np.inf

    def _is_fault(self, cell: bytes, name: bytes) -> bool:
        if name in self._started or _has_digit(sensor_text(cell)):
            return True
        self._early_gaps.setdefault(name, 0)
        return False

    def _bad_cells(
        self, cells: Cells, lines: NDArray[np.int64], faulty: list[int], gave_readings: set[int]
    ) -> list[BadRow]:
        """A row that gave no reading is one bad row."""
        bad: list[BadRow] = []
        for at, cell in zip(faulty, texts(cells.take(np.array(faulty, int))), strict=True):
            line, column = lines.item(at), self._columns[at % len(self._columns)]
            detail = column.fault(f"{quote(cell)} is not a number{self._advice(cell)}")
            if line in gave_readings:
                bad.append(BadRow(line, detail, f"a cell of line {line}", partial=True))
            elif not bad or bad[-1].line != line:
                bad.append(BadRow(line, detail))
        return bad

    def _advice(self, cell: str) -> str:
        if possible_marks(cell):
            mark = "comma" if self._spelling.decimal == "," else "point"
            return f" with this file's decimal {mark} (--decimal sets it)"
        return "" if _has_digit(cell) else " (--gap-words makes it a gap)"

    def _gaps(self, names: list[bytes], missing: NDArray[np.int64]) -> dict[bytes | None, int]:
        found = Counter({names[at]: count for at, count in Counter(missing.tolist()).items()})
        if self._holds_back_gaps:
            self._early_gaps.update(found)
            found.clear()
        for name in self._started.intersection(self._early_gaps):
            found[name] += self._early_gaps.pop(name)
        return dict(+found)


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))
