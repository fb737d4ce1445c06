"""Dates as people spell them, a column at a time.

A cell's shape is its text with every digit made a 1. A column has few shapes, so each is matched
once, and that tells where the fields are in all its cells.
"""

import re
from collections import defaultdict
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.table import Cells, find_new_shapes, read_field
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import NO_TIME
from fqn_worker.files.cells.rows import distinct_texts
from fqn_worker.settings.files import DateOrder

_ONES = bytes.maketrans(b"023456789", b"1" * 9)
_MAX_DATE_CHARS = 100
_TWO_DIGIT_PIVOT = 69
"""As in POSIX: 69 is 1969 and 68 is 2068."""
_FIRST_YEAR, _LAST_YEAR = 1678, 2261
_MONTH_STARTS = np.arange("1678-01", "2262-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)

_MONTH_NAMES = (  # English, German, French, Spanish, Italian, Dutch and Portuguese.
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # Starts both juin and juillet.
}

_CLOCK = (
    r"(?P<hour>11?)(?:(?P<colon>[-:.h]?)(?P<minute>11|(?<=:)1)"
    r"(?:(?P=colon)(?P<second>11|(?<=:)1)(?:[.,:]?(?P<fraction>1+))?)?)?"
    r"(?:\s*(?P<half>[ap])(?:\.?\s?m)?\b\.?)?"
)
_ZONE = (
    r"(?:\s*(?P<zone>[a-z]{1,5}|[a-z]+/[a-z_/-]+))?"
    r"(?:\s*(?P<sign>[-+])(?P<hours>11?):?(?P<minutes>11)?(?:\s[a-z]{3,5})?)?(?:\s?[(\[].*[)\]])?"
)
_INTERVAL_END = r"(?:\s-\s1.*|/1111-.*)?"
_TIME = rf"(?:(?:[t_:-]|,?\s+(?:at\s|-\s)?){_CLOCK}{_ZONE}{_INTERVAL_END})?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>11?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>1111|11)"
_NUMERIC = r"(?P<a>11?)(?P<mark>[-/.])\s?(?P<b>11?)(?P=mark)\s?(?P<c>1111|11)\.?"
_FORMS = (
    rf"(?P<year>1111)(?P<dash>[-/.])\s?(?P<month>11?)(?P=dash)\s?(?P<day>11?)\.?{_TIME}",
    rf"{_WEEKDAY}{_NUMERIC}{_TIME}",
    rf"(?=11?:){_CLOCK},?\s+{_NUMERIC}",
    rf"{_WEEKDAY}{_DAY}[-/.\s]?\s*{_NAME}[-/,\s]?\s*{_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_NAME}[-/\s]+{_DAY}[-/,\s]+{_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_NAME}\s+{_DAY}\s+{_CLOCK}{_ZONE}\s+(?P<year>1111)",
    rf"(?P<year>1111)[-/\s]{_NAME}[-/\s]{_DAY}{_TIME}",
    rf"(?P<year>1111)[年년]\s?(?P<month>11?)[月월]\s?(?P<day>11?)[日일]{_TIME}",
    # As columns of year, month and day, or of year and day, are joined.
    rf"{_YEAR}#(?P<month>11?)#(?P<day>11?){_TIME}",
    rf"(?P<ordinal>){_YEAR}#(?P<day>1{{1,3}}){_TIME}",
    rf"(?P<compact>)(?P<year>1111)(?P<month>11)(?P<day>11)(?:(?:[t_\s-]|(?=11)){_CLOCK}{_ZONE})?",
)


@lru_cache(maxsize=2**12)
def match(shape: str) -> re.Match[str] | None:
    for form in _FORMS if "1" in shape and len(shape) <= _MAX_DATE_CHARS else ():
        if found := re.fullmatch(rf"{form}\s*", shape, re.IGNORECASE):
            return found if found.groupdict().get("name", "may").lower() in _MONTHS else None
    return None


def shape_of(cell: str) -> re.Match[str] | None:
    return match(re.sub("[0-9]", "1", cell))


def is_clock(cell: str) -> bool:
    return bool(re.fullmatch(_CLOCK + _ZONE, re.sub("[0-9]", "1", cell), re.IGNORECASE))


class Dates:
    """A column's cells, grouped by shape."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        changes = np.flatnonzero(find_new_shapes(cells))
        shapes = ByteColumn.of(cell.translate(_ONES) for cell in cells.take(changes))
        codes, texts = distinct_texts(shapes)
        codes = codes.repeat(np.diff(changes, append=len(cells)))
        self.shapes = [
            (found, np.flatnonzero(codes == code))
            for code, found in enumerate(map(match, texts))
            if found
        ]
        """Those that are a date's, each with its rows."""

    def times(self, order: DateOrder) -> NDArray[np.int64]:
        """Nanoseconds as if any zone that is named were UTC; NO_TIME for what is no real date."""
        times = np.full(len(self.cells), NO_TIME)
        for shape, rows in self.shapes:
            times[rows] = _times(shape, self.cells.take(rows), order)
        return times

    def zones(self) -> dict[str, NDArray[np.intp]]:
        """The rows, by the zone that they name, which may be none."""
        parts = defaultdict(list)
        for shape, rows in self.shapes:
            parts["UTC" if shape.groupdict().get("sign") else zone_of(shape)].append(rows)
        return {name: np.sort(np.concatenate(rows), kind="stable") for name, rows in parts.items()}


def zone_of(shape: re.Match[str]) -> str:
    return shape.groupdict("").get("zone", "")


def needs_order(shape: re.Match[str]) -> bool:
    """Whether only the date order tells its day from its month."""
    return "a" in shape.groupdict()


def _times(found: re.Match[str], cells: Cells, order: DateOrder) -> NDArray[np.int64]:
    fields = found.groupdict("")

    def number(group: str) -> NDArray[np.int32]:
        if not fields.get(group):
            return np.zeros(len(cells), np.int32)
        start = len(found.string[: found.start(group)].encode("utf-8", "surrogatepass"))
        return read_field(cells, start, len(fields[group][:9]))

    groups = {"y": "year", "m": "month", "d": "day"}
    groups |= zip(order, "abc", strict=True) if needs_order(found) else {}
    year, month, day = number(groups["y"]), number(groups["m"]), number(groups["d"])
    if len(fields[groups["y"]]) <= 2:
        year += np.where(year >= _TWO_DIGIT_PIVOT, 1900, 2000)
    month += 1 if "ordinal" in fields else _MONTHS.get(fields.get("name", "").lower(), 0)
    hour, minute, second = number("hour"), number("minute"), number("second")
    if half := fields["half"].lower():
        hour = np.where(hour <= 12, hour % 12 + 12 * (half == "p"), hour)
    clock, months = hour * 3600 + minute * 60 + second, (year - _FIRST_YEAR) * 12 + month - 1
    days = _MONTH_STARTS.take(months, mode="clip") + (day - 1)
    first, last = (1900, 2099) if "compact" in fields else (_FIRST_YEAR, _LAST_YEAR)
    real = (year >= first) & (year <= last) & (month >= 1) & (month <= 12) & (day >= 1)
    real &= days < _MONTH_STARTS.take(months + (12 if "ordinal" in fields else 1), mode="clip")
    real &= (minute < 60) & (second <= 60) & (clock <= 86_400)
    if sign := fields.get("sign"):
        hours, minutes = number("hours"), number("minutes")
        real &= (hours < 24) & (minutes < 60)
        clock += (hours * 3600 + minutes * 60) * (1 if sign == "-" else -1)
    fraction = number("fraction") * 10 ** (9 - len(fields["fraction"][:9]))
    return np.where(real, (days * 86_400 + clock) * 10**9 + fraction, NO_TIME)
