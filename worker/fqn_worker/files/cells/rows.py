"""Text as rows of cells, with no Python object for either."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.names import Names
from fqn_worker.binding.table import Cells, join_cells, split_rows
from fqn_worker.files.text import Text

_LINE, _FIRST, _COUNT, _FILLED = range(4)


@dataclass(frozen=True, slots=True)
class Rows:
    cells: Cells
    index: NDArray[np.int64]
    """For each row, the members of native/table's fqn_row."""
    names: tuple[str, ...] = ()
    """Of the columns; empty for one that has none."""

    def __len__(self) -> int:
        return len(self.index)

    @property
    def lines(self) -> NDArray[np.int64]:
        return self.index[:, _LINE]

    @property
    def counts(self) -> NDArray[np.int64]:
        return self.index[:, _COUNT]

    def fitting(self, shortest: int) -> NDArray[np.bool_]:
        """Which have so many cells, and none but empty ones beyond the last column."""
        return (self.counts >= shortest) & (self.index[:, _FILLED] <= len(self.names))

    def take(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Rows":
        return replace(self, index=self.index[rows])

    def row(self, at: int) -> list[str]:
        _, first, count, _ = self.index[at].tolist()
        return texts(self.cells.take(slice(first, first + abs(count))))

    def columns(self, *columns: int) -> Cells:
        """Row after row. A cell that a row lacks is empty."""
        wanted = np.array(columns)[:, None]
        places = self.index[:, _FIRST] + wanted
        places[wanted >= self.counts] = 0
        return self.cells.take(places.T.ravel())

    def joined(self, columns: list[int], separators: Iterable[int]) -> Cells:
        cells = self.columns(columns[0])
        for column, separator in zip(columns[1:], separators, strict=False):
            cells = join_cells(cells, bytes([separator]), self.columns(column))
        return cells

    def starting(self, column: int, text: str) -> list[int]:
        """The rows whose cell in that column starts so."""
        data = np.frombuffer(self.cells.data, np.uint8)
        wanted = text.encode("utf-8", "surrogatepass")
        starts = self.columns(column).places[:, 0]
        rows = np.flatnonzero(data[starts] == wanted[0])
        for at, byte in enumerate(wanted):
            rows = rows[data.take(starts[rows] + at, mode="clip") == byte]
        return list(rows.tolist())


def read_rows(blocks: Iterable[Text], delimiter: str) -> Iterator[Rows]:
    mark = delimiter.encode() if delimiter.isascii() else b"\x1f"
    rest, line = b"", 1
    for first, data in blocks:
        data = data if delimiter.isascii() else data.replace(delimiter.encode(), mark)
        cells, index, rest, line = split_rows(rest + data, mark, line if rest else first, False)
        yield Rows(cells, index)
    if rest:
        yield Rows(*split_rows(rest, mark, line, True)[:2])


def texts(cells: Cells) -> list[str]:
    return [cell.decode("utf-8", "surrogatepass") for cell in cells]


def distinct(cells: Cells) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """A code for each cell, and the first cell that has each code."""
    return Names(-1).number(cells)


def distinct_texts(cells: Cells) -> tuple[NDArray[np.int32], list[str]]:
    codes, firsts = distinct(cells)
    return codes, texts(cells.take(firsts))
