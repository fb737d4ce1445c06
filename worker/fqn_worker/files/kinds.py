"""What a cell, a column and a column's name look like."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto

from fqn_worker.files.numbers import is_gap, possible_marks
from fqn_worker.files.spellings import is_clock, spelling


class Kind(Enum):
    EMPTY = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()


TYPED = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)

TIME_NAMES = re.compile(
    r"(date|event|unix|epoch|utc|local)?(timestamp|time)(utc|local|s|ms|us|ns)?|ts|t|epoch|date"
    r"|zeit|zeitstempel|uhrzeit|datum|fecha|hora|heure|(last)(updated|changed)"
    r"|(created|recorded|measured)at"
)
SENSOR_NAMES = re.compile(
    r"(sensor|device|entity|station|node|mote|machine|meter|series|tag|channel)(id|name|no)?"
    r"|id|key|name|host|metric|measurement|field|variable|parameter|topic"
)
VALUE_NAMES = re.compile(r"value|val|reading|state|wert|messwert|valeur|valor")
COUNTER_NAMES = re.compile(r"id|index|idx|row|no|nr|record|seq|unnamed0")
REMARK_NAMES = re.compile(
    r"(status|quality|unit|comment|note|remark|description|flag|label)s?|anomaly|changepoint"
)

_UNIT = (
    r"[°º]\s?[cfk]?|[℃℉%‰]|%\s?rh|deg\s?[cf]?|celsius|fahrenheit|[cfk]|ppm|ppb|psi|rpm|lux|lx|dbm?"
    r"|[kmhµμ]?(pa|bar|v|a|w|wh|hz|g|l|m|s)|cm|min|h|utc|(mm|m|km|l|m3|m³)/(s|min|h)|[µμum]g/m[3³]"
)
_UNIT_CELL = re.compile(rf"{_UNIT}|\[.*\]|\(.*\)|-", re.IGNORECASE)
_WITH_UNIT = re.compile(rf"-?\d+(?:[.,]\d+\s?|\s|(?=[°℃%]))(?:{_UNIT})", re.IGNORECASE)


def kind_of(cell: str) -> Kind:
    if is_gap(cell):
        return Kind.EMPTY
    # `21.5 °C` is a value to be reported as bad, not the name of a sensor.
    if possible_marks(cell) or _WITH_UNIT.fullmatch(cell.strip()):
        return Kind.NUMBER
    if spelling(cell):
        return Kind.DATE
    return Kind.CLOCK if is_clock(cell) else Kind.TEXT


def column_kinds(rows: Sequence[Sequence[Kind]], width: int, headers: int = 0) -> list[Kind]:
    """Each column's commonest kind. Up to `headers` of the rows may be text and not count."""
    kinds = []
    for column in range(width):
        counts = Counter(row[column] for row in rows if column < len(row))
        typed = max(TYPED, key=counts.__getitem__)
        if counts[typed] and counts[typed] >= counts[Kind.TEXT] - headers:
            kinds.append(typed)
        else:
            kinds.append(Kind.TEXT if counts[Kind.TEXT] else Kind.EMPTY)
    return kinds


def is_unit(cell: str) -> bool:
    return bool(_UNIT_CELL.fullmatch(cell.strip()))


def clean(cell: str) -> str:
    """A name without its padding, and with accents stored one way."""
    return unicodedata.normalize("NFC", cell.strip(" \t\0\u00a0\u3000"))


def folded(name: str) -> str:
    """A column's name for comparing with the usual ones: `Time Stamp (UTC)` is `timestamp`."""
    return re.sub(r"[(\[].*|[\W_]", "", clean(name).casefold())
