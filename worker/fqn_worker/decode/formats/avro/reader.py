"""Reads Avro bodies with the schema that wrote them."""

import io
from collections.abc import Sequence
from datetime import tzinfo
from typing import Any, cast

import fastavro
from fastavro.read import LOGICAL_READERS

from fqn_worker.binding.decode import Memory
from fqn_worker.datatypes.zones import parse_zone
from fqn_worker.decode.formats.avro.bounds import AvroBounds
from fqn_worker.decode.formats.avro.compiled import AvroTypes
from fqn_worker.decode.formats.avro.logical import CONVERTED, Conversion, conversion
from fqn_worker.settings.input import InputSettings


def _convert(data: object, schema: Any, _: object) -> object:
    return schema[CONVERTED].convert(data)


for _kind in ("int", "long", "bytes", "fixed", "enum", "record"):
    LOGICAL_READERS[f"{_kind}-{CONVERTED}"] = _convert


class AvroReader:
    def __init__(self, schemas: Sequence[Any], settings: InputSettings) -> None:
        """The last schema is the body's. Those before it define types that it refers to."""
        zone = parse_zone(settings.timezone)
        named: dict[str, Any] = {}
        *referred, own = (_for_reading(schema, "", zone) for schema in schemas)
        for schema in referred:
            fastavro.parse_schema(schema, named)
        # Only a record keeps the named types with it, and so is not parsed again at each read.
        holder = {"type": "record", "name": "fqn-body", "fields": [{"name": "body", "type": own}]}
        self._holder = cast(Any, fastavro.parse_schema(holder, named))
        self._schema, self._named = self._holder["fields"][0]["type"], named
        self._bounds = AvroBounds(self._schema, named, settings.max_depth)

    def compile(self, memory: Memory) -> Any:
        return AvroTypes(memory, self._named).of(self._schema)

    def read(self, body: bytes) -> object:
        """Raises BadRecord past a limit, and ValueError if the body does not fit."""
        self._bounds.check(body)
        held: Any = fastavro.schemaless_reader(
            io.BytesIO(body), self._holder, None, handle_unicode_errors="surrogateescape"
        )
        return held["body"]


def _for_reading(schema: Any, namespace: str, zone: tzinfo) -> Any:
    """The schema with only what lays out the bytes: a fault in the rest then cannot matter."""
    if isinstance(schema, list):
        return [_for_reading(choice, namespace, zone) for choice in schema]
    if schema == "string":
        schema = {"type": "string"}
    if isinstance(schema, str):
        return schema
    if not isinstance(schema, dict) or "type" not in schema:
        raise ValueError("a type must be a name, a list, or an object with a `type`")
    kind, name = schema["type"], None
    if not isinstance(kind, str):
        return _for_reading(kind, namespace, zone)
    kept: dict[str, Any] = {"type": "bytes" if kind == "string" else kind}
    if kind in ("record", "error", "enum", "fixed"):
        name, space = _part(schema, "name"), schema.get("namespace", namespace)
        kept["name"] = name = name if "." in name or not space else f"{space}.{name}"
        kept["namespace"] = namespace = name.rpartition(".")[0]
    if kind in ("record", "error"):
        kept["fields"] = [
            {
                "name": _part(each, "name"),
                "type": _for_reading(_part(each, "type"), namespace, zone),
            }
            for each in _part(schema, "fields")
        ]
    elif kind in ("array", "map"):
        inner = "items" if kind == "array" else "values"
        kept[inner] = _for_reading(_part(schema, inner), namespace, zone)
    elif kind == "enum":
        return _enum(kept, _part(schema, "symbols"))
    elif kind == "fixed":
        kept["size"] = int(_part(schema, "size"))
    if convert := conversion(schema, name, zone):
        kept |= {"logicalType": CONVERTED, CONVERTED: convert}
    return kept if len(kept) > 1 else kind


def _enum(kept: dict[str, Any], symbols: list[str]) -> dict[str, Any]:
    """fastavro refuses symbols such as `N/A`, which other libraries write. It sees stand-ins."""
    by_stand_in = {f"s{index}": str(symbol) for index, symbol in enumerate(symbols)}
    return kept | {
        "symbols": [*by_stand_in],
        "logicalType": CONVERTED,
        CONVERTED: Conversion(by_stand_in.get, "itself"),
    }


def _part(schema: dict[str, Any], key: str) -> Any:
    if key not in schema:
        raise ValueError(f"a type or a field has no `{key}`")
    return schema[key]
