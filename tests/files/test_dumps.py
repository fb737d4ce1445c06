"""What kcat and kafka-console-consumer print, and whole JSON documents."""

import json

import pytest

from fqn_worker.errors import FqnError
from tests.files.reading import read

MS = 1_741_946_400_000
SENT = [(key, n + 0.5, MS + n) for n in range(3) for key in ("aa:b1", "vat/2")]


def envelope(key, payload, ts):
    sent = {"topic": "t", "partition": 0, "offset": 1, "tstype": "create", "ts": ts, "broker": 1}
    return json.dumps(sent | {"headers": ["site", "x"], "key": key, "payload": payload})


def body(value):
    return json.dumps({"value": value, "tags": {"a": 1}})


TIMED = {
    "kcat -J": lambda k, v, t: envelope(k, body(v), t),
    "kcat -J of numbers": lambda k, v, t: envelope(k, str(v), t),
    "kcat -J -s avro": lambda k, v, t: envelope(k, {"value": v}, t),
    "console": lambda k, v, t: f"CreateTime:{t}\t{k}\t{body(v)}",
    "console of numbers": lambda k, v, t: f"LogAppendTime:{t}\t{k}\t{v}",
    "console with bars": lambda k, v, t: f"CreateTime:{t} | Offset:7 | {k} | {body(v)}",
    "console with all": lambda k, v, t: (
        f"CreateTime:{t}\tPartition:0\tOffset:7\tNO_HEADERS\t{k}\t{body(v)}"
    ),
    "console with headers": lambda k, v, t: f"CreateTime:{t}\tsite:x,b:c\t{k}\t{body(v)}",
}
UNTIMED = {
    **{f"kcat -K{s}": lambda k, v, t, s=s: f"{k}{s}{body(v)}" for s in (*":,\t|= ", "---")},
    **{f"numbers -K{s}": lambda k, v, t, s=s: f"{k}{s}{v}" for s in ":,\t"},
    "no timestamp": lambda k, v, t: f"NO_TIMESTAMP\t{k}\t{body(v)}",
}


def dump(form):
    return "".join(f"{(TIMED | UNTIMED)[form](*record)}\n" for record in SENT)


@pytest.mark.parametrize("form", TIMED | UNTIMED)
def test_a_dump_gives_its_keys_values_and_times(form):
    result = read(dump(form))
    assert result.readings == [(k, v, t * 10**6 if form in TIMED else None) for k, v, t in SENT]
    assert not result.bad


@pytest.mark.parametrize("form", ["kcat -J", "console with headers"])
def test_headers_are_paths_as_on_the_topic(form):
    assert set(read(dump(form), sensor=["kafka:header.site"]).sensors) == {"x"}


def test_the_topic_is_a_path_and_the_envelope_can_be_read_as_it_is():
    assert set(read(dump("kcat -J"), sensor=["kafka:topic"]).sensors) == {"t"}
    assert len(read(dump("kcat -J of numbers"), value=["payload"], time="ts").values) == 6


def test_keys_that_are_json_tombstones_and_the_tools_own_lines():
    lines = ['{"id":1}\t{"value":1}', '{"id":1}\tnull', '{"id":2}\t{"value":2}']
    text = "\n".join(["% Auto-selecting Consumer mode", *lines, "Processed a total of 3 messages"])
    result = read(text, sensor=["kafka:key.id"])
    assert (result.sensors, result.lines, result.bad) == (["1", "2"], [2, 4], {})
    assert result.gaps.total() == 1


def test_line_protocol_after_a_key():
    assert read("k\tenv,id=a t=1.5 1700000000000000000\n").sensors == ["env,id=a/t"]


@pytest.mark.parametrize("delimiter", ",\t")
def test_a_table_with_a_column_of_json_is_a_table(delimiter):
    text = 'sensor,value,more\na,1,{"x":1}\na,2,{"x":2}\n'
    assert read(text.replace(",", delimiter)).values == [1, 2]


def test_fields_are_found_and_said_as_the_workers_flags():
    rows = [{"at": MS + n, "meta": {"device": "d"}, "data": {"t": n, "h": n}} for n in range(2)]
    text = "\n".join(map(json.dumps, rows))
    result = read(text)
    assert result.notes == [
        "read as with --time at --sensor meta.device --value data.t --value data.h"
    ]
    given = read(text, time="at", sensor=["meta.device"], value=["data.t", "data.h"])
    assert (given.readings, given.notes) == (result.readings, [])
    assert result.readings[0] == ("d/data.t", 0, MS * 10**6)


ROWS = [{"sensor": key, "value": value, "timestamp": time} for key, value, time in SENT]
SERIES = {key: [[t, v] for k, v, t in SENT if k == key] for key, _, _ in SENT}
DOCUMENTS = {
    "array": json.dumps(ROWS),
    "indented": json.dumps(ROWS, indent=2),
    "a row a line": "[" + ",\n".join(map(json.dumps, ROWS)) + "]",
    "indented objects": "\n".join(json.dumps(row, indent=2) for row in ROWS),
    "wrapped": json.dumps({"channel": {"id": 9}, "feeds": ROWS}),
    "arrays in an array": json.dumps([ROWS[::2], ROWS[1::2]]),
    "series": json.dumps(
        {"results": [{"name": k, "columns": ["time", "x"], "values": v} for k, v in SERIES.items()]}
    ),
}


@pytest.mark.parametrize("form", DOCUMENTS)
def test_a_whole_document(form):
    assert sorted(read(DOCUMENTS[form]).readings) == sorted((k, v, t * 10**6) for k, v, t in SENT)


def test_a_document_has_a_limit(monkeypatch):
    monkeypatch.setattr("fqn_worker.files.records.documents.MAX_DOCUMENT_CHARS", 100)
    with pytest.raises(FqnError, match=r"over 100 bytes.*jq -c"):
        read(DOCUMENTS["indented"])
