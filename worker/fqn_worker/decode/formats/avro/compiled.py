"""An Avro schema in the form that C reads bodies by."""

from typing import Any

from fqn_worker.binding.decode import Fields, Memory, constant
from fqn_worker.decode.compiled import Unsupported
from fqn_worker.decode.formats.avro.logical import CONVERTED

_LAYOUTS = {"null": "nothing", "int": "sint64", "long": "sint64", "error": "record"} | {
    kind: kind
    for kind in ("boolean", "float", "double", "bytes", "fixed", "enum", "record", "array", "map")
}


class AvroTypes:
    """Takes schemas as fastavro.parse_schema gives them."""

    def __init__(self, memory: Memory, named: dict[str, Any]) -> None:
        self._memory, self._named = memory, named
        self._compiled: dict[str, Any] = {}

    def of(self, schema: Any) -> Any:
        """Raises Unsupported."""
        if isinstance(schema, list):
            return self._filled(self._new("union"), [{"type": self.of(each)} for each in schema])
        schema = {"type": schema} if isinstance(schema, str) else schema
        kind = schema["type"]
        if kind not in _LAYOUTS:
            return self._compiled.get(kind) or self.of(self._named[kind])
        compiled = self._new(_LAYOUTS[kind])
        if "name" in schema:
            self._compiled[schema["name"]] = compiled  # Its fields may refer to it.
        if kind == "fixed":
            if not 0 <= schema["size"] < 2**32:
                raise Unsupported("no record holds so many bytes")
            compiled.size = schema["size"]
        if conversion := schema.get(CONVERTED):
            compiled.meaning, compiled.factor = constant(conversion.meaning), conversion.factor
        return self._filled(compiled, self._fields(schema))

    def _fields(self, schema: dict[str, Any]) -> list[Fields]:
        text = self._memory.text
        match schema["type"]:
            case "record" | "error":
                return [
                    {"name": text(field["name"]), "type": self.of(field["type"])}
                    for field in schema["fields"]
                ]
            case "enum":
                return [{"name": text(schema[CONVERTED].convert(s))} for s in schema["symbols"]]
            case "array":
                return [{"type": self.of(schema["items"])}]
            case "map":
                return [{"type": self.of(schema["values"])}]
        return []

    def _new(self, layout: str) -> Any:
        return self._memory.struct("type", {"layout": constant(layout)})

    def _filled(self, compiled: Any, fields: list[Fields]) -> Any:
        compiled.count, compiled.fields = len(fields), self._memory.array("fqn_field", fields)
        return compiled
