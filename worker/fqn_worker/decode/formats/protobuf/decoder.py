"""Protobuf, with its schema in a registry or in a file."""

import base64
import binascii
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from confluent_kafka import schema_registry
from google.protobuf.descriptor_pb2 import FileDescriptorProto

from fqn_worker.datatypes.records import Records
from fqn_worker.decode.formats.protobuf.compiled import MessageTypes
from fqn_worker.decode.formats.protobuf.local import local_message
from fqn_worker.decode.formats.protobuf.messages import MessageReader
from fqn_worker.decode.formats.protobuf.schema import Schema, Source
from fqn_worker.decode.formats.schema_file import Reader, SchemaFileDecoder
from fqn_worker.decode.registry.framed import FramedDecoder

_DEEPEST_TYPE = 32
_LARGEST_SCHEMA = 2**20
"""In bytes, with its imports. The worker does nothing else while it loads one."""


class ProtobufDecoder(FramedDecoder):
    _c_format = "protobuf"
    _schema_form = "serialized"

    def _reader(self, schema: schema_registry.Schema, prefix: bytes) -> Reader:
        loaded = Schema(self._source(schema), _LARGEST_SCHEMA)
        top_level = loaded.messages([loaded.file])[: len(loaded.file.message_type)]
        types = MessageTypes()

        @lru_cache(maxsize=256)
        def reader(indexes: tuple[int, ...], written: bytes) -> MessageReader:
            descriptor = _message_at(top_level, indexes)
            made = MessageReader(descriptor, self._settings.max_depth)
            if self.compiled:
                self.compiled.add_schema(prefix + written, partial(types.of, descriptor))
            return made

        def read(body: bytes) -> object:
            indexes, start = _indexes(body)
            return reader(indexes, body[:start]).read(body[start:])

        return read

    def _source(self, schema: schema_registry.Schema) -> Source:
        references = {reference.name: reference for reference in schema.references or ()}

        def find(name: str) -> Source | None:
            if (reference := references.get(name)) is None:
                return None
            found = self._registry.get_version(
                str(reference.subject), reference.version, True, self._schema_form
            )
            return self._source(found.schema)

        text = (schema.schema_str or "").encode(errors="replace")
        try:
            descriptor = base64.b64decode(text.strip(), validate=True)
        except binascii.Error:  # Some registries answer with text, whatever form is asked for.
            return Source(text, find)
        return Source(FileDescriptorProto.FromString(descriptor), find)


class ProtobufFileDecoder(SchemaFileDecoder):
    _c_format = "protobuf"

    def _reader(self, path: Path) -> Reader:
        descriptor = local_message(path, self._settings)
        reader = MessageReader(descriptor, self._settings.max_depth)
        if self.compiled:
            self.compiled.add_schema(b"", partial(MessageTypes().of, descriptor))
        return reader.read

    def _is_blank(self, records: Records, position: int) -> bool:
        return records.values[position] is None  # A message of all zeros has no bytes.


def _indexes(body: bytes) -> tuple[tuple[int, ...], int]:
    """Which message of the file this is, by an index for each level of nesting; and its start."""
    count, at = _varint(body, 0)
    if count > _DEEPEST_TYPE:
        raise ValueError(f"it has {count} message indexes")
    indexes = []
    for _ in range(count):
        index, at = _varint(body, at)
        indexes.append(index)
    return tuple(indexes) or (0,), at


def _varint(body: bytes, at: int) -> tuple[int, int]:
    """A zigzag number that may not be negative, and where it ends."""
    zigzag = 0
    for place, byte in enumerate(body[at : at + 5]):
        zigzag |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            if zigzag & 1:
                break
            return zigzag >> 1, at + place + 1
    raise ValueError("its message indexes are not valid")


def _message_at(types: Any, indexes: tuple[int, ...]) -> Any:
    for index in indexes:
        if index >= len(types):
            raise ValueError(f"there is no message at {list(indexes)}")
        message = types[index]
        types = message.nested_types
    return message
