"""Some of a table's rows, against which every guess about its columns is checked."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.table import read_numbers
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.decode.names import utf8
from fqn_worker.errors import FqnError
from fqn_worker.files import column_names, units
from fqn_worker.files.batch import quote
from fqn_worker.files.cell_types import CellType, column_type, type_of
from fqn_worker.files.column_names import clean, folded, is_named

_NAMES_SHOWN = 12


class Sample:
    """The cells by column, and which columns still lack a role."""

    def __init__(
        self, names: Sequence[str], rows: list[list[str]], gap_words: Iterable[str], is_whole: bool
    ) -> None:
        self.names, self.rows = names, rows
        self.is_whole = is_whole
        """Whether the table has no other rows."""
        self.free = list(range(len(names)))
        padded = [row + [""] * (len(names) - len(row)) for row in rows]
        self.cells = [[row[column] for row in padded] for column in self.free]
        self._blank({word.strip().lower() for word in gap_words})
        self.own_gap_words = self._shared_words()
        if self.own_gap_words:
            self._blank({word.lower() for word in self.own_gap_words})
        self.free = [c for c in self.free if names[c] or self.types[c] != CellType.EMPTY]

    def name(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def listed(self, columns: Sequence[int]) -> str:
        shown = [quote(self.names[c]) if self.names[c] else self.name(c) for c in columns]
        more = len(shown) - _NAMES_SHOWN
        return ", ".join(shown[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")

    def named(self, *usual: str) -> list[int]:
        return [c for c in self.free if any(is_named(self.names[c], each) for each in usual)]

    def of_type(self, *wanted: CellType) -> list[int]:
        return [column for column in self.free if self.types[column] in wanted]

    def variety(self, column: int) -> int:
        return len(set(self.cells[column]) - {""})

    def all_match(self, column: int, pattern: str) -> bool:
        cells = set(self.cells[column]) - {""}
        return bool(cells) and all(re.fullmatch(pattern, cell) for cell in cells)

    def holds_fractions(self, column: int) -> bool:
        cells = "".join(self.cells[column])
        return self.types[column] == CellType.NUMBER and ("." in cells or "," in cells)

    def counts_rows(self, column: int) -> bool:
        if not any(self.names) or not is_named(self.names[column], column_names.COUNTER):
            return False
        return self.variety(column) == len(self.rows) > 1 and not self.holds_fractions(column)

    def numbers(self, column: int) -> NDArray[np.float64]:
        """Roughly, and NaN for what is no number."""
        cells = (utf8(units.split(cell)[0].replace(",", ".")) for cell in self.cells[column])
        numbers = read_numbers(ByteColumn.of(cells), ".")
        return np.where(np.abs(numbers) < 1e100, numbers, np.nan)

    def codes(self, columns: list[int]) -> NDArray[np.int64]:
        """The same for the rows that agree in these columns, rising as new ones appear."""
        seen: dict[object, int] = {}
        keys = zip([0] * len(self.rows), *(self.cells[c] for c in columns), strict=True)
        return np.array([seen.setdefault(key, len(seen)) for key in keys], np.int64)

    def claim(self, columns: list[int]) -> list[int]:
        self.free = sorted(set(self.free) - set(columns))
        return columns

    def matching(self, text: str) -> list[int]:
        """By exact name, then in any letter case, then by number, then without units."""
        plain = clean(re.sub(r"\\(.)", r"\1", text.removeprefix("kafka:header.")))
        every = range(len(self.names))
        attempts = (
            [c for c in every if self.names[c] in (text, plain)],
            [c for c in every if self.names[c].casefold() == plain.casefold()],
            [c for c in every if text == str(c + 1)],
            [c for c in every if folded(plain) and folded(self.names[c]) == folded(plain)],
        )
        return next((found for found in attempts if found), [])

    def find(self, text: str, flag: str) -> int:
        found = self.matching(text)
        if not found:
            have = self.listed(range(len(self.names)))
            raise FqnError(f"{flag} {quote(text)} is not a column; it has {have}")
        if len(found) > 1:
            numbers = " or ".join(str(column + 1) for column in found)
            raise FqnError(f"{flag} {quote(text)} fits several columns: give {numbers} instead")
        return found[0]

    def take(self, text: str, flag: str) -> int:
        column = self.find(text, flag)
        if column not in self.free and self.names[column]:
            raise FqnError(f"{flag} {quote(text)}: that column is given twice")
        return self.claim([column])[0]

    def _blank(self, words: set[str]) -> None:
        self.cells = [["" if c.lower() in words else c for c in cells] for cells in self.cells]
        self.types = [column_type(cells) for cells in self.cells]

    def _shared_words(self) -> list[str]:
        """A word that stands in for numbers in several columns is the file's mark for a gap."""
        counts: Counter[str] = Counter()
        labels = self.named(column_names.SENSOR, column_names.LABEL, column_names.REMARK)
        beside_numbers = set()
        for column in sorted(set(self.free) - set(labels)):
            words = {cell for cell in set(self.cells[column]) if type_of(cell) == CellType.TEXT}
            if self.types[column] == CellType.NUMBER:
                beside_numbers |= words
            if self.types[column] == CellType.NUMBER or len(words) == 1:
                counts.update(word for word in words if not any(map(str.isdigit, word)))
        return [w for w, count in counts.items() if count > (1 if w in beside_numbers else 2)]
