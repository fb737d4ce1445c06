"""The kinds of record that the benchmarks send: each format, with one reading and with many."""

import base64
import io
import json
import math
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import cbor2
import fastavro
import msgspec
import numpy as np
from google.protobuf.descriptor_pb2 import FieldDescriptorProto as Field
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.json_format import MessageToDict
from opentelemetry.proto.metrics.v1.metrics_pb2 import MetricsData
from pysparkplug import DataType, DBirth, DData, Metric

from tests.support.registry import MockRegistry, frame

START_MS = 1_767_607_200_000
MANY = 100

Maker = Callable[[str, float, int], bytes]
"""A record's value, from its sensor, its reading and its time in epoch milliseconds."""
Packer = Callable[[str, Sequence[float], int], bytes]
"""The same for a device, and a reading of each of its sensors."""
Keyed = tuple[bytes, bytes]


@dataclass(frozen=True)
class Case:
    """Each device sends records of `size` readings. With one, the device is the sensor."""

    name: str
    pack: Packer
    settings: dict[str, Any] = field(default_factory=dict)
    """Fields of InputSettings, as a config file would give them."""
    size: int = 1
    nearest: Callable[[float], float] = float
    """What becomes of a reading in a format that is narrower than a double."""
    key: Callable[[str], bytes] = str.encode
    birth: Callable[[str], Keyed] | None = None
    """What a device sends first."""

    def make(self, sensor: str, value: float, ms: int) -> bytes:
        return self.pack(sensor, [value], ms)


@contextmanager
def cases() -> Iterator[list[Case]]:
    """Every case, the default format first. Their registry listens until the block ends."""
    with MockRegistry() as registry:
        single = [*_single_cases(), *_framed_cases(registry)]
        yield [*single, *_cases_of_either_size(1), *_batched_cases(registry)]


DEFAULT = Case("json", lambda _, vs, ms: _json({"value": vs[0], "timestamp": ms}))


def _json(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()


def _one(name: str, make: Maker, **settings: Any) -> Case:
    return Case(name, lambda sensor, values, ms: make(sensor, values[0], ms), settings)


def _tag(number: int) -> str:
    return f"temp_{number}"


def _single_cases() -> list[Case]:
    def rfc3339(ms: int) -> str:
        return datetime.fromtimestamp(ms // 1000, UTC).strftime("%FT%T") + f".{ms % 1000:03}Z"

    def flat(encode: Callable[[object], bytes]) -> Maker:
        return lambda _, value, ms: encode({"value": value, "timestamp": ms})

    return [
        DEFAULT,
        _one("json, RFC 3339 time", lambda _, v, ms: _json({"value": v, "timestamp": rfc3339(ms)})),
        _one("json, no time", lambda _, v, __: _json({"value": v})),
        _one(
            "json, nested fields",
            lambda name, v, ms: _json({"tags": {"id": name}, "fields": {"temp": v}, "ts": ms}),
            sensor=["tags.id"],
            value=["fields.temp"],
            time="ts",
        ),
        _one("number", lambda _, v, __: repr(v).encode(), format="number"),
        _one("double", lambda _, v, __: struct.pack(">d", v), format="double"),
        _narrow_case("float", ">f", lambda v: float(np.float32(np.clip(v, -3e38, 3e38)))),
        _narrow_case("long", ">q", lambda v: round(max(min(v, 2**62), -(2**62)))),
        _narrow_case("int", ">i", lambda v: round(max(min(v, 2**31 - 1), -(2**31)))),
        _one("msgpack", flat(msgspec.msgpack.encode), format="msgpack"),
        _one("cbor", flat(cbor2.dumps), format="cbor"),
    ]


def _narrow_case(name: str, layout: str, nearest: Callable[[float], float]) -> Case:
    def pack(_: str, values: Sequence[float], __: int) -> bytes:
        if math.isfinite(value := values[0]):
            return struct.pack(layout, nearest(value))
        return struct.pack(layout, value) if name == "float" else b""  # A whole number has no NaN.

    return Case(name, pack, {"format": name}, nearest=nearest)


def _cases_of_either_size(size: int) -> list[Case]:
    def named(name: str) -> str:
        return name if size == 1 else f"{name}, {size} readings"

    chosen = {"each": "metrics", "value": ["fields.*"], "where": {"quality": "good"}}
    chosen |= {"sensor": ["root:device"], "time": "ts"}
    return [
        Case(named("json with `*`, `each` and `where`"), _nested, chosen, size),
        Case(named("influx"), _influx, {"format": "influx"}, size),
        Case(named("senml"), _senml, {"format": "senml"}, size),
        Case(named("otlp"), lambda *row: _otlp(*row).SerializeToString(), {"format": "otlp"}, size),
        Case(
            named("otlp, in JSON"),
            lambda *row: _json(MessageToDict(_otlp(*row))),
            {"format": "otlp"},
            size,
        ),
        Case(
            named("sparkplug"),
            _sparkplug,
            {"format": "sparkplug"},
            size,
            key=lambda device: _topic("DDATA", device),
            birth=lambda device: (_topic("DBIRTH", device), _sparkplug_birth(size)),
        ),
    ]


def _nested(device: str, values: Sequence[float], ms: int) -> bytes:
    fields = {_tag(number): value for number, value in enumerate(values)}
    return _json({"device": device, "metrics": [{"quality": "good", "ts": ms, "fields": fields}]})


def _influx(device: str, values: Sequence[float], ms: int) -> bytes:
    fields = ",".join(f"{_tag(number)}={value}" for number, value in enumerate(values))
    return f"env,host=gw1,id={device} {fields} {ms}000000\n".encode()


def _senml(device: str, values: Sequence[float], ms: int) -> bytes:
    pack: list[dict[str, object]] = [{"n": _tag(n), "v": value} for n, value in enumerate(values)]
    pack[0] = {"bn": f"{device}:", "bt": ms / 1000} | pack[0]
    return _json(pack)


def _otlp(device: str, values: Sequence[float], ms: int) -> MetricsData:
    data = MetricsData()
    resource = data.resource_metrics.add()
    resource.resource.attributes.add(key="host.name").value.string_value = device
    gauge = resource.scope_metrics.add().metrics.add(name="hw.temperature").gauge
    for number, value in enumerate(values):
        point = gauge.data_points.add(as_double=value, time_unix_nano=ms * 10**6)
        point.attributes.add(key="hw.id").value.string_value = _tag(number)
    return data


def _topic(kind: str, device: str) -> bytes:
    return f"spBv1.0/plant/{kind}/gw1/{device}".encode()


def _metric(name: str | None, alias: int, value: float | None, ms: int) -> Metric:
    return Metric(timestamp=ms, name=name, alias=alias, datatype=DataType.DOUBLE, value=value)


def _sparkplug_birth(size: int) -> bytes:
    metrics = tuple(_metric(_tag(n), n + 1, None, START_MS) for n in range(size))
    return DBirth(timestamp=START_MS, seq=0, metrics=metrics).encode(include_dtypes=True)


def _sparkplug(_: str, values: Sequence[float], ms: int) -> bytes:
    """By alias and with no types, as the specification asks."""
    metrics = tuple(_metric(None, n + 1, value, ms) for n, value in enumerate(values))
    return DData(timestamp=ms, seq=1, metrics=metrics).encode()


def _framed(registry: MockRegistry, name: str, **settings: Any) -> dict[str, Any]:
    return {"format": name, "schema_registry_url": registry.url, **settings}


def _framed_cases(registry: MockRegistry) -> list[Case]:
    avro = _avro(registry, {"value": "double", "timestamp": "long"})
    protobuf = _protobuf_id(
        registry, {"value": Field.TYPE_DOUBLE, "timestamp": Field.TYPE_SFIXED64}
    )
    plain = registry.register("json", {"type": "object"}, "JSON")
    makers: dict[str, Maker] = {
        "avro": lambda _, value, ms: avro({"value": value, "timestamp": ms}),
        # The index of the first message, then each field after its tag.
        "protobuf": lambda _, v, ms: frame(protobuf, struct.pack("<BBdBq", 0, 0x09, v, 0x11, ms)),
        "json-schema": lambda name, v, ms: frame(plain, DEFAULT.make(name, v, ms)),
    }
    return [_one(name, make, **_framed(registry, name)) for name, make in makers.items()]


def _batched_cases(registry: MockRegistry) -> list[Case]:
    """The formats that have no shape of their own send an array of named readings."""

    def rows(values: Sequence[float], ms: int) -> dict[str, object]:
        listed = [{"id": _tag(number), "value": value} for number, value in enumerate(values)]
        return {"timestamp": ms, "readings": listed}

    paths = {"each": "readings", "sensor": ["kafka:key", "id"], "time": "root:timestamp"}
    row = _avro_record("Row", {"id": "string", "value": "double"})
    avro = _avro(registry, {"timestamp": "long", "readings": {"type": "array", "items": row}})
    plain = registry.register("json", {"type": "object"}, "JSON")
    encoders: dict[str, Callable[[object], bytes]] = {
        "msgpack": msgspec.msgpack.encode,
        "cbor": cbor2.dumps,
        "avro": avro,
        "json-schema": lambda tree: frame(plain, _json(tree)),
    }

    def batched(name: str, pack: Packer) -> Case:
        own = {"format": name} if name in ("msgpack", "cbor") else _framed(registry, name)
        return Case(f"{name}, {MANY} readings", pack, own | paths, MANY)

    def packer(encode: Callable[[object], bytes]) -> Packer:
        return lambda _, values, ms: encode(rows(values, ms))

    return [
        *_cases_of_either_size(MANY),
        *(batched(name, packer(encode)) for name, encode in encoders.items()),
        batched("protobuf", _protobuf_rows(registry)),
    ]


def _avro_record(name: str, fields: dict[str, object]) -> dict[str, Any]:
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": name, "fields": listed}


def _avro(registry: MockRegistry, fields: dict[str, object]) -> Callable[[object], bytes]:
    schema = _avro_record("Reading", fields)
    schema_id, parsed = registry.register("avro", schema), fastavro.parse_schema(schema)

    def encode(tree: object) -> bytes:
        fastavro.schemaless_writer(body := io.BytesIO(), parsed, tree)
        return frame(schema_id, body.getvalue())

    return encode


def _protobuf_id(registry: MockRegistry, *messages: dict[str, Any]) -> int:
    """Fields are numbered from 1. One whose type is a message repeats the second of these."""
    file = FileDescriptorProto(name="reading.proto", syntax="proto3")
    for place, fields in enumerate(messages):
        message = file.message_type.add(name=f"Reading{place}")
        for number, (name, kind) in enumerate(fields.items(), 1):
            added = message.field.add(name=name, number=number, type=kind)
            if kind == Field.TYPE_MESSAGE:
                added.type_name, added.label = ".Reading1", Field.LABEL_REPEATED
    schema = base64.b64encode(file.SerializeToString()).decode()
    return int(registry.register("protobuf", schema, "PROTOBUF"))


def _protobuf_rows(registry: MockRegistry) -> Packer:
    outer = {"timestamp": Field.TYPE_SFIXED64, "readings": Field.TYPE_MESSAGE}
    schema_id = _protobuf_id(registry, outer, {"id": Field.TYPE_STRING, "value": Field.TYPE_DOUBLE})

    def row(name: bytes, value: float) -> bytes:
        return (
            bytes([0x12, len(name) + 11, 0x0A, len(name)]) + name + struct.pack("<Bd", 0x11, value)
        )

    def pack(_: str, values: Sequence[float], ms: int) -> bytes:
        rows = (row(_tag(number).encode(), value) for number, value in enumerate(values))
        return frame(schema_id, struct.pack("<BBq", 0, 0x09, ms) + b"".join(rows))

    return pack
