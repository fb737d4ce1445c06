"""Kafka Connect sinks and PostgreSQL tables for alerts and events, from their JSON Schemas."""

import json
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NamedTuple


class _Column(NamedTuple):
    connect_type: dict[str, object]
    sql_type: str


_COLUMNS = {
    "string": _Column({"type": "string"}, "text"),
    "date-time": _Column({"type": "string"}, "timestamptz"),
    "boolean": _Column({"type": "boolean"}, "boolean"),
    "integer": _Column({"type": "int64"}, "bigint"),
    "number": _Column({"type": "double"}, "double precision"),
    "array": _Column({"type": "array", "items": {"type": "double"}}, "double precision[]"),
}
_ONLY_FROM_FILES = "row"


@dataclass(frozen=True)
class Sink:
    record: str
    topic: str

    @property
    def name(self) -> str:
        return f"{self.record}s"

    def connector(self) -> str:
        fields = [
            {"field": name, **column.connect_type, "optional": name != "id"}
            for name, column in self._columns().items()
        ]
        schema = json.dumps({"type": "struct", "fields": fields}, separators=(",", ":"))
        config = {
            "connector.class": "io.debezium.connector.jdbc.JdbcSinkConnector",
            "topics": self.topic,
            "consumer.override.isolation.level": "read_committed",
            "connection.url": "jdbc:postgresql://db.example.com/plant?stringtype=unspecified",
            "connection.username": "fqn",
            "connection.password": "${env:PGPASSWORD}",
            "collection.name.format": f"fqn_{self.name}",
            "quote.identifiers": "true",
            "insert.mode": "upsert",
            "primary.key.mode": "record_value",
            "primary.key.fields": "id",
            "key.converter": "org.apache.kafka.connect.storage.StringConverter",
            "value.converter": "org.apache.kafka.connect.json.JsonConverter",
            "value.converter.schemas.enable": "true",
            "value.converter.schema.content": schema,
        }
        return json.dumps({"name": f"fqn-{self.name}", "config": config}, indent=2) + "\n"

    def table(self) -> str:
        columns = "".join(f'  "{name}" {c.sql_type},\n' for name, c in self._columns().items())
        return f'CREATE TABLE fqn_{self.name} (\n{columns}  PRIMARY KEY ("id")\n);\n'

    def _columns(self) -> dict[str, _Column]:
        text = files("fqn_worker.detection").joinpath(f"{self.record}.schema.json").read_text()
        schema = json.loads(text)
        return {
            name: _COLUMNS[_kind(field, schema)]
            for name, field in schema["properties"].items()
            if name != _ONLY_FROM_FILES
        }


SINKS = (Sink("alert", "outliers-alerts"), Sink("event", "outliers"))


def _kind(field: dict[str, Any], schema: dict[str, Any]) -> str:
    if "$ref" in field:
        field = schema["$defs"][field["$ref"].rpartition("/")[2]]
    kind = field.get("format") or field.get("type", "string")  # An enum has no type.
    return str(kind[0] if isinstance(kind, list) else kind)
