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


def consumed(key, value, time, indent=None):
    sent = {"topic": "t", "key": key, "value": body(value), "timestamp": time, "offset": 1}
    return json.dumps(sent | {"headers": [{"key": "site", "value": "x"}]}, indent=indent)


TIMED = {
    "rpk": consumed,
    "rpk, indented": lambda k, v, t: consumed(k, v, t, indent=2),
    "kcat -J": lambda k, v, t: envelope(k, body(v), t),
    "kcat -J of numbers": lambda k, v, t: envelope(k, str(v), t),
    "kcat -J -s avro": lambda k, v, t: envelope(k, {"value": v}, t),
    "console": lambda k, v, t: f"CreateTime:{t}\t{k}\t{body(v)}",
    "console of numbers": lambda k, v, t: f"LogAppendTime:{t}\t{k}\t{v}",
    "console with bars": lambda k, v, t: f"CreateTime:{t} | Offset:7 | {k} | {body(v)}",
    "console with all": lambda k, v, t: (
        f"CreateTime:{t}\tPartition:0\tOffset:7\tNO_HEADERS\t{k}\t{body(v)}"
    ),
    "kcat -f": lambda k, v, t: f"{t} {k} {body(v)}",
    "kcat -f with commas": lambda k, v, t: f"t,0,{t % 100},{t},{k},{body(v)}",
    "kcat -f with labels": lambda k, v, t: f"key={k}\tts={t}\tvalue={body(v)}",
    "console with headers": lambda k, v, t: f"CreateTime:{t}\tsite:x,b:c\t{k}\t{body(v)}",
}
UNTIMED = {
    **{f"kcat -K{s}": lambda k, v, t, s=s: f"{k}{s}{body(v)}" for s in (*":,\t|= ", "---")},
    **{f"numbers -K{s}": lambda k, v, t, s=s: f"{k}{s}{v}" for s in ":,\t"},
    "kcat -f of its README": lambda k, v, t: f"Topic t [0] at offset {t % 100}: key {k}: {body(v)}",
    "no timestamp": lambda k, v, t: f"NO_TIMESTAMP\t{k}\t{body(v)}",
}


def dump(form):
    return "".join(f"{(TIMED | UNTIMED)[form](*record)}\n" for record in SENT)


@pytest.mark.parametrize("form", TIMED | UNTIMED)
def test_a_dump_gives_its_keys_values_and_times(form):
    result = read(dump(form))
    assert result.readings == [(k, v, t * 10**6 if form in TIMED else None) for k, v, t in SENT]
    assert not result.bad


@pytest.mark.parametrize("form", ["kcat -J", "rpk", "console with headers"])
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


def test_the_consumers_log_and_an_interrupt_are_passed_over():
    warning = "[2025-03-14 10:00:01,114] WARN [Consumer clientId=c] Error : {t=NOT_AVAILABLE}"
    result = read(f"{warning}\n{dump('console with bars')}^CProcessed a total of 6 messages\n")
    assert (len(result.readings), result.bad) == (6, {})


def test_a_dump_of_an_empty_topic_is_named():
    with pytest.raises(FqnError, match="a tool's log, and no record: '% Reached end"):
        read("% Reached end of topic t [0] at offset 0\n")


def test_a_time_within_a_key_of_json_is_part_of_the_key():
    text = "".join(f'{{"id":"a","at":{MS + n}}}\t{body(n)}\n' for n in range(3))
    assert read(text, sensor=["kafka:key.id"]).sensors == ["a"] * 3


def test_keys_may_be_numbers_or_have_spaces():
    assert read("1002:50.5\n7:3\n").readings == [("1002", 50.5, None), ("7", 3, None)]
    keys = [f"Boiler room {n}" for n in range(30)]
    assert read("".join(f"{key}:{body(1)}\n" for key in keys)).sensors == keys


def test_a_field_joins_a_key_under_which_times_repeat():
    lines = [
        envelope(host, json.dumps({"tags": {"cpu": cpu}, "value": n}), MS + n)
        for n in range(20)
        for host in "ab"
        for cpu in "xy"
    ]
    result = read("\n".join(lines))
    assert set(result.sensors) == {"a/x", "a/y", "b/x", "b/y"}
    assert result.notes == ["read as with --sensor kafka:key --sensor tags.cpu"]
    assert read("\n".join(lines), sensor=["kafka:key", "tags.cpu"]).readings == result.readings


def test_two_topics_with_the_same_keys_stay_apart():
    line = envelope("k", "1.5", 0)
    lines = [
        json.dumps(json.loads(line) | {"topic": t, "ts": MS + n}) for n in range(20) for t in "ab"
    ]
    assert set(read("\n".join(lines)).sensors) == {"k/a", "k/b"}


def test_a_time_that_the_worker_cannot_read_costs_no_record():
    text = '{"datetime": "19/05/2025 06:00", "value": 1}\n' * 2
    result = read(text)
    assert (result.values, result.bad) == ([1, 1], {})
    assert "if 'datetime' holds it, give --time and --time-format" in result.said
    assert None not in read(text, time="datetime", time_format="%d/%m/%Y %H:%M").times


def test_keys_that_never_repeat_get_a_note_with_a_flag_that_works():
    payloads = (json.dumps({"deviceId": "ab"[n % 2], "value": n}) for n in range(20))
    text = "\n".join(envelope(f"k{n}", sent, MS + n) for n, sent in enumerate(payloads))
    assert "if the keys do not name the sensor, give --sensor 'deviceId'" in read(text).said
    assert set(read(text, sensor=["deviceId"]).sensors) == {"a", "b"}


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


@pytest.mark.parametrize("own_times", [True, False])
def test_the_array_of_a_batch_is_found(own_times):
    def batch(device, n):
        times = {"t": MS + n + 1} if own_times else {}
        values = [{"tag": tag, "v": n + 0.5} | times for tag in "pq"]
        return json.dumps({"device": device, "ts": MS + n, "values": values})

    result = read("\n".join(batch(device, n) for n in range(9) for device in "ab"))
    assert set(result.sensors) == {"p/a", "p/b", "q/a", "q/b"}
    assert result.times[0] == (MS + own_times) * 10**6
    assert "read as with --each values" in result.said


def test_a_field_of_rare_errors_names_no_sensor():
    rows = [{"tag": "a", "value": {"name": "Timeout"} if n == 7 else n} for n in range(30)]
    result = read("\n".join(map(json.dumps, rows)))
    assert (result.sensors, list(result.bad)) == (["a"] * 29, [8])


ROWS = [{"sensor": key, "value": value, "timestamp": time} for key, value, time in SENT]
SERIES = {key: [[t, v] for k, v, t in SENT if k == key] for key, _, _ in SENT}
DOCUMENTS = {
    "array": json.dumps(ROWS),
    "indented": json.dumps(ROWS, indent=2),
    "a row a line": "[" + ",\n".join(map(json.dumps, ROWS)) + "]",
    "indented objects": "\n".join(json.dumps(row, indent=2) for row in ROWS),
    "wrapped": json.dumps({"channel": {"id": 9}, "feeds": ROWS}),
    "arrays in an array": json.dumps([ROWS[::2], ROWS[1::2]]),
    "value before time": json.dumps(
        [{"name": k, "datapoints": [pair[::-1] for pair in v]} for k, v in SERIES.items()]
    ),
    "an array for each name": json.dumps(
        {k: [{"ts": t, "value": x} for t, x in v] for k, v in SERIES.items()}
    ),
    "arrays side by side": json.dumps(
        {
            "Results": [
                {"Id": k, "Timestamps": [t for t, _ in v], "Values": [x for _, x in v]}
                for k, v in SERIES.items()
            ]
        }
    ),
    "columns, index and data": json.dumps(
        {
            "columns": ["sensor", "value"],
            "index": [t for _, _, t in SENT],
            "data": [[k, v] for k, v, _ in SENT],
        }
    ),
    "series": json.dumps(
        {"results": [{"name": k, "columns": ["time", "x"], "values": v} for k, v in SERIES.items()]}
    ),
}


@pytest.mark.parametrize("form", DOCUMENTS)
def test_a_whole_document(form):
    assert sorted(read(DOCUMENTS[form]).readings) == sorted((k, v, t * 10**6) for k, v, t in SENT)


@pytest.mark.parametrize("by_column", [True, False])
def test_a_document_that_is_keyed_by_time(by_column):
    rows = {str(MS + n): {"a": n + 0.5, "b": n + 0.25} for n in range(12)}
    columns = {name: {time: row[name] for time, row in rows.items()} for name in "ab"}
    result = read(json.dumps(columns if by_column else rows))
    assert (len(set(result.sensors)), result.values[:3]) == (2, [0.5, 0.25, 1.5])
    assert result.times == [(MS + n) * 10**6 for n in range(12) for _ in "ab"]


def test_a_document_that_is_keyed_by_the_numbers_of_sensors():
    series = {str(100 + s): [[MS + n, s + 0.5] for n in range(3)] for s in range(12)}
    assert read(json.dumps(series)).sensors == [name for name in series for _ in range(3)]


def test_columns_that_share_no_time_give_only_their_own_cells():
    columns = {f"c{c}": {str(MS + 20 * c + n): 1.5 for n in range(20)} for c in range(50)}
    assert len(read(json.dumps(columns), value=["c*"]).values) == 1000


def test_fields_past_the_limit_are_not_lost_in_silence():
    line = json.dumps({f"f{n}": 1.5 for n in range(300)})
    assert "only the first 200 fields were looked at; --value '*'" in read(line).said
    assert len(read(line, value=["*"]).values) == 300


def test_a_document_has_a_limit(monkeypatch):
    monkeypatch.setattr("fqn_worker.files.records.documents.MAX_DOCUMENT_CHARS", 100)
    with pytest.raises(FqnError, match=r"over 100 bytes.*jq -c"):
        read(DOCUMENTS["indented"])
