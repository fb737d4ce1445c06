"""JSON with a schema id."""

import json
import re

from confluent_kafka.schema_registry import Schema

from fqn_worker.decode.decimals import mark_decimals
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.formats.schema_file import Reader
from fqn_worker.decode.json_text import parse_json
from fqn_worker.decode.registry.framed import FramedDecoder

_ESCAPE_OR_BAD_BYTE = re.compile(
    r"(?i:\\ud[89ab][0-9a-f]{2}\\ud[c-f]|(?P<half>\\ud[89a-f]))|\\[ -~]|(?P<byte>[\udc80-\udcff])"
)
_DECIMALS = (".data.Decimal", ".data.VariableScaleDecimal")


class JsonSchemaDecoder(FramedDecoder):
    _c_format = "json_schema"

    def _reader(self, schema: Schema, prefix: bytes) -> Reader:
        # Checking a record against its schema is the producer's job. Here it would cost more
        # than all the rest, and would fetch whatever URL a `$ref` names.
        connect = _connect_schema(json.loads(schema.schema_str or ""))
        if connect is None and self.compiled:
            self.compiled.add_schema(prefix, None)

        def read(body: bytes) -> object:
            try:
                document = parse_json(body, self._settings.max_depth)
            except BadRecord:
                if (mended := _with_bad_text_spelt_out(body)) == body:
                    raise
                document = parse_json(mended, self._settings.max_depth)
            if connect is None:
                return document
            envelope = {"schema": connect, "payload": document}
            mark_decimals(envelope)
            return envelope["payload"]

        return read


def _with_bad_text_spelt_out(body: bytes) -> bytes:
    """A byte that is not UTF-8 becomes the text \\xNN, and half a surrogate pair \\uNNNN."""
    return _ESCAPE_OR_BAD_BYTE.sub(_spell, body.decode(errors="surrogateescape")).encode()


def _spell(found: re.Match[str]) -> str:
    if found["byte"]:
        return rf"\\x{ord(found[0]) & 0xFF:02x}"
    return "\\" + found[0] if found["half"] else found[0]


def _connect_schema(schema: object) -> dict[str, object] | None:
    """The parts that lead to Kafka Connect's decimals, which are base64, in Connect's own form."""
    match schema:
        case {"title": str(name), **rest} if name.endswith(_DECIMALS):
            return {"name": name, "parameters": rest.get("connect.parameters")}
        case {"oneOf": list(choices)} | {"anyOf": list(choices)}:
            return next(filter(None, map(_connect_schema, choices)), None)
        case {"properties": dict(properties)}:
            found = {name: _connect_schema(each) for name, each in properties.items()}
            fields = [each | {"field": name} for name, each in found.items() if each]
            return {"fields": fields} if fields else None
        case {"items": inner} | {"additionalProperties": inner} if items := _connect_schema(inner):
            return {"items": items}
    return None
