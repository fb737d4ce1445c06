"""Zones as files name them, and local times in UTC."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.table import Cells
from fqn_worker.datatypes.zones import parse_zone

_LETTERS = (
    "0 Z UT UTC GMT WET, 1 CET MEZ WEST BST, 2 CEST MESZ EET SAST, 3 EEST MSK, 8 AWST HKT SGT,"
    "9 JST KST, 9.5 ACST, 10 AEST, 10.5 ACDT, 11 AEDT, 12 NZST, 13 NZDT, -3 ADT, -4 EDT AST,"
    "-5 EST CDT, -6 CST MDT, -7 MST PDT, -8 PST AKDT, -9 AKST, -10 HST"
)
_HOURS = {
    name: float(hours) for hours, *names in map(str.split, _LETTERS.split(",")) for name in names
}
_SEASONS = {
    "EST/EDT": "America/New_York",
    "CST/CDT": "America/Chicago",
    "MST/MDT": "America/Denver",
    "PST/PDT": "America/Los_Angeles",
    "GMT/BST": "Europe/London",
    "CET/CEST": "Europe/Berlin",
}
SHARED = ("AST", "BST", "CST")
"""Letters that are also in use far from where this table puts them."""

_QUARTER_HOUR, _HOUR = 900 * 10**9, 3600 * 10**9


def named_zone(name: str, given: tzinfo | None = None) -> tzinfo | None:
    """None if it is unknown. The `given` zone says what its own letters mean, and unknown ones."""
    for month in (1, 7) if given else ():
        moment = datetime(2025, month, 1, tzinfo=given)
        if moment.tzname() == name.upper():
            return timezone(moment.utcoffset() or timedelta())
    if name.upper() in _HOURS:
        return timezone(timedelta(hours=hours)) if (hours := _HOURS[name.upper()]) else UTC
    with suppress(ValueError):
        return parse_zone(name)
    return given if name.isupper() or name.endswith(" Time") else None


def zone_in(heading: str) -> str:
    """The zone in a heading such as `Date Time, GMT-05:00` or `time_utc`; else nothing."""
    if found := re.search(r"(?i)(?:utc|gmt|\() ?([-+])(\d\d?):?([0-5]\d)?", heading):
        return f"{found[1]}{found[2]:0>2}:{found[3] or '00'}"
    if found := re.search(r"\(([A-Z][A-Za-z. ]+ (?:Standard|Daylight|Summer) Time)\)", heading):
        words = found[1].split()
        is_american = len(words) == 3 and words[0] in ("Eastern", "Central", "Mountain", "Pacific")
        return "".join(word[0] for word in words) if is_american else found[1]
    if found := re.search(r"\(([A-Z]{2,3}T)(?:[/ ]([A-Z]{2,3}T))?\)", heading):
        letters = "/".join(filter(None, found.groups()))
        return _SEASONS.get(letters, letters)
    words = re.findall(
        r"[A-Z][a-z]+/[A-Z][\w/-]+|(?<![A-Z])[A-Z]{3,4}(?=\b|_|[A-Z][a-z])|utc|gmt", heading
    )
    return next((word for word in words if named_zone(word)), "")


def zone_above(preamble: list[str]) -> str:
    """The zone that a line gives as such, or that stands below such a heading."""
    for text, below in zip(preamble, [*preamble[1:], ""], strict=False):
        rest, announces = re.subn(r"(?i)time.?zone|(utc|gmt).?offset", "", text)
        if announces:
            return next(filter(named_zone, filter(None, map(zone_in, (rest, below)))), "")
    return ""


class LocalClock:
    """When clocks go back an hour comes twice, and each sensor's order tells the two apart."""

    def __init__(self, step: int) -> None:
        self._step = step
        """The usual time between a sensor's rows; negative if the newest is first."""
        self._last: dict[bytes, int] = {}

    def utc(self, local: NDArray[np.int64], zone: tzinfo, sensors: Cells) -> NDArray[np.int64]:
        if isinstance(zone, timezone):
            return local - zone.utcoffset(None) // timedelta(seconds=1) * 10**9
        quarters, places = np.unique(local // _QUARTER_HOUR, return_inverse=True)
        moments = (quarters * 900).astype("M8[s]").tolist()
        offsets = [[zone.utcoffset(m.replace(fold=fold)) for m in moments] for fold in (0, 1)]
        early, late = local - np.array(offsets, "m8[ns]").view(np.int64)[:, places]
        sign = -1 if self._step < 0 else 1
        slack = -1 if abs(self._step) >= _HOUR else _HOUR // 60
        for row in np.flatnonzero(early < late).tolist():
            first, second = (early.item(row), late.item(row))[::sign]
            behind = (self._last.get(sensors[row], first - sign * _HOUR) - first) * sign
            early[row] = self._last[sensors[row]] = second if slack < behind < 3 * _HOUR else first
        return np.asarray(early)
