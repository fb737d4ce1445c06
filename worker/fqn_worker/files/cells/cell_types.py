"""Whether a cell, or a whole column, holds numbers, dates, times of day or text."""

from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache

from fqn_worker.files.cells import dates, units
from fqn_worker.files.cells.numbers import is_gap, possible_marks


class CellType(Enum):
    EMPTY = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()


TYPED = (CellType.NUMBER, CellType.DATE, CellType.CLOCK)

_ONES = str.maketrans("023456789", "1" * 9)


def type_of(cell: str) -> CellType:
    return _type_of_shape(cell[:200].translate(_ONES))


@lru_cache(maxsize=2**12)
def _type_of_shape(shape: str) -> CellType:
    if is_gap(shape):
        return CellType.EMPTY
    if possible_marks(shape):
        return CellType.NUMBER
    if dates.match(shape):
        return CellType.DATE
    if ":" in shape and dates.is_clock(shape):
        return CellType.CLOCK
    return CellType.NUMBER if units.is_quantity(shape) else CellType.TEXT


def column_type(cells: Sequence[str], headers: int = 0) -> CellType:
    """The commonest type. A few words, however often they stand in for numbers, do not count."""
    counts = Counter(map(type_of, cells))
    kinds = Counter(map(type_of, set(cells)))
    typed = max(TYPED, key=counts.__getitem__)
    words_win = counts[typed] < counts[CellType.TEXT] - headers
    if counts[typed] and (not words_win or kinds[typed] > 2 * kinds[CellType.TEXT]):
        return typed
    return CellType.TEXT if counts[CellType.TEXT] else CellType.EMPTY
