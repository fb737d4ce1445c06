import json
from itertools import product

import pytest

from fqn_worker.datatypes.readings import MAX_READINGS_PER_RECORD, NO_TIME, Cause, Skip
from fqn_worker.decode import KEYLESS, make_decoder
from fqn_worker.settings import InputSettings
from tests.decode.batches import OWN, SECOND, batch, decode, only_reject, rows, series


@pytest.mark.parametrize(
    ("text", "value"),
    [("7", 7), ('"21.5"', 21.5), ('" -1e3 "', -1000), ('"+.5"', 0.5), ("1" + "0" * 30, 1e30)],
)
def test_numbers_may_be_integers_or_strings(text, value):
    assert rows(decode(f'{{"value":{text}}}')) == [(b"t1", value, OWN)]


@pytest.mark.parametrize(
    "text",
    [
        *("null", "NaN", "Infinity", "-Infinity", "1e999", "9" * 400),
        *('""', '"unavailable"', '"Unknown"', '"NaN"', '"-inf"', '" N/A "'),
    ],
)
def test_what_stands_for_no_value_is_a_gap(text):
    decoded = decode(f'{{"value":{text}}}')
    assert (rows(decoded), decoded.gaps) == ([], 1)


@pytest.mark.parametrize("text", ["{}", '{"temp":1}', "null", "[]", "[null]"])
def test_a_record_without_the_field_is_a_gap(text):
    decoded = decode(text)
    assert (rows(decoded), decoded.gaps) == ([], 1)


def test_gap_words_can_be_chosen():
    assert decode('{"value":"OFF"}', gap_words=["off"]).gaps == 1
    only_reject(decode('{"value":"unknown"}', gap_words=["off"]), Cause.BAD_VALUE)


@pytest.mark.parametrize(
    "text", ["true", '"on"', '"21,5"', '"1_000"', '"0x10"', '"\\u0661"', "[1]", '{"a":1}']
)
def test_other_values_are_dead_letters(text):
    assert "'value' holds" in only_reject(decode(f'{{"value":{text}}}'), Cause.BAD_VALUE).detail


@pytest.mark.parametrize(
    "payload",
    [
        b"21.5",
        b'"x"',
        b"[1]",
        b'{"value":1}{"value":2}',
        b'{"value":1,}',
        b'{"value":1,"a":"\xff"}',
    ],
)
def test_what_is_not_one_object_is_malformed(payload):
    only_reject(decode(payload), Cause.MALFORMED)


def test_a_byte_order_mark_is_passed_over():
    assert series(decode('\ufeff{"value":1}')) == [(b"t1", 1)]


def test_an_element_that_is_no_number_costs_only_itself():
    decoded = decode('[{"value":1},{"value":null},{"value":"x"},{"value":true},"x"]')
    assert (series(decoded), decoded.gaps) == ([(b"t1", 1)], 1)
    assert decoded.skipped == {Skip.NOT_A_NUMBER: 3}


def test_one_bad_time_rejects_the_whole_record():
    only_reject(decode('[{"value":1},{"value":"x"},{"value":2,"timestamp":"x"}]'), Cause.BAD_TIME)


def test_keys_are_names_byte_for_byte():
    keys = [b"\xff\x00", b"\xfe\x00", b"a/b%", b" a"]
    records = batch([b'{"value":1}'] * len(keys), keys)
    assert make_decoder(InputSettings()).decode(records).readings.sensors == keys


@pytest.mark.parametrize("settings", [{}, {"value": ["value", "other"]}])
def test_keyless_records_share_a_name_that_no_key_can_take(settings):
    for key in (None, b""):
        assert decode('{"value":1}', key, **settings).readings.sensors[0].startswith(KEYLESS)
    only_reject(decode('{"value":1}', KEYLESS, **settings), Cause.BAD_SENSOR)


def test_combined_names_never_collide():
    parts = ["", "a", "/", "a/", "/a", "%2F", "%", "a/a", "a.a", "a\\.a"]
    records = [{"x": x, "y": y, "f": {field: 1}} for x, y, field in product(parts, repeat=3)]
    decoded = decode(json.dumps(records), sensor=["x", "y"], value=["f.*"])
    assert len(set(decoded.readings.sensors)) == len(records)


def test_tag_objects_and_nested_fields_never_collide():
    tags = [{"a": "1,b=2"}, {"a": "1", "b": "2"}, {"a=1,b": "2"}, {"a": "1%2Cb%3D2"}, {"a": "1"}]
    decoded = decode(json.dumps([{"t": t, "value": 1} for t in tags]), sensor=["t"])
    assert len(set(decoded.readings.sensors)) == len(tags)
    decoded = decode('{"a.b":{"c":1},"a":{"b.c":2}}', value=["*.*"])
    assert series(decoded) == [(rb"t1/a\.b.c", 1), (rb"t1/a.b\.c", 2)]
    decoded = decode('{"kafka:key":1}', b"2", value=["*", "kafka:key"])
    assert series(decoded) == [(rb"2/kafka\:key", 1), (b"2/kafka:key", 2)]


def test_the_order_of_tags_does_not_matter():
    decoded = decode(
        '[{"t":{"a":1,"b":true},"value":1},{"t":{"b":true,"a":1},"value":2}]', sensor=["t"]
    )
    assert series(decoded) == [(b"a=1,b=true", 1), (b"a=1,b=true", 2)]


@pytest.mark.parametrize("text", ['{"value":1}', '{"id":null,"value":1}', '{"id":"","value":1}'])
def test_a_record_without_its_sensor_is_a_gap(text):
    decoded = decode(text, sensor=["id"])
    assert (rows(decoded), decoded.gaps) == ([], 1)


@pytest.mark.parametrize("name", ["[1]", '{"a":{"b":1}}'])
def test_a_structure_names_no_sensor(name):
    only_reject(decode(f'{{"id":{name},"value":1}}', sensor=["id"]), Cause.BAD_SENSOR)


def test_each_missing_field_is_a_gap_of_its_own():
    decoded = decode('{"a":1,"c":null}', value=["a", "b", "c"])
    assert (series(decoded), decoded.gaps) == ([(b"t1/a", 1)], 2)


def test_a_wildcard_takes_numbers_but_not_the_sensor_or_the_time():
    text = '{"id":7,"timestamp":5,"a":1,"b":"2","c":"on","d":true,"e":{"f":3},"g":null}'
    decoded = decode(text, sensor=["id"], value=["*"])
    assert rows(decoded) == [(b"7/a", 1, 5 * SECOND), (b"7/b", 2, 5 * SECOND)]
    assert decoded.gaps == 1
    assert decode('{"c":"on"}', value=["*"]).gaps == 1


def test_paths_reach_elements_and_odd_names():
    assert series(decode('{"xyz":[1,2]}', value=["xyz.*"])) == [(b"t1/xyz.0", 1), (b"t1/xyz.1", 2)]
    assert series(decode('{"a":[{"b":4}]}', value=["a.0.b"])) == [(b"t1", 4)]
    assert series(decode('{"pm2.5":4}', value=[r"pm2\.5"])) == [(b"t1", 4)]
    assert series(decode('{"*":4,"a":5}', value=[r"\*"])) == [(b"t1", 4)]
    pairs = decode("[[1700000000,2.5]]", value=["1"], time="0")
    assert rows(pairs) == [(b"t1", 2.5, 1700000000 * SECOND)]


def test_each_takes_a_lone_object_and_counts_a_missing_array_as_a_gap():
    assert series(decode('{"m":{"value":1}}', each="m")) == [(b"t1", 1)]
    assert decode('{"value":1}', each="m").gaps == 1


def test_headers_give_sensor_value_and_time():
    headers = [("id", b"old"), ("id", b"\xff"), ("v.x", b"2.5"), ("at", b"1700000000")]
    paths = {
        "sensor": ["kafka:header.id"],
        "value": ["kafka:header.v.x"],
        "time": "kafka:header.at",
    }
    for payload in (None, b"not JSON"):
        assert rows(decode(payload, None, headers, **paths)) == [
            (b"\xff", 2.5, 1700000000 * SECOND)
        ]
    assert decode("{}", None, [("id", None)], **paths).gaps == 1


def test_the_key_gives_fields():
    paths = {"sensor": ["kafka:key.id"], "value": ["kafka:key.v"], "time": "kafka:key.at"}
    assert rows(decode("{}", b'{"id":"a","v":2,"at":9}', **paths)) == [(b"a", 2, 9 * SECOND)]
    assert series(decode('{"value":1}', b'"t9"', sensor=["kafka:key."])) == [(b"t9", 1)]
    assert only_reject(decode("{}", b"t1", **paths), Cause.MALFORMED).detail.startswith("key: ")
    only_reject(decode("{}", b"[" * 40, **paths), Cause.TOO_DEEP)
    only_reject(decode("{}", b'{"id":"a"}', max_record_bytes=5, **paths), Cause.TOO_LARGE)


@pytest.mark.parametrize("member", ["", ',"timestamp":null', ',"timestamp":""'])
def test_a_missing_time_is_the_records_own_if_that_is_usable(member):
    text = f'{{"value":1{member}}}'
    assert rows(decode(text))[0][2] == OWN
    for own_ms in (-1, 2**62):
        assert rows(decode(text, b"t1", (), own_ms))[0][2] == NO_TIME


def test_the_records_own_time_can_be_preferred():
    assert rows(decode('{"value":1,"timestamp":"x"}', time="kafka:timestamp"))[0][2] == OWN


@pytest.mark.parametrize("settings", [{}, {"value": ["value", "other"]}])
def test_a_numeric_time_keeps_every_digit(settings):
    decoded = decode('{"value":1,"timestamp":1700000000.123456789}', **settings)
    assert rows(decoded)[0][2] == 1700000000123456789


@pytest.mark.parametrize(
    "time", ['"yesterday"', "true", "false", "[]", "1e30", "NaN", "99999999999"]
)
def test_a_bad_time_is_a_dead_letter(time):
    reject = only_reject(decode(f'{{"value":1,"timestamp":{time}}}'), Cause.BAD_TIME)
    assert reject.detail.startswith("'timestamp': ")


def test_the_depth_limit_is_exact_and_ignores_strings():
    def nested(depth):
        noise = json.dumps('\\"[[[[{{{{' * 20 + "\\")
        return f'{{"value":1,"s":{noise},"x":{"[" * (depth - 1)}{"]" * (depth - 1)}}}'

    assert series(decode(nested(8), max_depth=8)) == [(b"t1", 1)]
    only_reject(decode(nested(9), max_depth=8), Cause.TOO_DEEP)
    only_reject(decode("[" * 1_000_000), Cause.TOO_DEEP)


@pytest.mark.slow
def test_the_limit_on_readings_is_exact():
    full = decode(json.dumps([1] * MAX_READINGS_PER_RECORD), value=["."])
    assert len(full.readings) == MAX_READINGS_PER_RECORD
    over = [1] * (MAX_READINGS_PER_RECORD + 1)
    only_reject(decode(json.dumps(over), value=["."]), Cause.TOO_MANY_READINGS)
    only_reject(decode(json.dumps({"a": over}), value=["a.*"]), Cause.TOO_MANY_READINGS)


def test_a_long_name_shared_by_many_readings_is_refused():
    text = json.dumps({"id": "x" * 500_000, "all": [1] * 60_000})
    only_reject(decode(text, each="all", sensor=["root:id"], value=["."]), Cause.NAME_TOO_LONG)
