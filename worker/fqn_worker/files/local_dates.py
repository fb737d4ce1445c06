"""Dates and times of day as people spell them, rewritten as RFC 3339."""

import re
from dataclasses import dataclass

from fqn_worker.settings.files import DateOrder

_MAX_DATE_CHARS = 80
_TWO_DIGIT_PIVOT = 69
"""As in POSIX: 69 is 1969 and 68 is 2068."""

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
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"(?: ?(?P<half>[ap])\.? ?m\.?)?"
)
_ZONE = r"(?: ?(?P<utc>z|utc|gmt))?(?: ?(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
_TIME = rf"(?:(?:t|_|,? (?:at |- )?){_CLOCK}{_ZONE}(?: utc)?)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"

_NUMERIC = re.compile(
    r"(?P<a>\d{4}|\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{4}|\d\d?)\.?" + _TIME
)
_FIXED = [
    re.compile(pattern)
    for pattern in (
        rf"{_WEEKDAY}{_DAY}(?:[-/ ]|\. ?){_NAME}(?:[-/ ]|, ){_YEAR}{_TIME}",
        rf"{_WEEKDAY}{_NAME}[- ]{_DAY}(?:[- ]|, ?){_YEAR}{_TIME}",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}{_TIME}",
        rf"(?P<year>\d{{4}})[年년] ?(?P<month>\d\d?)[月월] ?(?P<day>\d\d?)[日일]{_TIME}",
        # 20250304 and 20250304100000, which would pass for epoch times.
        r"(?P<year>(?:19|20)\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)"
        rf"(?:[t_ ]?(?P<hour>\d\d):?(?P<minute>\d\d)(?::?(?P<second>\d\d))?{_ZONE})?",
    )
]
_CLOCK_ALONE = re.compile(_CLOCK + _ZONE)


@dataclass(frozen=True, slots=True)
class LocalDate:
    """A cell that has the shape of a date."""

    fields: dict[str, str | None]

    @property
    def needs_order(self) -> bool:
        return "a" in self.fields and len(self.fields["a"] or "") < 4

    @property
    def dotted(self) -> bool:
        return self.fields.get("mark") == "."

    @property
    def short_year(self) -> bool:
        return self.needs_order and len(self.fields["c"] or "") < 4

    @property
    def symmetric(self) -> bool:
        """Whether day and month are equal, so that their order makes no difference."""
        return int(self._date("dmy")[1]) == int(self._date("mdy")[1])

    def rfc3339(self, order: DateOrder | None) -> str:
        """Not checked against the calendar. `order` matters only where `needs_order`."""
        get = self.fields.get
        year, month, day = self._date(order)
        if len(year) == 2:
            year = ("19" if int(year) >= _TWO_DIGIT_PIVOT else "20") + year
        hour = int(get("hour") or 0)
        if get("half") and hour <= 12:
            hour = hour % 12 + (12 if get("half") == "p" else 0)
        clock = f"{hour:02}:{get('minute') or '00'}:{get('second') or '00'}"
        fraction = f".{get('fraction')}" if get("fraction") else ""
        zone = "Z" if get("utc") else ""
        if get("sign"):
            zone = f"{get('sign')}{get('hours'):0>2}:{get('minutes') or '00'}"
        return f"{year}-{month:0>2}-{day:0>2}T{clock}{fraction}{zone}"

    def orders(self) -> list[DateOrder]:
        """Which of day-first and month-first give a month from 1 to 12."""
        both: list[DateOrder] = ["dmy", "mdy"]
        return [order for order in both if 1 <= int(self._date(order)[1]) <= 12]

    def _date(self, order: DateOrder | None) -> tuple[str, str, str]:
        get = self.fields.get
        if "a" not in self.fields:
            return str(get("year")), get("month") or str(_MONTHS[str(get("name"))]), str(get("day"))
        letters = (order or "dmy") if self.needs_order else "ymd"
        parts = dict(zip(letters, (str(get("a")), str(get("b")), str(get("c"))), strict=True))
        return parts["y"], parts["m"], parts["d"]


def parse_local_date(cell: str) -> LocalDate | None:
    if len(cell) > _MAX_DATE_CHARS:
        return None
    text = " ".join(cell.lower().split())
    if found := _NUMERIC.fullmatch(text):
        # 1.2.3 is a version or an address, not a date.
        return LocalDate(found.groupdict()) if len(found["a"]) == 4 or len(found["c"]) > 1 else None
    for pattern in _FIXED:
        if found := pattern.fullmatch(text):
            fields = found.groupdict()
            return LocalDate(fields) if fields.get("name", "may") in _MONTHS else None
    return None


def is_clock(cell: str) -> bool:
    """Whether the cell is a time of day without a date."""
    return bool(_CLOCK_ALONE.fullmatch(" ".join(cell[:_MAX_DATE_CHARS].lower().split())))
