"""`where`, `unless` and the numbers of `gap_words`."""

import json
import struct

import pytest

from fqn_worker.datatypes.readings import Cause, Skip
from fqn_worker.decode import make_decoder
from fqn_worker.decode.documents import DocumentDecoder
from fqn_worker.decode.plan import Defaults
from fqn_worker.settings import InputSettings
from tests.decode.batches import OWN, SECOND, batch, decode, only_reject, outcome, rows, series
from tests.decode.schemas import Lab, avro_framed, avro_record
from tests.support.registry import frame

FILTERED = {Skip.FILTERED: 1}


@pytest.mark.parametrize(
    ("wanted", "fitting", "others"),
    [
        ("good", ['"good"'], ['"Good"', '"good "', "null", '["good"]', '{"good":1}']),
        (192, ["192", "192.0", "1.92e2", '"192"'], ['"192.0"', "193", "true", '"0192"']),
        ("1.10", ["1.1", '"1.10"'], ['"1.1"']),
        (1, ["1"], ["true"]),
        (2**63 + 1, [str(2**63 + 1)], [str(2**63)]),
        ("2.147811328e+09", ["2147811328"], ["0"]),
        (True, ["true", '"true"'], ["false", "1", "null"]),
        ("False", ["false", '"False"'], ["0", '""', "null"]),
        (None, ["null"], ['"null"', '""', "0", "false", "{}", "[]"]),
        ("", ['""'], ["null", "0"]),
        ("*", ['""', "0", "false", "{}", "[]"], ["null"]),
        ("Bad*", ['"Bad"', '"BadSensor"'], ['"bad"', '"NotBad"']),
        ("a*b*a", ['"aba"', '"a-b-b-a"'], ['"a"', '"aa"', '"ab"']),
        ("10*", ["1042", '"10"'], ["210"]),
        (r"a\*", ['"a*"'], ['"ab"']),
        (r"\\pc\cpu", [r'"\\\\pc\\cpu"'], ['"pccpu"']),
        ([None, 0, "ok"], ["null", "0", '"ok"'], ["1"]),
        (21.5, ['{"scale":2,"value":"CGY="}'], ['{"scale":1,"value":"CGY="}']),
    ],
)
def test_what_a_value_matches(wanted, fitting, others):
    records = batch([b'{"value":1,"q":%s}' % text.encode() for text in fitting + others])
    kept, dropped = (
        make_decoder(InputSettings(**{name: {"q": wanted}})).decode(records)
        for name in ("where", "unless")
    )
    positions = list(range(len(records)))
    assert kept.readings.records.tolist() == positions[: len(fitting)]
    assert dropped.readings.records.tolist() == positions[len(fitting) :]
    assert (kept.skipped, kept.gaps) == ({Skip.FILTERED: len(others)}, 0)


def test_all_of_where_must_match_and_none_of_unless():
    flags = [dict(zip("abcd", f"{n:04b}", strict=True), value=n) for n in range(16)]
    decoded = decode(json.dumps(flags), where={"a": 1, "b": 1}, unless={"c": 1, "d": 1})
    assert (series(decoded), decoded.skipped) == ([(b"t1", 0b1100)], {Skip.FILTERED: 15})


def test_every_format_with_fields_chooses_alike(registry):
    schema = avro_record(value="double", count="long")
    lab = Lab(registry)
    json_id = registry.register("json", {"type": "object"}, "JSON")
    writers = {
        "json": lambda v, n: b'{"value":%d,"count":%d}' % (v, n),
        "influx": lambda v, n: b"m value=%d,count=%di" % (v, n),
        "senml": lambda v, n: b'[{"n":"m","v":%d,"count":%d}]' % (v, n),
        "avro": lambda v, n: avro_framed(registry, schema, {"value": v, "count": n}),
        "protobuf": lambda v, n: lab.framed(value=v, count=n),
        "json-schema": lambda v, n: frame(json_id, b'{"value":%d,"count":%d}' % (v, n)),
    }
    for name, write in writers.items():
        settings = {"format": name, "where": {"count": [0, 1]}, "gap_words": [-999]}
        settings |= {"unless": {"kafka:key": "log"}}
        if name in ("avro", "protobuf", "json-schema"):
            settings["schema_registry_url"] = registry.url
        if name == "influx":
            settings["value"] = ["value"]
        values = [write(5, 0), write(6, 2), write(-999, 1), b"\xff", write(7, 1)]
        decoded = make_decoder(InputSettings(**settings)).decode(
            batch(values, [b"a", b"a", b"a", b"log", b"a"])
        )
        assert [value for _, value in series(decoded)] == [5, 7], name
        assert (decoded.gaps, decoded.skipped) == (1, {Skip.FILTERED: 2}), name


@pytest.mark.parametrize("name", ["json", "number", "double", "influx", "senml"])
@pytest.mark.parametrize("payload", [None, b"\xffnot a reading", b"1" * 100])
def test_a_record_dropped_by_key_or_header_is_not_read(name, payload):
    for condition in (
        {"where": {"kafka:key": "t2"}},
        {"where": {"kafka:key.id": "x"}, "unless": {"kafka:key": "t*"}},
        {"unless": {"kafka:header.kind": "log"}},
        {"unless": {"kafka:header.site": None}},
    ):
        settings = {"format": name, "max_record_bytes": 50, **condition}
        decoded = decode(payload, b"t1", [("kind", b"log")], **settings)
        assert (rows(decoded), decoded.gaps, decoded.skipped) == ([], 0, FILTERED)


def test_keys_that_are_missing_binary_or_structured():
    assert decode('{"value":1}', b"", unless={"kafka:key": None}).skipped == FILTERED
    assert decode('{"value":1}', b"\xff/log", unless={"kafka:key": "*/log"}).skipped == FILTERED
    assert series(decode('{"value":1}', b'{"n":2}', where={"kafka:key.n": 2})) == [(b'{"n":2}', 1)]
    only_reject(decode('{"value":1}', b"t1", where={"kafka:key.n": 2}), Cause.MALFORMED)


def test_a_wildcard_beside_the_value_chooses_each_on_its_own():
    tags = {"a": {"v": 1, "t": 5}, "b": {"v": 0, "s": {"code": 7}, "t": "?"}, "c": {"v": 3}}
    text = json.dumps({"tags": tags, "extra": 4})
    where = {"tags.*.s.code": [None, 0]}
    decoded = decode(text, value=["tags.*.v"], time="tags.*.t", where=where)
    assert rows(decoded) == [(b"t1/tags.a.v", 1, 5 * SECOND), (b"t1/tags.c.v", 3, OWN)]
    assert (decoded.skipped, decoded.gaps) == (FILTERED, 0)
    named = decode(text, value=["tags.a.v", "tags.b.v", "extra"], where=where)
    assert series(named) == [(b"t1/tags.a.v", 1), (b"t1/extra", 4)]
    every = decode(json.dumps([{"a": tags["a"]}] * 2), value=["*.*"], time="*.t")
    assert rows(every) == [(b"t1/a.v", 1, 5 * SECOND)] * 2


def test_a_condition_may_be_on_the_value_itself():
    decoded = decode('{"t1":0,"t2":5,"n":0}', value=["*"], unless={"t*": 0})
    assert (series(decoded), decoded.skipped) == ([(b"t1/t2", 5), (b"t1/n", 0)], FILTERED)
    decoded = decode("m t1=0,t2=5,n=0", format="influx", unless={"t*": 0})
    assert (series(decoded), decoded.skipped) == ([(b"m/t2", 5), (b"m/n", 0)], FILTERED)


@pytest.mark.parametrize(("alarms", "kept"), [(["a", "low"], 0), (["a"], 1), ([], 1), (None, 1)])
def test_any_other_wildcard_matches_if_one_member_does(alarms, kept):
    text = json.dumps({"probe": {"v": 1}, "alarms": alarms})
    assert len(rows(decode(text, value=["*.v"], unless={"alarms.*": "low"}))) == kept


def test_conditions_reach_the_parent_and_the_record():
    tags = [{"ok": ok, "samples": [{"value": n}, {"value": n}]} for n, ok in enumerate("yny")]
    paths = {"each": "tags.*.samples", "where": {"parent:ok": "y", "root:kind": "data"}}
    decoded = decode(json.dumps({"kind": "data", "tags": tags}), **paths)
    assert [value for _, value in series(decoded)] == [0, 0, 2, 2]
    other = decode('{"kind":"metadata"}', **paths)
    assert (other.skipped, other.gaps) == (FILTERED, 0)


@pytest.mark.parametrize(
    "where",
    [
        *({"measurement": "a b"}, {"series": r"a\ b,*"}, {"tags.id": "x,1"}, {"id": "x,1"}),
        *({"fields.s": 'say "hi"'}, {"s": "say*"}, {"on": True}, {"n": 2**63 + 1}, {"f": 1.0}),
    ],
)
def test_line_protocol_offers_its_tags_and_fields(where):
    lines = rf'a\ b,id=x\,1 f=1,s="say \"hi\"",on=t,n={2**63 + 1}u' + f"\nb f=2,on=F,n={2**63}u"
    decoded = decode(lines, format="influx", value=["f"], where=where)
    assert ([value for _, value in series(decoded)], decoded.skipped) == ([1], FILTERED)


def test_senml_offers_the_base_fields_in_force():
    pack = [{"bn": "a:", "bu": "Cel"}, {"n": "x", "v": 1}, {"u": "V", "v": 2}, {"bn": "b:", "v": 3}]
    decoded = decode(json.dumps(pack), format="senml", where={"bn": "a:", "u": "Cel"})
    assert (series(decoded), decoded.skipped) == ([(b"a:x,u=Cel", 1)], {Skip.FILTERED: 2})


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("json", lambda text: b'{"value":%s}' % text),
        ("json", lambda text: b'{"value":"%s","nested":{}}' % text),
        ("number", lambda text: text),
        ("double", lambda text: struct.pack(">d", float(text))),
        ("influx", lambda text: b"m f=%s" % text),
    ],
)
def test_a_number_in_gap_words_matches_by_value(name, write):
    single = repr(struct.unpack("f", struct.pack("f", -999.9))[0]).encode()
    gaps = [b"-999", b"-999.0", b"-9.99e2", b"85.00", b"-999.9", single, b"-0.0"]
    numbers = [b"999", b"-999.0000000000001", b"85.5", b"4294967296"]
    words = [-999, "85", -999.9, "0", 4294967295, "nan", "off"]
    decoder = make_decoder(InputSettings(format=name, gap_words=words))
    records = batch([write(text) for text in gaps + numbers])
    decoded = decoder.decode(records)
    assert [value for _, value in series(decoded)] == list(map(float, numbers))
    assert decoded.gaps == len(gaps)
    assert outcome(decoded) == outcome(decoder.decode_in_python(records))


def test_gap_numbers_and_key_filters_leave_no_record_to_python():
    decoder = make_decoder(InputSettings(gap_words=[-999], unless={"kafka:key": "log"}))
    values = [b'{"value":1}', b'{"value":2}', b'{"value":-999}']
    decoded = decoder.decode(batch(values, [b"log", b"a", b"a"]))
    assert (decoded.declined, decoded.gaps) == (0, 1)
    assert (series(decoded), decoded.skipped) == ([(b"a", 2)], FILTERED)


def test_a_format_of_its_own_needs_only_elements_and_defaults():
    class Meters(DocumentDecoder):
        _defaults = Defaults(sensor=("id",), value=("kwh",), time="at", total="rises")

        def _parse(self, records, position, payload):
            return [{"id": n, "kwh": n, "at": 5, "rises": n == 2} for n in payload]

    decoded = Meters(InputSettings(unless={"id": 3})).decode(batch([b"\1\2\3"]))
    assert rows(decoded) == [(b"1", 1, 5 * SECOND), (b"2", 2, 5 * SECOND)]
    assert (decoded.readings.counters.tolist(), decoded.skipped) == ([False, True], FILTERED)
