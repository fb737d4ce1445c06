"""Avro, with its schema in a registry or in a file."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from confluent_kafka.schema_registry import Schema
from fastavro.schema import UnknownType, fingerprint, to_parsing_canonical_form

from fqn_worker.decode.formats.avro.reader import AvroReader
from fqn_worker.decode.formats.schema_file import Reader, SchemaFileDecoder, read_schema
from fqn_worker.decode.registry.framed import FramedDecoder


class AvroDecoder(FramedDecoder):
    _c_format = "avro"

    def _reader(self, schema: Schema, prefix: bytes) -> Reader:
        schemas = list(self._with_references(schema, set()))
        if schemas[-1] in ("bytes", {"type": "bytes"}):  # Confluent writes these with no length.
            return bytes
        reader = AvroReader(schemas, self._settings)
        if self.compiled:
            self.compiled.add_schema(prefix, reader.compile)
        return reader.read

    def _with_references(self, schema: Schema, seen: set[object]) -> Iterator[Any]:
        for reference in schema.references or ():
            if (reference.subject, reference.version) not in seen:
                seen.add((reference.subject, reference.version))
                found = self._registry.get_version(str(reference.subject), reference.version, True)
                yield from self._with_references(found.schema, seen)
        yield json.loads(schema.schema_str or "")


class AvroFileDecoder(SchemaFileDecoder):
    _c_format = "avro"

    def _reader(self, path: Path) -> Reader:
        try:
            schema = json.loads(read_schema(path))
        except (json.JSONDecodeError, UnicodeError) as error:
            raise ValueError(f"give an .avsc file, which is JSON ({error})") from None
        name = self._settings.schema_message
        try:
            reader = AvroReader([schema, name] if name else [schema], self._settings)
        except UnknownType as error:
            raise ValueError(f"it defines no type with the full name {error.name}") from None
        header = _single_object_header(schema)
        if self.compiled:
            self.compiled.add_schema(header, reader.compile)
            self.compiled.add_schema(b"", reader.compile)
        return lambda payload: reader.read(payload.removeprefix(header))


def _single_object_header(schema: Any) -> bytes:
    """What Avro's single-object encoding puts before a body: a marker and a fingerprint."""
    try:
        canonical = to_parsing_canonical_form(schema)
    except Exception:  # fastavro finds fault with a part that is not needed for reading.
        return b""
    return b"\xc3\x01" + bytes.fromhex(fingerprint(canonical, "CRC-64-AVRO"))
