"""One column of a sample, and what can be told from it alone."""

import re
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.table import read_numbers
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.decode.names import utf8
from fqn_worker.files.batch import quote
from fqn_worker.files.cells import units
from fqn_worker.files.cells.cell_types import CellType, column_type
from fqn_worker.files.roles import column_names

Floats = NDArray[np.float64]


class Column:
    def __init__(self, position: int, name: str, cells: list[str], *, has_header: bool) -> None:
        self.position, self.name, self.cells = position, name, cells
        self.title = name or f"column {position + 1}"
        self.type = column_type(cells)
        self.distinct = set(cells) - {""}
        self.variety = len(self.distinct)
        self.filled = len(cells) - cells.count("")
        self.is_unique = self.variety == self.filled > max(len(cells) // 2, 1)
        marked = sum("." in cell or "," in cell for cell in cells)
        self.holds_fractions = self.type is CellType.NUMBER and marked > self.filled // 20
        self.holds_integers = self.type is CellType.NUMBER and not self.holds_fractions
        may_count = has_header and self.is_named(column_names.COUNTER)
        self.counts_rows = may_count and self.is_unique and not self.holds_fractions

    def __str__(self) -> str:
        return quote(self.name) if self.name else self.title

    def __lt__(self, other: "Column") -> bool:
        return self.position < other.position

    def is_named(self, *usual: str) -> bool:
        return any(column_names.is_named(self.name, each) for each in usual)

    def all_match(self, pattern: str) -> bool:
        return bool(self.distinct) and all(re.fullmatch(pattern, cell) for cell in self.distinct)

    def fault(self, detail: str) -> str:
        return f"column {quote(self.name) if self.name else self.position + 1}: {detail}"

    @cached_property
    def numbers(self) -> Floats:
        """Roughly, and NaN for what is no number."""
        cells = (
            utf8(units.split(cell)[0].replace(",", ".").replace(" ", "")) for cell in self.cells
        )
        numbers = read_numbers(ByteColumn.of(cells), ".")
        return np.where(np.abs(numbers) < 1e100, numbers, np.nan)
