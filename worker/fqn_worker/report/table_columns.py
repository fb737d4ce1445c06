"""Events or alerts as the columns of a table. Their JSON Schemas say which, and of what kind."""

import json
from collections.abc import Sequence
from importlib.resources import files
from typing import Any, Literal

import msgspec

Kind = Literal["string", "time", "number", "integer", "boolean", "array"]

_ONLY_OF_A_TOPIC = ("topic", "partition", "offset")
_ONLY_OF_A_FILE = ("row",)
_ONLY_WITH_INLIERS = ("outlier", "clean")


class TableColumns:
    """The same columns whatever the records hold, even if there are none."""

    def __init__(
        self, record: Literal["event", "alert"], *, of_topic: bool, with_inliers: bool
    ) -> None:
        source = files("fqn_worker.detection").joinpath(f"{record}.schema.json")
        schema = json.loads(source.read_bytes())
        absent = _ONLY_OF_A_FILE if of_topic else _ONLY_OF_A_TOPIC
        self.kinds: dict[str, Kind] = {
            name: _kind(described, schema)
            for name, described in schema["properties"].items()
            if name not in absent and (with_inliers or name not in _ONLY_WITH_INLIERS)
        }
        row = msgspec.defstruct("Row", [(name, Any, None) for name in self.kinds], gc=False)
        self._decoder = msgspec.json.Decoder(row)

    def of(self, records: list[bytes]) -> list[Sequence[Any]]:
        """The columns of one record or more, with None for what is null or absent."""
        rows = map(msgspec.structs.astuple, map(self._decoder.decode, records))
        return list(zip(*rows, strict=True))


def _kind(described: dict[str, Any], schema: dict[str, Any]) -> Kind:
    if "$ref" in described:
        described = schema["$defs"][described["$ref"].removeprefix("#/$defs/")]
    if described.get("format") == "date-time":
        return "time"
    types = described.get("type", "string")  # An enum has none.
    kind: Kind = types[0] if isinstance(types, list) else types  # The second is "null".
    return kind
