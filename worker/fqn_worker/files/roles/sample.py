"""Some of a table's rows, against which every guess about its columns is checked."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from fqn_worker.decode import numbers
from fqn_worker.errors import FqnError
from fqn_worker.files.batch import quote
from fqn_worker.files.cells.cell_types import CellType, type_of
from fqn_worker.files.roles.column import Column, Floats
from fqn_worker.files.roles.column_names import LABEL, REMARK, SENSOR, clean, folded

ENOUGH_ROWS = 10
"""With fewer, only the names of columns tell anything."""

_NAMES_SHOWN = 12


class Sample:
    """The columns, and which of them still lack a role."""

    def __init__(
        self, names: Sequence[str], rows: list[list[str]], gap_words: Iterable[str], is_whole: bool
    ) -> None:
        self.rows = rows
        self.is_whole = is_whole
        """Whether the table has no other rows."""
        self.columns = _columns(names, rows, gap_words)
        self.own_gap_words = _shared_words(self.columns)
        self.gap_words = [*gap_words, *self.own_gap_words]
        if self.own_gap_words:
            self.columns = _columns(names, rows, self.gap_words)
        self.free = [c for c in self.columns if c.name or c.type is not CellType.EMPTY]

    def __len__(self) -> int:
        return len(self.rows)

    def named(self, *usual: str) -> list[Column]:
        return [column for column in self.free if column.is_named(*usual)]

    def of_type(self, *wanted: CellType) -> list[Column]:
        return [column for column in self.free if column.type in wanted]

    def claim(self, columns: list[Column]) -> list[Column]:
        self.free = sorted(set(self.free) - set(columns))
        return columns

    def matching(self, text: str) -> list[Column]:
        """By exact name, then in any letter case, then by number, then without units."""
        plain = clean(re.sub(r"\\(.)", r"\1", text.removeprefix("kafka:header.")))
        attempts = (
            [c for c in self.columns if c.name in (text, plain)],
            [c for c in self.columns if c.name.casefold() == plain.casefold()],
            [c for c in self.columns if text == str(c.position + 1)],
            [c for c in self.columns if folded(c.name) == folded(plain) != ""],
        )
        return next(filter(None, attempts), [])

    def find(self, text: str, flag: str) -> Column:
        found = self.matching(text)
        if not found:
            raise FqnError(f"{flag} {quote(text)} is not a column; it has {listed(self.columns)}")
        if len(found) > 1:
            numbers = " or ".join(str(column.position + 1) for column in found)
            raise FqnError(f"{flag} {quote(text)} fits several columns: give {numbers} instead")
        return found[0]

    def take(self, text: str, flag: str) -> Column:
        column = self.find(text, flag)
        if column not in self.free and column.name:
            raise FqnError(f"{flag} {quote(text)}: that column is given twice")
        return self.claim([column])[0]


class Split:
    """A sample's rows, as the series into which some columns would divide them."""

    def __init__(self, sample: Sample, key: list[Column]) -> None:
        seen: dict[object, int] = {}
        names = zip([0] * len(sample), *(column.cells for column in key), strict=True)
        self.codes = np.array([seen.setdefault(name, len(seen)) for name in names], np.int64)
        """For each row, the number of its series."""
        self._order = np.argsort(self.codes, kind="stable")
        self._same = np.diff(self.codes[self._order]) == 0

    def steps(self, numbers: Floats) -> Floats:
        """From each row to the next of its series."""
        return np.asarray(np.diff(numbers[self._order])[self._same])

    def repeats(self, times: Floats) -> int:
        """How many rows have a time that their series has already passed."""
        order = self._order[np.isfinite(times[self._order])]
        ranks = np.unique(times[order], return_inverse=True)[1]
        runs = [self.codes[order] * 2 * len(ranks) + sign * ranks for sign in (1, -1)]
        return min(map(_passed, runs))


def _passed(run: NDArray[np.int64]) -> int:
    """Clocks have glitches, so beyond the next row a time counts only if that row bears it out."""
    reached = np.maximum.accumulate(np.minimum(run[:-1], run[1:]))
    return int((run[1:] <= np.maximum(run[:-1], np.append(run[:1], reached[:-1]))).sum())


def listed(columns: Sequence[Column]) -> str:
    more = len(columns) - _NAMES_SHOWN
    return ", ".join(map(str, columns[:_NAMES_SHOWN])) + (f" and {more} more" if more > 0 else "")


def _columns(names: Sequence[str], rows: list[list[str]], gap_words: Iterable[str]) -> list[Column]:
    gaps, has_header = numbers.gap_words(gap_words), any(names)

    def cells(at: int) -> list[str]:
        return [row[at] if at < len(row) and row[at].lower() not in gaps else "" for row in rows]

    return [Column(at, name, cells(at), has_header=has_header) for at, name in enumerate(names)]


def _shared_words(columns: list[Column]) -> list[str]:
    """A word that stands in for numbers in several columns is the file's mark for a gap."""
    votes: Counter[str] = Counter()
    beside_numbers = set()
    for column in (c for c in columns if not c.is_named(SENSOR, LABEL, REMARK)):
        words = sorted(cell for cell in column.distinct if type_of(cell) is CellType.TEXT)
        if column.type is CellType.NUMBER:
            beside_numbers.update(words)
        if column.type is CellType.NUMBER or len(words) == 1:
            votes.update(word for word in words if not any(map(str.isdigit, word)))
    return [word for word, count in votes.items() if count > (1 if word in beside_numbers else 2)]
