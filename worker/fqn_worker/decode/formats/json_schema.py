"""JSON with a schema id."""

from confluent_kafka.schema_registry import Schema
from confluent_kafka.schema_registry.json_schema import JSONDeserializer

from fqn_worker.decode.json_text import parse_json
from fqn_worker.decode.registry.framed import NO_SUBJECT, FramedDecoder, Reader


class JsonSchemaDecoder(FramedDecoder):
    def _reader(self, schema: Schema) -> Reader:
        # Checking a record against its schema is the producer's job. Here it would cost more
        # than all the rest, and would fetch whatever URL a `$ref` names.
        deserialize = JSONDeserializer(
            schema,
            conf={"validate": False, **NO_SUBJECT},
            schema_registry_client=self._registry,
            json_decode=lambda body: parse_json(body, self._settings.max_depth),
        )
        return lambda framed, _: deserialize(framed, None)
