"""A Protobuf message as dicts, lists and scalars.

json_format will not do: it leaves out a reading of 0, or spells 64-bit numbers and NaN as text.
"""

from typing import Any

from fqn_worker.datatypes.readings import Cause
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.json_text import too_deep
from fqn_worker.decode.numbers import Numeral
from fqn_worker.decode.times import SECOND, Instant

_MOST_FIELDS = 2**20
"""An empty message takes two bytes, however many fields with defaults it stands for."""

_LONGEST_DECIMAL = 1024

_WRAPPERS = {
    f"google.protobuf.{kind}Value"
    for kind in ("Double", "Float", "Int64", "UInt64", "Int32", "UInt32", "Bool", "String", "Bytes")
}
_CONTAINERS = {"google.protobuf.Struct": "fields", "google.protobuf.ListValue": "values"}


def to_document(message: Any, max_depth: int) -> object:
    """Raises BadRecord past a limit."""
    return _Walk(max_depth).message(message, 0)


class _Walk:
    def __init__(self, max_depth: int) -> None:
        self._max_depth = max_depth
        self._fields_left = _MOST_FIELDS

    def message(self, message: Any, depth: int) -> object:
        descriptor = message.DESCRIPTOR
        name = descriptor.full_name
        if name == "google.protobuf.Timestamp":
            return Instant(message.seconds * SECOND + message.nanos)
        if name in _WRAPPERS:
            return message.value
        if name in _CONTAINERS:
            return self._field(message, descriptor.fields_by_name[_CONTAINERS[name]], depth)
        if name == "google.protobuf.Value":
            kind = message.WhichOneof("kind")
            if kind in (None, "null_value"):
                return None
            return self._field(message, descriptor.fields_by_name[kind], depth)
        if name == "confluent.type.Decimal":
            if len(message.value) > _LONGEST_DECIMAL:
                raise BadRecord(Cause.TOO_LARGE, f"a decimal of {len(message.value)} bytes")
            return Numeral(f"{int.from_bytes(message.value, signed=True)}e{-message.scale}")
        fields = descriptor.fields
        self._enter(depth, len(fields))
        return {field.name: self._field(message, field, depth + 1) for field in fields}

    def _field(self, message: Any, field: Any, depth: int) -> object:
        if field.has_presence and not message.HasField(field.name):
            return None
        value = getattr(message, field.name)
        if field.has_presence or isinstance(value, float | int | str | bytes):
            return self._single(value, field, depth)
        self._enter(depth, len(value))
        if field.message_type is not None and field.message_type.GetOptions().map_entry:
            entry = field.message_type.fields_by_name["value"]
            # A map's own order differs from run to run, and the order of readings must not.
            return {str(key): self._single(value[key], entry, depth + 1) for key in sorted(value)}
        if field.message_type is not None:
            self._check_room(len(value) * len(field.message_type.fields))
        return [self._single(item, field, depth + 1) for item in value]

    def _single(self, value: Any, field: Any, depth: int) -> object:
        if field.message_type is not None:
            return self.message(value, depth)
        if field.enum_type is not None and (known := field.enum_type.values_by_number.get(value)):
            return known.name
        return value

    def _enter(self, depth: int, fields: int) -> None:
        if depth >= self._max_depth:
            raise too_deep(self._max_depth)
        self._check_room(fields)
        self._fields_left -= fields

    def _check_room(self, fields: int) -> None:
        if fields > self._fields_left:
            raise BadRecord(Cause.TOO_LARGE, f"more than {_MOST_FIELDS} fields in one record")
