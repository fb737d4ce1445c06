"""Whether a cell, or a whole column, holds numbers, dates, times of day or text."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto

from fqn_worker.files.decimals import is_gap, possible_marks
from fqn_worker.files.local_dates import is_clock, parse_local_date


class CellType(Enum):
    EMPTY = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()


TYPED = (CellType.NUMBER, CellType.DATE, CellType.CLOCK)

_UNIT = (
    r"[°º]\s?[cfk]?|[℃℉%‰]|%\s?rh|deg\s?[cf]?|celsius|fahrenheit|[cfk]|ppm|ppb|psi|rpm|lux|lx|dbm?"
    r"|[kmhµμ]?(pa|bar|v|a|w|wh|hz|g|l|m|s)|cm|min|h|utc|(mm|m|km|l|m3|m³)/(s|min|h)|[µμum]g/m[3³]"
)
_UNIT_CELL = re.compile(rf"{_UNIT}|\[.*\]|\(.*\)|-", re.IGNORECASE)
_WITH_UNIT = re.compile(rf"-?\d+(?:[.,]\d+\s?|\s|(?=[°℃%]))(?:{_UNIT})", re.IGNORECASE)


def type_of(cell: str) -> CellType:
    if is_gap(cell):
        return CellType.EMPTY
    # `21.5 °C` is a value to be reported as bad, not the name of a sensor.
    if possible_marks(cell) or _WITH_UNIT.fullmatch(cell.strip()):
        return CellType.NUMBER
    if parse_local_date(cell):
        return CellType.DATE
    return CellType.CLOCK if is_clock(cell) else CellType.TEXT


def column_types(
    rows: Sequence[Sequence[CellType]], width: int, headers: int = 0
) -> list[CellType]:
    """Each column's commonest type. Up to `headers` of the rows may be text and not count."""
    types = []
    for column in range(width):
        counts = Counter(row[column] for row in rows if column < len(row))
        typed = max(TYPED, key=counts.__getitem__)
        if counts[typed] and counts[typed] >= counts[CellType.TEXT] - headers:
            types.append(typed)
        else:
            types.append(CellType.TEXT if counts[CellType.TEXT] else CellType.EMPTY)
    return types


def is_unit(cell: str) -> bool:
    return bool(_UNIT_CELL.fullmatch(cell.strip()))
