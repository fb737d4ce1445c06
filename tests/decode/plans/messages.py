"""Fills any Protobuf message at random."""

from google.protobuf.descriptor import FieldDescriptor as Field

from fqn_worker.decode.formats.protobuf.lenient import is_repeated
from tests.decode.plans.documents import NAMES, WORDS

_TEXTS = [*NAMES * 3, *WORDS[:10], "os.type", "bdSeq", "7", '{"a":1}']
_SMALL = [0, 1, 1, 2, 3, 4, 7, 9, 10, 12, 19, 200, 255, 65531]
_VALUES = {
    Field.CPPTYPE_BOOL: [True, False, False],
    Field.CPPTYPE_DOUBLE: [0.0, -0.0, 0.5, 0.999, 21.5, 1767607200.25] * 3 + [float("nan")],
    Field.CPPTYPE_FLOAT: [0.0, -999.9, 21.5],
    Field.CPPTYPE_INT32: [*_SMALL, -3, -(2**31)],
    Field.CPPTYPE_UINT32: [*_SMALL, 2**32 - 1],
    Field.CPPTYPE_INT64: [*_SMALL, -3, 1767607200, -(2**63)],
    Field.CPPTYPE_UINT64: [*_SMALL, 1767607200123, 1767607200123] * 2 + [2**63],
}
_LIKELY = {"resource_metrics", "scope_metrics", "metrics", "data_points", "value", "key", "name"}
_LIKELY |= {"gauge", "sum", "string_value", "alias", "timestamp"}
_RARE = {"exemplars", "key_strindex", "string_value_strindex", "dataset_value", "entity_refs"}


def filled(chance, message, depth=8):
    for field in message.DESCRIPTOR.fields:
        share = 0.9 if field.name in _LIKELY else 0.02 if field.name in _RARE else 0.3
        if field.containing_oneof and message.WhichOneof(field.containing_oneof.name):
            share = 0.15
        if chance.random() < share and (depth > 0 or not field.message_type):
            _fill(chance, message, field, depth - (1 if field.name in _LIKELY else 2))
    return message


def _fill(chance, message, field, depth):
    held, inner = getattr(message, field.name), field.message_type
    if not is_repeated(field):
        if inner:
            filled(chance, held, depth).SetInParent()
        else:
            setattr(message, field.name, _scalar(chance, field))
        return
    for _ in range(chance.choice([1, 1, 2])):
        if inner and inner.GetOptions().map_entry:
            key, value = inner.fields
            if value.message_type:
                filled(chance, held[_scalar(chance, key)], depth)
            else:
                held[_scalar(chance, key)] = _scalar(chance, value)
        elif inner:
            filled(chance, held.add(), depth)
        else:
            held.append(_scalar(chance, field))


def _scalar(chance, field):
    if field.enum_type:
        return chance.choice(field.enum_type.values).number
    if field.type == Field.TYPE_BYTES:
        return chance.choice([b"", b"\1\2", b"\xff", b"1.5", b"\x80" + bytes(8)])
    return chance.choice(_TEXTS if field.type == Field.TYPE_STRING else _VALUES[field.cpp_type])
