"""The usual names of columns, and how a name is compared with them."""

import re
import unicodedata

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


def clean(cell: str) -> str:
    """A name without its padding, and with accents stored one way."""
    return unicodedata.normalize("NFC", cell.strip(" \t\0\u00a0\u3000"))


def folded(name: str) -> str:
    """A column's name for comparing with the usual ones: `Time Stamp (UTC)` is `timestamp`."""
    return re.sub(r"[(\[].*|[\W_]", "", clean(name).casefold())
