"""Avro with a schema id."""

import json
from typing import Any

import fastavro
from confluent_kafka.schema_registry import Schema
from confluent_kafka.schema_registry.avro import AvroDeserializer

from fqn_worker.decode.formats.avro.bounds import AvroBounds
from fqn_worker.decode.registry.framed import FramedDecoder, Reader


class AvroDecoder(FramedDecoder):
    def _reader(self, schema: Schema) -> Reader:
        named: dict[str, Any] = {}
        parsed = self._parse_schema(schema, named, set())
        deserialize = AvroDeserializer(self._registry)
        if parsed in ("bytes", {"type": "bytes"}):  # Confluent writes these with no length.
            return lambda framed, _: deserialize(framed, None)
        bounds = AvroBounds(parsed, named, self._settings.max_depth)

        def read(framed: bytes, start: int) -> object:
            bounds.check(framed, start)
            return deserialize(framed, None)

        return read

    def _parse_schema(self, schema: Schema, named: dict[str, Any], seen: set[object]) -> Any:
        """Adds the types that it and its references define to `named`."""
        for reference in schema.references or ():
            if (reference.subject, reference.version) not in seen:
                seen.add((reference.subject, reference.version))
                found = self._registry.get_version(str(reference.subject), reference.version, True)
                self._parse_schema(found.schema, named, seen)
        return fastavro.parse_schema(json.loads(schema.schema_str or ""), named)
