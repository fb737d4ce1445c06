"""One column of a sample, and what can be told from it alone."""

import re
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from itertools import accumulate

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
        self.distinct = Counter(filter(None, cells))
        self.variety, self.filled = len(self.distinct), self.distinct.total()
        self._few = self.filled // 20
        """So many cells may be damaged, and change no guess."""
        self.is_unique = self.filled - self._few <= self.variety > max(len(cells) // 2, 1)
        self.holds_integers = self.type is CellType.NUMBER and self.matches("[^.,]*([.,]0)?")
        self.holds_fractions = self.type is CellType.NUMBER and not self.holds_integers
        may_count = has_header and self.is_named(column_names.COUNTER)
        self.counts_rows = may_count and self.is_unique and not self.holds_fractions

    def __str__(self) -> str:
        return quote(self.name) if self.name else self.title

    def __lt__(self, other: "Column") -> bool:
        return self.position < other.position

    def is_named(self, *usual: str) -> bool:
        return any(column_names.is_named(self.name, each) for each in usual)

    def matches(self, pattern: str) -> bool:
        return self.nearly_all(re.compile(pattern).fullmatch)

    def nearly_all(self, test: Callable[[str], object]) -> bool:
        failing = accumulate(count for cell, count in self.distinct.items() if not test(cell))
        return self.filled > 0 and all(count <= self._few for count in failing)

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
