"""Avro's logical types, as conversions that never fail.

fastavro's own refuse a whole record for one extreme time or one empty UUID, and lack some types.
"""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import partial
from typing import Any, NamedTuple
from uuid import UUID

from fqn_worker.decode.formats.scalars import (
    Opaque,
    decimal_from_bytes,
    text_or_bytes,
    variable_scale_decimal,
)
from fqn_worker.decode.times import Instant

CONVERTED = "fqn-converted"
"""A logical type of our own, whose schema carries the conversion of its values."""

_CONNECT_DECIMAL = "org.apache.kafka.connect.data.Decimal"
_VARIABLE_DECIMAL = "io.debezium.data.VariableScaleDecimal"
_NANOSECONDS_IN = {"millis": 10**6, "micros": 1000, "nanos": 1}
_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)


class Conversion(NamedTuple):
    convert: Callable[[Any], object]
    meaning: str = "no_number"
    """What C makes of the same value: an fqn_meaning."""
    factor: int = 0


def conversion(schema: dict[str, Any], full_name: str | None, zone: tzinfo) -> Conversion | None:
    """What to make of a type's values; a string's come as bytes. None leaves them as they are."""
    kind, logical = schema["type"], schema.get("logicalType")
    if kind in ("bytes", "fixed") and (scale := _scale(schema)) is not None:
        in_c = ("decimal", scale) if abs(scale) < 2**31 else ("unknown", 0)
        return Conversion(partial(decimal_from_bytes, scale=scale), *in_c)
    if kind == "record" and _VARIABLE_DECIMAL in (full_name, schema.get("connect.name")):
        return Conversion(variable_scale_decimal, "unknown")
    match kind, str(logical).split("-"):
        case "string", ["uuid"]:
            return Conversion(_uuid_from_text, "uuid")
        case "string", _:
            return Conversion(text_or_bytes, "itself")
        case "bytes" | "fixed", ["decimal"]:
            return Conversion(lambda _: Opaque("a decimal with no valid scale"))
        case "fixed", ["uuid"] if schema.get("size") == 16:
            return Conversion(lambda data: UUID(bytes=data))
        case "long", ["timestamp", unit] if unit in _NANOSECONDS_IN:
            return _of_timestamps(_NANOSECONDS_IN[unit], None)
        case "long", ["local", "timestamp", unit] if unit in _NANOSECONDS_IN:
            return _of_timestamps(_NANOSECONDS_IN[unit], zone)
        case "int", ["date"]:
            return Conversion(_date)
        case ("int", ["time", "millis"]) | ("long", ["time", "micros"]):
            return Conversion(lambda _: Opaque("a time of day"))
        case "fixed", ["duration"]:
            return Conversion(lambda _: Opaque("a duration"))
    return None


def _scale(schema: dict[str, Any]) -> int | None:
    """A decimal's scale. Its precision is not needed, and is often missing or too small."""
    scale: Any = None
    if schema.get("logicalType") == "decimal":
        scale = schema.get("scale", 0)
    elif schema.get("connect.name") == _CONNECT_DECIMAL:
        with suppress(KeyError, TypeError):
            scale = schema["connect.parameters"]["scale"]
    with suppress(ValueError):
        return int(str(scale))
    return None


def _uuid_from_text(data: bytes) -> object:
    try:
        return UUID(data.decode())
    except ValueError:
        return text_or_bytes(data)


def _of_timestamps(unit: int, zone: tzinfo | None) -> Conversion:
    meaning = "time" if zone in (None, UTC) else "no_number"
    return Conversion(partial(_timestamp, unit=unit, zone=zone), meaning, unit)


def _timestamp(count: int, unit: int, zone: tzinfo | None) -> object:
    """`zone` is that of a local time. A datetime has no nanoseconds, and only 9,999 years."""
    try:
        moment = _EPOCH + count * unit // 1000 * _MICROSECOND
    except OverflowError:
        return Instant(count * unit)
    if unit > 1:
        return moment if zone else moment.replace(tzinfo=UTC)
    offset = zone.utcoffset(moment) if zone else None
    return Instant(count - (offset or timedelta()) // _MICROSECOND * 1000)


def _date(days: int) -> object:
    try:
        return date.fromordinal(_EPOCH.toordinal() + days)
    except (ValueError, OverflowError):
        return Opaque(f"day {days} of the epoch")
