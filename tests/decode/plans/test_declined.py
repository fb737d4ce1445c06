"""Which records C takes. docs/formats.md lists those that it declines."""

import json

import pytest

from bench.cases import cases
from bench.formats import make_records
from fqn_worker.decode import make_decoder
from fqn_worker.settings import InputSettings
from tests.decode.batches import batch, decode, series
from tests.decode.schemas import avro_framed, avro_record


def test_no_kind_of_record_in_the_benchmarks_is_declined(monkeypatch):
    monkeypatch.setattr("bench.formats.READINGS", 200)
    with cases() as every_case:
        for case in every_case:
            decoder = make_decoder(InputSettings(**case.settings))
            decoded = decoder.decode(make_records(case, decoder))
            assert (case.name, decoded.declined, len(decoded.readings)) == (case.name, 0, 200)


@pytest.mark.parametrize(
    ("value", "settings"),
    [
        ('{"note":"\\u00e9\\ud83d\\ude00 °C\\n","value":"2.5","more":{"a":[null]}}', {}),
        ('{"value":2.5}\n{"value":null}\n', {}),
        ('{"value":1,"value":2.5,"timestamp":"2026-01-05 10:00:00.123+01:00"}', {}),
        ('{"p":"{\\"v\\":2.5}"}', {"value": ["p.v"]}),
        ('{"p":"eyJ2IjoyLjV9"}', {"value": ["p.v"]}),
        ('{"a.b/[0]":2.5,"state":"Warning","since":"2026-01-05"}', {"value": ["*", "*.*"]}),
        ('{"id":{"b":1,"a":"x"},"value":2.5}', {"sensor": ["id", "kafka:key"]}),
        ('m,b=1,a=x\\ y v=2.5,s="t" 1767607200', {"format": "influx"}),
    ],
)
def test_these_are_taken(value, settings):
    decoded = decode(value, **settings)
    assert (decoded.declined, decoded.readings.values.tolist()) == (0, [2.5])


@pytest.mark.parametrize(
    ("value", "settings"),
    [
        ('{"value":2.5,"other":NaN}', {}),
        ('\ufeff{"value":2.5}', {}),
        ('{"value":2.50000000000000000000}', {}),
        ('{"value":2.5,"timestamp":"05.01.2026 10:00"}', {}),
        ('{"value":2.5,"timestamp":"2026-01-05 10:00:00"}', {"timezone": "Europe/Rome"}),
        ('{"value":2.5,"timestamp":"5/1/26"}', {"time_format": "%d/%m/%y"}),
        ('{"a":1,"a":2.5}', {"value": ["*"]}),
        ('{"value":{"scale":1,"value":"GQ=="}}', {}),
        ('{"other":1}', {"value": ["kafka:header.v"]}),
    ],
)
def test_these_are_declined_and_still_read(value, settings):
    decoded = decode(value, b"t1", [("v", b"2.5")], **settings)
    assert (decoded.declined, decoded.readings.values.tolist()) == (1, [2.5])


def test_declined_records_keep_their_places():
    values = [b'{"value":%d%s}' % (n, b',"x":NaN' * (n % 3 == 0)) for n in range(10)]
    decoded = make_decoder(InputSettings()).decode(batch(values, [b"%d" % n for n in range(10)]))
    assert (series(decoded), decoded.declined) == ([(b"%d" % n, n) for n in range(10)], 4)


def test_a_new_schema_costs_no_record_its_speed(registry):
    decoder = make_decoder(InputSettings(format="avro", schema_registry_url=registry.url))
    kinds = ("double", "float", "long")
    values = [avro_framed(registry, avro_record(value=kind), {"value": 2}) for kind in kinds]
    decoded = decoder.decode(batch(values * 5))
    assert (decoded.declined, series(decoded)) == (0, [(b"t1", 2)] * 15)


@pytest.mark.parametrize(
    ("document", "settings"),
    [
        ({"pad": [0] * 300_000, "value": 2.5}, {}),
        (
            {f"k{n}": 0 for n in range(8000)} | {"id": "x", "rows": [{"value": 2.5}] * 8000},
            {"each": "rows", "sensor": ["root:id"]},
        ),
    ],
    ids=["nodes", "work"],
)
def test_a_record_that_outgrows_its_allowance_goes_to_python(document, settings):
    decoded = decode(json.dumps(document), **settings)
    assert (decoded.declined, set(decoded.readings.values.tolist())) == (1, {2.5})
