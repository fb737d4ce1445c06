"""Fuzz targets for the parsers of this project, each with its seeds.

test_fuzz.py runs them on seeded mutations. For a coverage-guided run, install atheris and run:

    python -m tests.decode.fuzz_guided TARGET -max_total_time=60
"""

import glob
import json
import random
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase
from typing import Any

from fqn_worker.datatypes.zones import parse_zone
from fqn_worker.decode import Decoder, make_decoder
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.json_text import check_depth
from fqn_worker.decode.times import TimeError, parse_time
from fqn_worker.settings import InputSettings
from fqn_worker.settings.globs import Glob
from fqn_worker.settings.path_syntax import parse_path, path_text
from tests.decode import format_seeds
from tests.decode.batches import batch, check_invariants, outcome
from tests.decode.schemas import Lab, avro_framed, avro_record
from tests.support import sparkplug
from tests.support.registry import MockRegistry, frame


@dataclass(frozen=True)
class Target:
    check: Callable[[bytes], None]
    seeds: list[bytes]


PLAIN_JSON = [
    b'{"value":21.53,"timestamp":1700000000}',
    b'{"timestamp": 1700000000123.5, "value": -0.012345678901234567e-3}',
    b'{"value":"7","timestamp":"2024-02-29T23:59:59.123456789+05:30"}',
    b'{ "id":"t1", "ok":true, "no":false, "n":null, "x":1e5,\n\t"value" : 9007199254740993 }',
    b'{"value":0.0,"timestamp":"2261-12-31 00:00:00","value":1E+22}',
    b'{"value":1,"timestamp":"9223372036854775807"}',
]
_COMPACT_TIMES = [
    b'{"value":-999.0,"timestamp":"202601051000"}',
    b'{"value":1,"timestamp":20260105100000}',
]
PLAIN_NUMBERS = [b"21.53", b" -1.2345678901234567e-5\n", b'"42"', b"0.0"]
PLAIN_SETTINGS: list[dict[str, Any]] = [
    {},
    {"timezone": "Europe/Rome", "time_unit": "ms", "max_record_bytes": 70},
    {"value": ["x"], "time": "kafka:timestamp"},
    {"gap_words": [-999, 21.53, 0], "unless": {"kafka:key": "t2"}},
    {"format": "number"},
    {"format": "number", "gap_words": [42, 0], "where": {"kafka:header.h": None}},
    {"format": "double"},
]

_DOCUMENTS = [
    *PLAIN_JSON,
    b'{"id":{"a":"\\u00e9","b":1},"m":[{"f":{"a":NaN,"b":[1]},"t":"2026-01-05 10:00"},null]}',
    b'[{"id":7,"value":"unknown"},{"id":"\\ud83d\\ude00","value":1.5,"timestamp":-1.5e3}]',
]
_WRAPPED = [
    b'{"m":"[{\\"f\\":\\"eyJhIjoxLCJiIjpbLW5hbl19\\",\\"t\\":\\"05.01.2026\\"}]","id":"W3siYSI6MX1d"}',
    b'"{\\"m\\":{\\"k\\":[{\\"f\\":{\\"a\\":2},\\"q\\":true}]}}"\n{"m":[[{"f":{"a":inf}}]]}\r\n[1]',
    b'{"schema":{"fields":[{"field":"f","items":{"name":"org.apache.kafka.connect.data.Decimal",'
    b'"parameters":{"scale":"2"}}},{"field":"v","name":"io.debezium.data.VariableScaleDecimal"}]},'
    b'"payload":{"f":["CGY="],"v":{"scale":-3,"value":"/w=="}}}',
]
_LINES = [
    b'env,id=t\\ 1,host=gw1 temp=21.5,s="a\\"b,c",rssi=-60i,on=t 1700000000000000000\r\n#c\nm f=1u',
    b"a\\,b f\\=g=-.5e+3,n=NaN",
]
_PACKS = [
    b'[{"bn":"d:","bt":1.7e9,"bu":"A","bv":1,"bver":5,"n":"t","v":21.5},{"t":-5,"u":"V","v":"2"}]',
    b'[{"n":"a","vs":"x"},{"n":"b,%","v":null,"t":268435456}]',
]
_TIMES = [b"2024-02-29T23:59:60.123456789+05:30", b"2026-10-25 02:30", b"-1700000000.5e3"]
_TIMES += [b"05.01.2026 10:00", b"20260105100000", b"20260105T100000+01:00[Europe/Rome]"]
_PIECES = [
    *(bytes([byte]) for byte in b'{}[]",:\\ =\n\r\t\0\xff\x7f.eE+-0159TZiu#*'),
    *(b"null", b"NaN", b'"value"', b'"timestamp"', b"\\u0076", b"9" * 19, b"0" * 20, b"e400"),
]


def mutations(seeds: list[bytes], count: int, seed: int = 0) -> Iterator[bytes]:
    """The seeds, then `count` small changes to them."""
    yield from seeds
    chance = random.Random(seed)
    for _ in range(count):
        data = bytearray(chance.choice(seeds))
        for _ in range(chance.choice((1, 1, 2, 4))):
            at = chance.randrange(len(data) + 1)
            start = chance.randrange(len(data) + 1)
            piece = chance.choice(
                (chance.choice(_PIECES), b"%d" % chance.randrange(10), chance.randbytes(1), b"")
            )
            if chance.random() < 0.1:
                piece = bytes(data[start : start + 12])
            data[at : at + chance.choice((0, 1, 1, 1, 3, 200))] = piece
        yield bytes(data)


def _decoders(*settings: dict[str, Any]) -> list[Decoder]:
    return [make_decoder(InputSettings(**each)) for each in settings]


def _survives(decoders: list[Decoder], prefix: bytes = b"") -> Callable[[bytes], None]:
    def check(data: bytes) -> None:
        records = batch([prefix + data], [prefix + data], [("h", data)])
        for decoder in decoders:
            check_invariants(decoder.decode(records), 1)
            assert decoder.describe(records, 0).isprintable()
            assert decoder.survey(records, 0).keys() <= set(decoder.plan.named)

    return check


def _plain(_: MockRegistry) -> Target:
    decoders = _decoders(*PLAIN_SETTINGS)

    def check(data: bytes) -> None:
        records = batch([data, PLAIN_JSON[0], data[::2], data], [b"t1", b"t2", None, b"t2"])
        for decoder in decoders:
            assert outcome(decoder.decode(records)) == outcome(decoder.decode_in_python(records))

    return Target(check, PLAIN_JSON + PLAIN_NUMBERS + _COMPACT_TIMES)


def _json(_: MockRegistry) -> Target:
    decoders = _decoders(
        {"sensor": ["id"], "max_depth": 3},
        {"each": "m", "sensor": ["root:id", "kafka:key.id"], "value": ["f.*"], "time": "t"},
        {"sensor": ["kafka:header.h"], "value": ["*.*", "."], "timezone": "Europe/Rome"},
    )
    return Target(_survives(decoders), _DOCUMENTS)


def _shapes(_: MockRegistry) -> Target:
    decoders = _decoders(
        {"each": "m", "value": ["f.*", "f.b.0"], "time": "t", "sensor": ["optional:root:id.0"]},
        {"each": "m.*", "value": ["f.a*"], "where": {"q": [True, None], "parent:*.q": ["*", None]}},
        {"value": ["*.*", "*.*.*"], "unless": {"payload.*": [21.5, "C*="]}, "max_depth": 6},
        {"value": ["m.*.f.*"], "time": "m.*.t", "time_format": "%d.%m.%Y"},
    )
    return Target(_survives(decoders), _WRAPPED)


def _globs(_: MockRegistry) -> Target:
    def check(data: bytes) -> None:
        pattern, _, text = data[:40].decode("latin-1").partition(" ")
        if "*" in pattern:
            pieces = pattern.split("*")
            expected = fnmatchcase(text, "*".join(map(glob.escape, pieces)))
            assert Glob(pieces).fits(text) == expected

    return Target(check, [b"a*a a", b"*ab*ba* abba", b"1*1*1 111", b"** ", b"s:*0 s:10"])


def _depth(_: MockRegistry) -> Target:
    def depth(node: object) -> int:
        return 1 + max(map(depth, node), default=0) if isinstance(node, list) else 0

    def check(data: bytes) -> None:
        try:
            tree = json.loads(data.decode(), object_pairs_hook=lambda p: [v for _, v in p])
        except (ValueError, RecursionError):
            return
        for limit in (1, 2, 3):
            try:
                check_depth(data, limit)
            except BadRecord:
                assert depth(tree) > limit
            else:
                assert depth(tree) <= limit

    return Target(check, [*_DOCUMENTS, rb'["[\\","\"[[",{"]]":[["\\\"{"]]}]'])


def _influx(_: MockRegistry) -> Target:
    chosen = {"format": "influx", "sensor": ["measurement", "tags"], "value": ["temp", "s"]}
    tested = {"format": "influx", "value": ["t*"], "unless": {"s": "a*", "*": 1, "fields.*": False}}
    return Target(_survives(_decoders({"format": "influx"}, chosen, tested)), _LINES)


def _senml(_: MockRegistry) -> Target:
    keyed = {"format": "senml", "sensor": ["kafka:key"], "time_unit": "ms", "unless": {"u": "V"}}
    return Target(_survives(_decoders({"format": "senml"}, keyed)), _PACKS)


def _times(_: MockRegistry) -> Target:
    zone = parse_zone("Europe/Rome")
    common = re.compile(r"[-\d]{10}[T ][:\d]{5}:[0-5]\d(\.\d{1,6})?([+-]\d\d:\d\d|Z)?", re.ASCII)

    def check(data: bytes) -> None:
        text = data.decode(errors="replace")
        with suppress(TimeError):
            time = parse_time(text, zone)
            assert abs(time) < 2**63
            if common.fullmatch(text):
                moment = datetime.fromisoformat(text)
                since = moment.replace(tzinfo=moment.tzinfo or zone) - datetime.fromtimestamp(
                    0, UTC
                )
                assert time == since // timedelta(microseconds=1) * 1000

    return Target(check, [*_TIMES, b"2026-03-29T02:30:00.5"])


def _paths(_: MockRegistry) -> Target:
    def check(data: bytes) -> None:
        try:
            path = parse_path(data.decode(errors="replace"))
        except ValueError:
            return
        if path.in_value:
            assert parse_path(path_text(path.steps)).steps == path.steps

    return Target(
        check,
        [
            rb"a.*.pm2\.5.\*.\\.0",
            rb"root:\[1].\$.x",
            b"kafka:key.a",
            rb"root\:a",
            rb"parent:parent:s\**.x",
            rb"parent\:a",
        ],
    )


def _avro(registry: MockRegistry) -> Target:
    schema = avro_record(
        id=["null", "string", {"type": "enum", "name": "Kind", "symbols": ["A", "B"]}],
        value=["double", {"type": "bytes", "logicalType": "decimal", "precision": 5, "scale": 1}],
        timestamp={"type": "long", "logicalType": "timestamp-millis"},
        more={"type": "map", "values": {"type": "array", "items": ["null", "float", "Reading"]}},
        nothing={"type": "array", "items": "null"},
    )
    leaf = {"id": "t1", "value": 1.5, "timestamp": 1_700_000_000_000, "more": {}, "nothing": [None]}
    seeds = [avro_framed(registry, schema, d) for d in (leaf, {**leaf, "more": {"a": [1.0, leaf]}})]
    return _framed(registry, "avro", seeds, {"sensor": ["id"], "value": ["value", "more.*.*"]})


def _protobuf(registry: MockRegistry) -> Target:
    lab = Lab(registry)
    seeds = [
        lab.framed(value=1, timestamp={"seconds": 5}, device={"id": "d"}, kind=1, samples=[1, 2]),
        lab.framed(by_name={"a": 1}, children=[{"wrapped": {}}], extra={"x": [1, {"y": None}]}),
        lab.framed(exact={"value": b"\1\2", "scale": 2}, count=7),
        frame(lab.id, b"\4\2\0\x28\5"),
    ]
    return _framed(registry, "protobuf", seeds, {"sensor": ["kind"], "value": ["*", "*.*"]})


def _framed(registry: MockRegistry, name: str, seeds: list[bytes], paths: dict[str, Any]) -> Target:
    decoders = _decoders({"format": name, "schema_registry_url": registry.url, **paths})
    return Target(_survives(decoders, seeds[0][:5]), [seed[5:] for seed in seeds])


def _compact(name: str, seeds: list[bytes]) -> Callable[[MockRegistry], Target]:
    paths = {"format": name, "sensor": ["id"], "value": ["*", "*.*"], "max_depth": 4}
    return lambda _: Target(_survives(_decoders({"format": name}, paths)), seeds)


def _otlp(_: MockRegistry) -> Target:
    chosen = {"sensor": ["resource", "scope", "unit"], "unless": {"attributes.*": [7]}}
    decoders = _decoders({"format": "otlp"}, {"format": "otlp", **chosen})
    return Target(_survives(decoders), format_seeds.OTLP)


def _sparkplug(_: MockRegistry) -> Target:
    chosen = {"sensor": ["node", "device", "name"], "unless": {"properties.Quality": 0}}
    decoders = _decoders({"format": "sparkplug"}, {"format": "sparkplug", **chosen})
    survives = _survives(decoders)

    def check(data: bytes) -> None:
        survives(data)
        topic, _, payload = data.partition(b"\n")
        records = batch([payload, payload], [topic, topic.replace(b"BIRTH", b"DATA")])
        check_invariants(decoders[1].decode(sparkplug.explained(records)), 2)

    return Target(check, sparkplug.SEEDS)


TARGETS: dict[str, Callable[[MockRegistry], Target]] = {
    "plain": _plain,
    "json": _json,
    "shapes": _shapes,
    "globs": _globs,
    "depth": _depth,
    "influx": _influx,
    "senml": _senml,
    "times": _times,
    "paths": _paths,
    "avro": _avro,
    "protobuf": _protobuf,
    "msgpack": _compact("msgpack", format_seeds.MESSAGEPACK),
    "cbor": _compact("cbor", format_seeds.CBOR),
    "otlp": _otlp,
    "sparkplug": _sparkplug,
}
