"""What every decoder promises, held against each format."""

import math
import random
from typing import get_args

import pytest

from bench.cases import Case, cases
from fqn_worker.datatypes.readings import Cause
from fqn_worker.decode import make_decoder
from fqn_worker.settings import InputSettings
from fqn_worker.settings.formats import Format
from tests.decode.batches import OWN, OWN_MS, batch, check_invariants, only_reject, outcome, rows
from tests.support import sparkplug

NAMES = [
    *get_args(Format),
    "json, nested fields",
    "json, RFC 3339 time",
    "json, no time",
    "otlp, in JSON",
    "json with `*`, `each` and `where`",
]


def named_metrics(name, values, ms):
    return sparkplug.data("g/e", *(sparkplug.metric(name, value) for value in values), at=ms)[1]


@pytest.fixture(scope="module")
def every_case():
    with cases() as made:
        # Here no birth comes first, so Sparkplug's metrics go by name.
        by_name = Case("sparkplug", named_metrics, {"format": "sparkplug"})
        yield {case.name: case for case in (*made, by_name)}


@pytest.fixture(params=NAMES)
def case(request, every_case):
    return every_case[request.param]


@pytest.fixture
def decoder(case):
    return make_decoder(InputSettings(**case.settings))


def mixed(case):
    """Readings, gaps and dead letters of several sensors, with their keys."""
    chance = random.Random(5)
    values, keys = [], []
    for index in range(120):
        name = f"s{index % 7}"
        good = case.make(name, chance.uniform(-50, 50), OWN_MS + index)
        odd = [None, b"", good[:-3], b"\xff\0{", case.make(name, math.nan, OWN_MS)]
        values.append(good if chance.random() < 0.6 else chance.choice(odd))
        keys.append(name.encode() if chance.random() < 0.9 else None)
    return values, keys


def test_values_keep_their_bits_and_their_order(case, decoder):
    numbers = [21.5, 0.0, -0.1, 1e-300, 1.7976931348623157e308, 5e-324, 0.1 + 0.2, 1e22, 1e23]
    decoded = decoder.decode(batch([case.make("t1", number, OWN_MS) for number in numbers]))
    assert [(value, time) for _, value, time in rows(decoded)] == [
        (case.nearest(n), OWN) for n in numbers
    ]
    assert decoded.readings.records.tolist() == list(range(len(numbers)))
    assert len(set(decoded.readings.sensors)) == 1
    assert decoded.gaps == 0


def test_different_sensors_get_different_names(case, decoder):
    names = ["a", "b", "a/b", "a%2Fb", "A", "é"]
    values = [case.make(name, 1.0, OWN_MS) for name in names]
    decoded = decoder.decode(batch(values, [name.encode() for name in names]))
    assert len(set(decoded.readings.sensors)) == len(names)


def test_tombstones_nan_and_infinities_are_gaps(case, decoder):
    odd = [case.make("t1", number, OWN_MS) for number in (math.nan, math.inf, -math.inf)]
    decoded = decoder.decode(batch([None, b"", *odd]))
    assert (rows(decoded), decoded.gaps) == ([], 5)


def test_an_empty_batch_gives_nothing(decoder):
    decoded = decoder.decode(batch([]))
    check_invariants(decoded, 0)
    assert (rows(decoded), decoded.gaps) == ([], 0)


def test_a_bad_record_costs_only_itself(case, decoder):
    good = case.make("t1", 2.5, OWN_MS)
    decoded = decoder.decode(batch([good, b"\xffno\0t\n\x1b[2J a reading", good]))
    check_invariants(decoded, 3)
    assert decoded.readings.records.tolist() == [0, 2]
    assert [reject.record for reject in decoded.rejects] == [1]


def test_the_cut_into_batches_changes_nothing(case, decoder):
    values, keys = mixed(case)
    whole = decoder.decode(batch(values, keys))
    check_invariants(whole, len(values))
    assert min(len(whole.readings), whole.gaps, len(whole.rejects)) > 0
    for size in (1, 7):
        found, gaps, rejects = [], 0, []
        for start in range(0, len(values), size):
            part = decoder.decode(batch(values[start : start + size], keys[start : start + size]))
            found += zip(*outcome(part)[:3], (part.readings.records + start).tolist(), strict=True)
            gaps += part.gaps
            rejects += [(start + bad.record, bad.cause, bad.detail) for bad in part.rejects]
        assert found == list(zip(*outcome(whole)[:4], strict=True))
        assert gaps == whole.gaps
        assert rejects == [(bad.record, bad.cause, bad.detail) for bad in whole.rejects]


def test_decoding_leaves_the_records_as_they_were(case, decoder):
    values, keys = mixed(case)
    records = batch(values, keys)
    assert outcome(decoder.decode(records)) == outcome(decoder.decode(records))
    assert (records.values, records.keys) == (values, keys)
    assert set(records.timestamps.tolist()) == {OWN_MS}


def test_the_size_limit_is_exact(case):
    payload = case.make("t1", 21.5, OWN_MS)
    fits, refuses = (
        make_decoder(InputSettings(**case.settings, max_record_bytes=limit))
        for limit in (len(payload), len(payload) - 1)
    )
    assert len(rows(fits.decode(batch([payload])))) == 1
    reject = only_reject(refuses.decode(batch([payload])), Cause.TOO_LARGE)
    assert f"{len(payload)} bytes is more than max_record_bytes" in reject.detail


def test_any_record_can_be_described_in_one_line(case, decoder):
    values, keys = mixed(case)
    records = batch(values, keys, [("evil\n" * 500, None)])
    for position in range(len(records)):
        line = decoder.describe(records, position)
        assert line.isprintable()
        assert "looked for" in line
        assert len(line) < 1000
