"""The messages that stand for one value, and not for an object of their fields."""

from collections.abc import Callable
from contextlib import suppress
from operator import itemgetter
from typing import Any

from fqn_worker.decode.decimals import BoxedDecimal
from fqn_worker.decode.formats.scalars import (
    LONGEST_NUMBER,
    decimal_from_bytes,
    variable_scale_decimal,
)
from fqn_worker.decode.numbers import Numeral, exact_number
from fqn_worker.decode.times import SECOND, Instant

Meaning = Callable[[dict[str, Any]], object]

_WRAPPED = ("Double", "Float", "Int64", "UInt64", "Int32", "UInt32", "Bool", "String", "Bytes")


def _timestamp(fields: dict[str, Any]) -> object:
    match fields:
        case {"seconds": int(seconds), "nanos": int(nanoseconds)}:
            return Instant(seconds * SECOND + nanoseconds)
    return fields


def _confluent_decimal(fields: dict[str, Any]) -> object:
    match fields:
        case {"value": bytes(unscaled), "scale": int(scale)}:
            if len(unscaled) > LONGEST_NUMBER:
                return decimal_from_bytes(unscaled, scale)
            return Numeral(f"{int.from_bytes(unscaled, signed=True)}e{-scale}")
    return fields


def _google_decimal(fields: dict[str, Any]) -> object:
    text = fields.get("value") or "0"
    if isinstance(text, str) and exact_number(text) is not None:
        with suppress(ArithmeticError):
            return {"value": BoxedDecimal(text)}
    return fields


def _value(fields: dict[str, Any]) -> object:
    kinds = (value for name, value in fields.items() if name != "null_value")
    return next((value for value in kinds if value is not None), None)


_MEANINGS: dict[str, Meaning] = {
    **{f"google.protobuf.{kind}Value": itemgetter("value") for kind in _WRAPPED},
    "google.protobuf.Timestamp": _timestamp,
    "google.protobuf.Struct": itemgetter("fields"),
    "google.protobuf.ListValue": itemgetter("values"),
    "google.protobuf.Value": _value,
    "google.type.Decimal": _google_decimal,
    "confluent.type.Decimal": _confluent_decimal,
}
_IN_C = {
    **{f"google.protobuf.{kind}Value": "wrapper" for kind in _WRAPPED},
    "google.protobuf.Timestamp": "time",
    "confluent.type.Decimal": "decimal",
}


def meaning(descriptor: Any) -> Meaning | None:
    if descriptor.name == "VariableScaleDecimal":  # Connect nests it in whichever message has one.
        return variable_scale_decimal
    return _MEANINGS.get(descriptor.full_name)


def meaning_in_c(descriptor: Any) -> str:
    """An fqn_meaning."""
    return _IN_C.get(descriptor.full_name, "unknown") if meaning(descriptor) else "itself"
