"""The usual names of columns, and how a name is compared with them."""

import re
import unicodedata
from functools import lru_cache

SURE_TIME = (
    r"(date|event|unix|epoch|utc|local)?(timestamp|time|datetime)(utc|local|string|[mun]?s)?|t?stamp"
    r"|ts|epoch|date|zeit|zeitstempel|uhrzeit|(mess)?datum|fecha|hora|heure|xvalue"
    r"|last(updated|changed)|(created|recorded|measured|received|observed)at"
)
TIME = rf"{SURE_TIME}|t"
"""`T` is as often a temperature."""
YEAR, MONTH, DAY = "y{2,4}|yr|year|jahr", "mm|mo|mon|month|monat", "dd|dy|da|day|tag"
HOUR, MINUTE, SECOND = "hh|hr|hour|stunde", "mm|mn|mi|min|minute", "ss|sec|second"
DAY_OF_YEAR = "doy|dayofyear|[jy]day|julianday"
MILLISECOND = "msec|millitm|millisec(onds?)?"
CALENDAR = f"year|month|day|hour|minute|second|week(day)?|dayofweek|{DAY_OF_YEAR}"
ZONE = r"(.* )?(time ?zone|tz|(utc|gmt) offset)( .*)?"

SENSOR = (
    r"(sensor|device|entity|station|node|mote|machine|meter|series|tag|channel)(id|name|no)?"
    r"|id|key|name|host|metric|measurement|field|variable|parameter|topic"
)
OTHER_SENSOR = (
    r"(sensor|device|stations?|site)(id|no|nr|number|index|code)|mac(address)?|dev(ice)?eui"
    r"|(var|point|item)name|tag(s|path)|serial(no|number)"
)
"""They name the sensor unless the data shows that those above do that alone."""
IDENTIFIER = r"(.* )?(id|no|nr)|index|idx|addr(ess)?"
"""Its whole numbers are names."""

SOLE_VALUE = r"(var|tag|point|item)?value"
VALUE = rf"{SOLE_VALUE}|val|reading|state|wert|messwert|valeur|valor"
COUNTER = (
    r"|id|index|idx|row|no|nr|record|seq|unnamed0|indexlevel0|(entry|record|row)(id|no|number)"
    r"|scan|number|millis"
)
REMARK = r"(status|quality|unit|comment|note|remark|description|flag|label)s?|anomaly|changepoint"
LABEL = (
    r"(.* )?(id|cd|code|qc|qn|flags?|quality|validity|valid|status|ver|\w*version|fw|firmware|table"
    r"|location|lat|lon|lng|latitude|longitude|elevation)( \d+)?"
)
"""Such a column holds no readings, unless it changes as they do."""


def clean(cell: str) -> str:
    """A name without its padding, and with accents stored one way."""
    return unicodedata.normalize("NFC", cell.strip(" \t\0\u00a0\u3000"))


def folded(name: str) -> str:
    """A column's name for comparing with the usual ones: `Time Stamp (UTC)` is `timestamp`."""
    return re.sub(r"[(\[].*|[\W_]", "", clean(name).casefold())


def words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)]


@lru_cache(maxsize=2**12)
def is_named(name: str, usual: str) -> bool:
    """A pattern with a space is compared with the name's words, and any other with it folded."""
    if " " in usual:
        return bool(re.fullmatch(usual, " ".join(words(name))))
    return bool(re.fullmatch(usual, folded(re.sub(r",? ?(GMT|UTC) ?[-+].*", "", name))))
