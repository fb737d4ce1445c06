"""A Protobuf message's type in the form that C reads it by."""

from typing import Any

from google.protobuf.descriptor_pb2 import FieldDescriptorProto

from fqn_worker.binding.decode import Fields, Memory, constant, index_fields
from fqn_worker.decode.compiled import Unsupported
from fqn_worker.decode.formats.protobuf.lenient import is_repeated, reachable
from fqn_worker.decode.formats.protobuf.well_known import meaning_in_c

_LAYOUTS = {"BOOL": "boolean", "STRING": "bytes"}
_BITS = 64


class MessageTypes:
    """Compiles each type once, however many messages hold it."""

    def __init__(self) -> None:
        self._compiled: dict[str, Any] = {}

    def of(self, descriptor: Any, memory: Memory) -> Any:
        """Always give the same memory. Raises Unsupported."""
        new = [each for each in reachable(descriptor) if each.full_name not in self._compiled]
        message = {"layout": constant("record")}
        types = self._compiled | {each.full_name: memory.struct("type", message) for each in new}
        for each in new:
            _fill(types[each.full_name], each, types, memory)
        self._compiled = types
        return types[descriptor.full_name]


def _fill(compiled: Any, descriptor: Any, types: dict[str, Any], memory: Memory) -> None:
    is_entry = descriptor.GetOptions().map_entry
    bits = _bits(descriptor)
    fields: list[Fields] = []
    for field in descriptor.fields:
        is_nullable = field.has_presence and not is_entry
        if not (is_nullable or is_repeated(field)) and field.default_value:
            raise Unsupported("a field that is not set is not zero")
        fields.append(
            {
                "name": memory.text(field.name),
                "json_name": memory.text(field.json_name),
                "type": _type_of(field, types, memory),
                "number": field.number,
                "repeated": is_repeated(field),
                "nullable": is_nullable,
                "bit": bits.get(field.name, 0),
            }
        )
    compiled.meaning = constant("map_entry" if is_entry else meaning_in_c(descriptor))
    compiled.count, compiled.fields = len(fields), memory.array("fqn_field", fields)
    index_fields(compiled, memory)


def _bits(descriptor: Any) -> dict[str, int]:
    """By field: one for each oneof and, while they last, for each other that may come only once."""
    groups = [oneof.fields for oneof in descriptor.oneofs if len(oneof.fields) > 1]
    if len(groups) > _BITS:
        raise Unsupported(f"a message has over {_BITS} oneofs")
    grouped = {field.name for group in groups for field in group}
    groups += [[f] for f in descriptor.fields if not (is_repeated(f) or f.name in grouped)]
    return {field.name: 1 << place for place, group in enumerate(groups[:_BITS]) for field in group}


def _type_of(field: Any, types: dict[str, Any], memory: Memory) -> Any:
    layout = FieldDescriptorProto.Type.Name(field.type).removeprefix("TYPE_")
    if layout == "MESSAGE":
        return types[field.message_type.full_name]
    name = field.enum_type.full_name if field.enum_type else f" {layout}"
    if name not in types:
        values = field.enum_type.values if field.enum_type else ()
        symbols = [{"name": memory.text(value.name), "number": value.number} for value in values]
        fields = {"count": len(symbols), "fields": memory.array("fqn_field", symbols)}
        types[name] = memory.struct(
            "type", fields | {"layout": constant(_LAYOUTS.get(layout, layout))}
        )
    return types[name]
