"""Files of one record a line."""

import pytest

from fqn_worker.errors import FqnError
from tests.files.reading import read

SECOND = 10**9


@pytest.mark.parametrize(
    ("text", "given", "names"),
    [
        ('{"sensor":"a","value":1.5,"timestamp":1700000000}', {}, ["a"]),
        ('{"DeviceId":7,"value":"1.5","timestamp":1700000000}', {}, ["7"]),
        ('{"room":"a","value":1.5,"timestamp":1700000000}', {"key": "room"}, ["a"]),
        ('{"value":1.5,"timestamp":1700000000}', {}, ["(no key)"]),
        ('a\t{"value":1.5,"timestamp":1700000000}', {}, ["a"]),
        ('a\t{"x":1.5,"y":1.5,"timestamp":1700000000}', {"value": ["x", "y"]}, ["a/x", "a/y"]),
        (
            '{"tags":{"id":"a"},"fields":{"t":1.5},"ts":1700000000}',
            {"sensor": ["tags.id"], "value": ["fields.*"], "time": "ts"},
            ["a/fields.t"],
        ),
        (
            '{"key":"a","value":1.5,"timestamp":1700000000}',
            {"format": "avro", "schema_registry_url": "http://127.0.0.1:9"},
            ["a"],
        ),
        ('[{"bn":"a:","n":"t","v":1.5,"t":1700000000}]', {"format": "senml"}, ["a:t"]),
        ("env,id=a t=1.5 1700000000000000000", {}, ["env,id=a/t"]),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_records(text, given, names, encoding):
    result = read(f"\r\n{text}\r\n".encode(encoding), **given)
    assert result.readings == [(name, 1.5, 1_700_000_000 * SECOND) for name in names]
    assert set(result.lines) == {2}


def test_bad_records_have_their_line_and_gaps_their_sensor():
    result = read(
        '{"sensor":"a","x":1,"y":2}\n\n{"sensor":"a","x":\n{"sensor":"b","x":NaN,"y":3}\n'
        '{"sensor":"c"}\n{"sensor":"a","x":"hot","y":4}\n',
        value=["x", "y"],
    )
    assert result.sensors == ["a/x", "a/y", "b/y"]
    assert result.gaps == {b"b/x": 1, b"c/x": 1, b"c/y": 1}
    assert list(result.bad) == [3, 6]
    assert "'hot'" in result.bad[6]


def test_a_wrong_field_name_gets_a_note_with_the_fields_seen():
    assert "the fields sensor, temp" in read('{"sensor":"a","temp":1}', value=["tmp"]).said


def test_several_fields_that_name_the_sensor_are_combined_as_columns_are():
    result = read('{"host":"h","device":"d","value":1}')
    assert (result.sensors, result.notes) == (
        ["h/d"],
        ["read as with --sensor host --sensor device"],
    )


def test_kafka_headers_are_not_in_a_file():
    with pytest.raises(FqnError, match="no Kafka headers"):
        read('{"value":1}', sensor=["kafka:header.device"])
