"""For each format, random settings and random records, most of which are sound."""

import io
import json
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from random import Random
from typing import Any

import cbor2
import fastavro
import msgspec
import numpy as np
from google.protobuf.json_format import MessageToDict
from opentelemetry.proto.metrics.v1.metrics_pb2 import MetricsData
from pydantic import ValidationError
from pysparkplug._protobuf import Payload

from fqn_worker.datatypes.births import Birth, Births, Metric
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import Decoder, make_decoder
from fqn_worker.settings import InputSettings
from tests.decode.batches import OWN_MS
from tests.decode.plans import documents
from tests.decode.plans.documents import KEYS, NAMES, OUTSIDE, conditions, shared_settings
from tests.decode.plans.messages import filled
from tests.decode.schemas import Lab, avro_record
from tests.support.registry import MockRegistry, frame


@dataclass(frozen=True)
class Family:
    settings: Callable[[Random], dict[str, Any]]
    record: Callable[[Random], bytes]
    keys: tuple[bytes | None, ...] = tuple(KEYS)
    prefix: int = 0
    """How many of a record's first bytes name its schema."""

    def decoder(self, chance: Random, records: Records) -> tuple[Decoder, dict[str, Any]]:
        """Mostly one that finds a reading in these records. It has met their schemas."""
        while True:
            try:
                settings = InputSettings(**(given := self.settings(chance)))
            except ValidationError:
                continue
            decoder = make_decoder(settings)
            if len(decoder.decode(records).readings) or chance.random() < 0.1:
                return decoder, given

    def batch(self, chance: Random, values: list[bytes | None]) -> Records:
        count = len(values)
        headers = [[("h", chance.choice(KEYS))][: chance.randrange(3)] for _ in range(count)]
        if self.prefix:
            values = list(values)
            for row in range(0, count, 7):
                if value := values[row]:
                    headers[row].append(("__value_schema_id", value[: self.prefix]))
                    values[row] = value[self.prefix :]
        records = Records.of(
            chance.choices(self.keys, k=count),
            values,
            np.arange(count),
            np.array(chance.choices([OWN_MS, -1, 2**62], [8, 1, 1], k=count)),
            headers.__getitem__,
            topics=ByteColumn.repeated(b"ab", count),
        )
        codes = np.array(chance.choices([0, -1], [4, 1], k=count), np.int32)
        return replace(records, births=Births([_BIRTH], codes))


_BIRTH = Birth(
    Metric(name.encode(), alias, datatype)
    for name, alias, datatype in zip(
        ["a", "b", "c", "x", "y", "a/b", "ab", "é"],
        [0, 1, 2, 7, 7, None, 2**63, 255],
        [1, 10, 0, 3, 9, 2, 12, 7],
        strict=True,
    )
)


def _in_format(name: str, settings: Callable[[Random], dict[str, Any]], **more: Any) -> Any:
    return lambda chance: settings(chance) | {"format": name, **more}


def _json(chance: Random, tree: object) -> bytes:
    spacing = chance.choice([{}, {"indent": 1}, *[{"separators": (",", ":")}] * 2])
    return json.dumps(tree, ensure_ascii=chance.random() < 0.5, **spacing).encode()


def _json_record(chance: Random) -> bytes:
    lines = chance.choice([1] * 9 + [3])
    text = b"\n".join(_json(chance, documents.record(chance)) for _ in range(lines))
    return text.replace(b'"b"', b'"a"') if chance.random() < 0.1 else text


def _flat_settings(chance: Random) -> dict[str, Any]:
    paths = {"value": [chance.choice(["v", "é"])], "time": chance.choice(["t", "kafka:timestamp"])}
    return paths | conditions(chance, lambda: "kafka:key") | shared_settings(chance)


def _flat_record(chance: Random) -> bytes:
    tree = documents.document(chance, 1, "object") if chance.random() < 0.5 else {}
    tree = tree if isinstance(tree, dict) else {}
    own = {chance.choice("vvvé"): documents.scalar(chance), "t": chance.choice(documents.TIMES)}
    return _json(chance, tree | own).replace(b'"b"', chance.choice([b'"v"', b'"\\u0076"']))


def _msgpack_record(chance: Random) -> bytes:
    tree = documents.record(chance)
    if isinstance(tree, dict) and chance.random() < 0.3:
        size = chance.choice([4, 8, 12, 1, 20])
        tree["t"] = msgspec.msgpack.Ext(chance.choice([-1, 0]), bytes(size - 1) + b"\7")
        tree["v"] = chance.choice([-200, -70000, -(2**40), 300, b"1.5", "x" * 300, [0] * 20])
    return msgspec.msgpack.encode(tree)


def _cbor_record(chance: Random) -> bytes:
    form = chance.choice([{}, {"canonical": True}, {"indefinite_containers": True}])
    return cbor2.dumps(documents.record(chance), **form)


def _outside_settings(chance: Random, inside: tuple[str, ...] = ()) -> dict[str, Any]:
    def path() -> str:
        return chance.choice([*inside, *OUTSIDE[:3], "kafka:key.a", "kafka:key.b.0"])

    parts = ["optional:" * (chance.random() < 0.5) + path() for _ in range(chance.randrange(4))]
    time = {"time": "kafka:header.h"} if chance.random() < 0.1 else {}
    return {"sensor": parts} | time | conditions(chance, path) | shared_settings(chance)


def _number_record(chance: Random) -> bytes:
    spelt = chance.choice([str, json.dumps])(documents.scalar(chance))
    return chance.choice(["{}", "{}\r\n", " {}"]).format(spelt).encode()


def _binary_settings(chance: Random) -> dict[str, Any]:
    return _outside_settings(chance) | {"format": chance.choice(["double", "float", "long", "int"])}


def _binary_record(chance: Random) -> bytes:
    return chance.choice([struct.pack(">d", -999), chance.randbytes(4), chance.randbytes(8)])


_LINE_NAMES = [*NAMES * 3, "a\\ b", "x\\,y\\=", "x\\y", "x/y%", "é", "series", "tags", "ab", "a*"]
_LINE_VALUES = ["21.5", "-3i", "7u", "1.", ".5e+3", "+1", "-0", "NaN", "-inf", "t", "False"] * 2
_LINE_VALUES += ['"x"', '"7"', '"a\\"b, c"', '""', "-0i", "007i", "9" * 19 + "i", "1e999", "1"]


def _influx_settings(chance: Random) -> dict[str, Any]:
    parts = ("series", "measurement", "tags", "tags.a", "tags.a b")
    given = _outside_settings(chance, parts) if chance.random() < 0.5 else {}
    tested = conditions(chance, lambda: chance.choice([*parts, *NAMES, "*", "a*", "fields.*"]))
    value = chance.sample([*NAMES, "*", "a*", "*b", "a b"], chance.randrange(3))
    return given | tested | {"value": value}


def _influx_record(chance: Random) -> bytes:
    def pairs(count: int, values: list[str]) -> list[str]:
        return [f"{key}={chance.choice(values)}" for key in chance.sample(_LINE_NAMES, count)]

    def line() -> str:
        series = ",".join([chance.choice(_LINE_NAMES), *pairs(chance.randrange(3), _LINE_NAMES)])
        fields = ",".join(pairs(chance.randint(1, 3), _LINE_VALUES))
        time = chance.choice(["", " 1767607200123456789", "  1767607200 ", " -5\r", " 0", " "])
        return chance.choice(["", "", "# c\n", "\n "]) + f"{series} {fields}{time}"

    return "\n".join(line() for _ in range(chance.choice([1, 1, 2, 4]))).encode()


def _senml_settings(chance: Random) -> dict[str, Any]:
    tested = conditions(chance, lambda: chance.choice(["n", "u", "bn", "v", "*", "x.0"]))
    return {k: v for k, v in _outside_settings(chance).items() if k != "time"} | tested


def _senml_record(chance: Random) -> bytes:
    def entry() -> dict[str, object]:
        texts, times = [*documents.WORDS[:9], None], [*documents.TIMES, None, -0.5, 2**28]
        labels = {"n": texts, "u": texts, "bn": texts, "bu": texts, "t": times, "bt": times[:5]}
        labels |= {"bv": [1, 0.5, None], "vs": ["x"], "bver": [5, 26, 10], "x": [[7]], "s": [1]}
        chosen = {k: chance.choice(v) for k, v in labels.items() if chance.random() < 0.25}
        return (
            {"n": "a"} | chosen | ({"v": documents.scalar(chance)} if chance.random() < 0.8 else {})
        )

    return _json(chance, [entry() for _ in range(chance.randrange(4))])


def _otlp_settings(chance: Random) -> dict[str, Any]:
    paths = (
        "source",
        "metric",
        "attributes",
        "resource",
        "kind",
        "unit",
        "scope",
        "field",
        "total",
    )
    paths += ("attributes.a", "resource.os.type", "attributes.*", "value")
    return _outside_settings(chance, paths) if chance.random() < 0.7 else {}


def _otlp_record(chance: Random) -> bytes:
    return filled(chance, MetricsData()).SerializeToString()


def _otlp_json_record(chance: Random) -> bytes:
    spelling = {"preserving_proto_field_name": True, "use_integers_for_enums": True}
    spelling = {option: chance.random() < 0.3 for option in spelling}
    return _json(chance, MessageToDict(filled(chance, MetricsData()), **spelling))


_TOPICS = [b"spBv1.0/g/DDATA/e/d", b"spBv1.0/g/NBIRTH/e", b'x"spBv1.0/g/NDATA/e"}'] * 3
_TOPICS += [b"spBv1.0/g/NCMD/e", b"spBv1.0/STATE/h", b"STATE/h", b"spBv1.0/g/NDATA/e/d", b"k", None]


def _sparkplug_settings(chance: Random) -> dict[str, Any]:
    paths = ("source", "name", "group", "node", "device", "message", "datatype", "is_historical")
    paths += ("is_transient", "value", "timestamp", "properties.a", "properties", "properties.*")
    return _outside_settings(chance, paths) if chance.random() < 0.7 else {}


def _avro_type(chance: Random, depth: int, names: list[str]) -> tuple[Any, Callable[[], object]]:
    """A schema, and what makes its values."""
    kind = chance.choices(
        ["scalar", "record", "array", "map", "union"], [6, depth, *[depth / 2] * 3]
    )
    if kind == ["scalar"]:
        return _avro_scalar(chance, names)
    if kind == ["record"]:
        return _avro_record(chance, depth, names)
    inner, make = _avro_type(chance, depth - 1, names)
    if kind == ["array"]:
        return {"type": "array", "items": inner}, lambda: [
            make() for _ in range(chance.randrange(3))
        ]
    if kind == ["map"]:
        keys = range(chance.randrange(4))
        return {"type": "map", "values": inner}, lambda: {
            documents.name(chance): make() for _ in keys
        }
    if isinstance(inner, list) or inner == "null":
        return inner, make
    return ["null", inner], lambda: chance.choice([None, make(), make()])


def _avro_record(chance: Random, depth: int, names: list[str]) -> tuple[Any, Callable[[], object]]:
    names.append(title := f"R{len(names)}")
    fields = {name: _avro_type(chance, depth - 1, names) for name in chance.sample(NAMES, 4)}
    schema = avro_record(title, **{name: kind for name, (kind, _) in fields.items()})
    if chance.random() < 0.2:
        schema["fields"].append({"name": "next", "type": ["null", title]})

    def make(again: bool = True) -> object:
        later = make(False) if again and len(schema["fields"]) > 4 else None
        return {name: one() for name, (_, one) in fields.items()} | {"next": later}

    return schema, make


def _avro_scalar(chance: Random, names: list[str]) -> tuple[Any, Callable[[], object]]:
    names.append(title := f"S{len(names)}")
    decimal = {"logicalType": "decimal", "precision": 24, "scale": 2}
    decimals = [Decimal(text) for text in ("21.55", "-0.01", "0", "-92233720368547758.09", "1e20")]
    unit = chance.choice(["timestamp-millis", "timestamp-nanos", "local-timestamp-micros"])
    kind, values = chance.choice(
        [
            *[("double", [21.5, -0.0, 1767607200.123, float("inf"), -999.0]), ("float", [-999.9])],
            *[("long", [0, 7, -3, 1767607200123, -(2**63)]), ("int", [1, -(2**31)])],
            *[("string", documents.WORDS + documents.TIMES[7:-1])] * 2,
            *[("bytes", [b"1.5", b"\xff", b""]), ("boolean", [True, False]), ("null", [None])],
            ({"type": "long", "logicalType": unit}, [0, 1767607200123, 2**62, -1]),
            ({"type": "int", "logicalType": "date"}, [20000]),
            ({"type": "string", "logicalType": "uuid"}, [documents.WORDS[-1], "A" * 32, "x"]),
            ({"type": "bytes", **decimal}, decimals),
            ({"type": "fixed", "name": title, "size": 16, **decimal}, decimals),
            ({"type": "fixed", "name": title, "size": 2}, [b"ab", b"17"]),
            ({"type": "enum", "name": title, "symbols": ["x", "ab"]}, ["x", "ab"]),
        ]
    )
    return kind, lambda: chance.choice(values)


def _avro(registry: MockRegistry) -> Family:
    chance, makers = Random(1), []
    for number in range(4):
        schema, make = _avro_record(chance, 3, [])
        makers.append((registry.register(f"avro-{number}", schema), schema, make))

    def record(outer: Random) -> bytes:
        chance.seed(outer.random())
        schema_id, schema, make = chance.choice(makers)
        fastavro.schemaless_writer(body := io.BytesIO(), schema, make())
        return frame(schema_id, body.getvalue())

    settings = _in_format("avro", documents.settings, schema_registry_url=registry.url)
    return Family(settings, record, (*KEYS, record(Random(2)), record(Random(3))), prefix=5)


def _protobuf(registry: MockRegistry) -> Family:
    lab = Lab(registry)
    reading, kinds = lab.type(), lab.type("Kinds")
    names = [field.name for kind in (reading, kinds) for field in kind.DESCRIPTOR.fields]

    def record(chance: Random) -> bytes:
        indexes, kind = chance.choice([(b"\0", reading), (b"\2\4", kinds)])
        return frame(lab.id, indexes + filled(chance, kind()).SerializeToString(deterministic=True))

    def settings(chance: Random) -> dict[str, Any]:
        return documents.settings(chance, [*chance.sample(names, 4), "id", "a"])

    return Family(
        _in_format("protobuf", settings, schema_registry_url=registry.url), record, prefix=6
    )


def _json_schema(registry: MockRegistry) -> Family:
    schema_id = registry.register("json", {"type": "object"}, "JSON")
    return Family(
        _in_format("json-schema", documents.settings, schema_registry_url=registry.url),
        lambda chance: frame(schema_id, _json_record(chance)),
        (*KEYS, frame(schema_id, b'{"a":"x"}')),
        prefix=5,
    )


FAMILIES: dict[str, Callable[[MockRegistry], Family]] = {
    "json": lambda _: Family(documents.settings, _json_record),
    "flat-json": lambda _: Family(_flat_settings, _flat_record),
    "msgpack": lambda _: Family(_in_format("msgpack", documents.settings), _msgpack_record),
    "cbor": lambda _: Family(_in_format("cbor", documents.settings), _cbor_record),
    "number": lambda _: Family(_in_format("number", _outside_settings), _number_record),
    "binary": lambda _: Family(_binary_settings, _binary_record),
    "influx": lambda _: Family(_in_format("influx", _influx_settings), _influx_record),
    "senml": lambda _: Family(_in_format("senml", _senml_settings), _senml_record),
    "otlp": lambda _: Family(_in_format("otlp", _otlp_settings), _otlp_record),
    "otlp-json": lambda _: Family(_in_format("otlp", _otlp_settings), _otlp_json_record),
    "sparkplug": lambda _: Family(
        _in_format("sparkplug", _sparkplug_settings),
        lambda chance: filled(chance, Payload()).SerializeToString(),
        tuple(_TOPICS),
    ),
    "avro": _avro,
    "protobuf": _protobuf,
    "json-schema": _json_schema,
}
