"""Schemas and records for the registry formats, written without the code under test."""

import base64
import io
from typing import Any

import fastavro
from google.protobuf import descriptor_pool, message_factory, text_format
from google.protobuf.descriptor_pb2 import FileDescriptorProto

from tests.support.registry import MockRegistry, frame


def avro_record(name: str = "Reading", /, **fields: object) -> dict[str, Any]:
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": name, "fields": listed}


def avro_framed(registry: MockRegistry, schema: Any, datum: object) -> bytes:
    body = io.BytesIO()
    fastavro.schemaless_writer(body, schema, datum)
    return frame(registry.register("avro", schema), body.getvalue())


def zigzag(number: int) -> bytes:
    """Avro's long."""
    body = io.BytesIO()
    fastavro.schemaless_writer(body, "long", number)
    return body.getvalue()


def delimited(number: int, content: bytes) -> bytes:
    """A Protobuf field of text, bytes or a message."""
    head = bytearray()
    for rest in (number << 3 | 2, len(content)):
        while rest > 0x7F:
            head.append(rest & 0x7F | 0x80)
            rest >>= 7
        head.append(rest)
    return bytes(head) + content


def proto_text(file: FileDescriptorProto) -> str:
    return base64.b64encode(file.SerializeToString()).decode()


def proto_field(name: str, number: int, kind: str, more: str = "") -> str:
    """A field of a descriptor in text form. A kind that starts with a dot is a type's name."""
    typed = f'type_name: "{kind}"' if kind.startswith(".") else f"type: TYPE_{kind.upper()}"
    return f'field {{ name: "{name}" number: {number} {typed} {more} }}'


REPEATED = "label: LABEL_REPEATED"
_SCALARS = ["bool", "bytes", "int32", "uint32", "uint64", "sint32", "sint64"]
_SCALARS += ["fixed32", "fixed64", "sfixed32", "sfixed64"]

_UNIT = f"""
    name: "unit.proto" package: "lab" syntax: "proto3"
    message_type {{ name: "Device" {proto_field("id", 1, "string")} }}
    enum_type {{ name: "Kind" value {{ name: "AIR" number: 0 }} value {{ name: "OIL" number: 1 }} }}
"""

_READING = f"""
    name: "reading.proto" package: "lab" syntax: "proto3"
    dependency: ["unit.proto", "google/protobuf/timestamp.proto", "google/protobuf/wrappers.proto",
                 "google/protobuf/struct.proto", "confluent/type/decimal.proto"]
    message_type {{
        name: "Reading"
        {proto_field("value", 1, "double")}
        {proto_field("timestamp", 2, ".google.protobuf.Timestamp")}
        {proto_field("device", 3, ".lab.Device")}
        {proto_field("kind", 4, ".lab.Kind")}
        {proto_field("wrapped", 5, ".google.protobuf.DoubleValue")}
        {proto_field("maybe", 6, "double", "oneof_index: 0 proto3_optional: true")}
        {proto_field("samples", 7, "float", REPEATED)}
        {proto_field("by_name", 8, ".lab.Reading.ByNameEntry", REPEATED)}
        {proto_field("children", 9, ".lab.Reading", REPEATED)}
        {proto_field("extra", 10, ".google.protobuf.Struct")}
        {proto_field("count", 11, "int64")}
        {proto_field("exact", 12, ".confluent.type.Decimal")}
        oneof_decl {{ name: "_maybe" }}
        nested_type {{
            name: "ByNameEntry" options {{ map_entry: true }}
            {proto_field("key", 1, "string")} {proto_field("value", 2, "double")}
        }}
    }}
    message_type {{
        name: "Outer"
        nested_type {{ name: "Inner" {proto_field("value", 5, "sint32")} }}
    }}
    message_type {{
        name: "Kinds"
        {" ".join(proto_field(kind, 20 + n, kind) for n, kind in enumerate(_SCALARS))}
        {proto_field("one", 1, "string", "oneof_index: 0")}
        {proto_field("other", 2, ".lab.Device", "oneof_index: 0")}
        {proto_field("kinds", 3, ".lab.Kind", REPEATED)}
        {proto_field("loose", 4, "sint64", REPEATED + " options { packed: false }")}
        {proto_field("devices", 5, ".lab.Kinds.DevicesEntry", REPEATED)}
        {proto_field("numbered", 6, ".lab.Kinds.NumberedEntry", REPEATED)}
        oneof_decl {{ name: "choice" }}
        nested_type {{
            name: "DevicesEntry" options {{ map_entry: true }}
            {proto_field("key", 1, "string")} {proto_field("value", 2, ".lab.Device")}
        }}
        nested_type {{
            name: "NumberedEntry" options {{ map_entry: true }}
            {proto_field("key", 1, "int32")} {proto_field("value", 2, "float")}
        }}
    }}
"""


class Lab:
    """A Protobuf file with a reference and most kinds of field, and its message classes."""

    def __init__(self, registry: MockRegistry) -> None:
        import confluent_kafka.schema_registry.protobuf  # noqa: F401  (loads the well-known types)

        unit, reading = (text_format.Parse(t, FileDescriptorProto()) for t in (_UNIT, _READING))
        self._pool = descriptor_pool.DescriptorPool()
        for name in reading.dependency[1:]:
            self._pool.AddSerializedFile(
                descriptor_pool.Default().FindFileByName(name).serialized_pb
            )
        self._pool.Add(unit)
        self._pool.Add(reading)
        registry.register("unit.proto", proto_text(unit), "PROTOBUF")
        reference = {"name": "unit.proto", "subject": "unit.proto", "version": 1}
        self.id = registry.register("lab", proto_text(reading), "PROTOBUF", [reference])

    def type(self, name: str = "Reading") -> Any:
        return message_factory.GetMessageClass(self._pool.FindMessageTypeByName(f"lab.{name}"))

    def framed(self, **fields: object) -> bytes:
        return frame(self.id, b"\0" + self.type()(**fields).SerializeToString(deterministic=True))
