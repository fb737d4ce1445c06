"""Protobuf with a schema id. Message classes are built from the registry's descriptors."""

import base64
from functools import cache
from typing import Any

from confluent_kafka.schema_registry import Schema
from confluent_kafka.schema_registry.protobuf import ProtobufDeserializer
from google.protobuf import descriptor_pool, message_factory
from google.protobuf.descriptor_pb2 import FileDescriptorProto

from fqn_worker.decode.formats.protobuf.fields import to_document
from fqn_worker.decode.registry.framed import NO_SUBJECT, FramedDecoder, Reader

_DEEPEST_TYPE = 32


class ProtobufDecoder(FramedDecoder):
    _schema_form = "serialized"

    def _reader(self, schema: Schema) -> Reader:
        pool = descriptor_pool.DescriptorPool()
        file = self._load("<record>", schema, pool, set())

        @cache
        def deserializer(indexes: tuple[int, ...]) -> Any:
            descriptor = pool.FindMessageTypeByName(_type_name(file, indexes))
            message: Any = message_factory.GetMessageClass(descriptor)
            return ProtobufDeserializer(message, NO_SUBJECT)

        def read(framed: bytes, start: int) -> object:
            message = deserializer(_indexes(framed, start))(framed, None)
            return to_document(message, self._settings.max_depth)

        return read

    def _load(self, name: str, schema: Schema, pool: Any, loaded: set[str]) -> FileDescriptorProto:
        file = FileDescriptorProto.FromString(base64.b64decode(schema.schema_str or ""))
        file.name = name
        references = {reference.name: reference for reference in schema.references or ()}
        for needed in file.dependency:
            reference = references.get(needed)
            if reference is None or needed.startswith("google/protobuf/"):
                _load_built_in(needed, pool, loaded)
            elif needed not in loaded:
                loaded.add(needed)
                found = self._registry.get_version(
                    str(reference.subject), reference.version, True, self._schema_form
                )
                self._load(needed, found.schema, pool, loaded)
        pool.Add(file)
        return file


def _load_built_in(name: str, pool: Any, loaded: set[str]) -> None:
    """Well-known types, which registries do not hold. Importing the deserializer loads them."""
    if name not in loaded:
        loaded.add(name)
        file = descriptor_pool.Default().FindFileByName(name)
        for needed in file.dependencies:
            _load_built_in(needed.name, pool, loaded)
        pool.AddSerializedFile(file.serialized_pb)


def _indexes(framed: bytes, at: int) -> tuple[int, ...]:
    """Which message of the file this is: a count, then an index for each level of nesting."""
    count, at = _varint(framed, at)
    if count > _DEEPEST_TYPE:
        raise ValueError(f"it has {count} message indexes")
    indexes = []
    for _ in range(count):
        index, at = _varint(framed, at)
        indexes.append(index)
    return tuple(indexes) or (0,)


def _varint(framed: bytes, at: int) -> tuple[int, int]:
    """A zigzag number that may not be negative, and where it ends."""
    zigzag = 0
    for place, byte in enumerate(framed[at : at + 5]):
        zigzag |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            if zigzag & 1:
                break
            return zigzag >> 1, at + place + 1
    raise ValueError("its message indexes are not valid")


def _type_name(file: FileDescriptorProto, indexes: tuple[int, ...]) -> str:
    parts = [file.package] if file.package else []
    types = file.message_type
    for index in indexes:
        if index >= len(types):
            raise ValueError(f"there is no message at {list(indexes)}")
        parts.append(types[index].name)
        types = types[index].nested_type
    return ".".join(parts)
