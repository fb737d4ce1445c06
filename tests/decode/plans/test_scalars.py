"""Numbers and times in C: every bit is Python's, and the usual ones are not declined."""

import json
import math
import random
from datetime import date, timedelta
from decimal import Decimal

import msgspec

from fqn_worker.decode import make_decoder
from fqn_worker.decode.times import parse_time
from fqn_worker.settings import InputSettings
from tests.decode.batches import batch


def decoded(payloads, **settings):
    return make_decoder(InputSettings(**settings)).decode(batch(payloads))


def timed(times):
    return decoded([f'{{"value":1,"timestamp":{time}}}'.encode() for time in times])


def hard_numbers(count, seed=2):
    """Doubles as programs print them, and decimals on and beside the midpoint of two doubles."""
    chance = random.Random(seed)
    for _ in range(count):
        value = chance.uniform(1, 10) * 10.0 ** chance.randrange(-8, 20)
        middle = (Decimal(value) + Decimal(math.nextafter(value, math.inf))) / 2
        tie = (2 * chance.randrange(2**52, 2**53) + 1) * Decimal(2) ** chance.randrange(-3, 9)
        digits = (
            f"{chance.randrange(1, 10 ** chance.randrange(1, 20))}e{chance.randrange(-330, 280)}"
        )
        yield from (repr(-value), f"{middle:.18e}", f"{middle:.16e}", f"{tie:f}", digits)


def test_numbers_are_rounded_correctly():
    texts = list(hard_numbers(2000))
    found = decoded([text.encode() for text in texts], format="number")
    assert found.declined == 0
    assert found.readings.values.tolist() == [float(text) for text in texts]


def test_days_across_the_whole_range():
    first = date(1678, 1, 1)
    days = [first + timedelta(days) for days in range(0, (date(2262, 1, 1) - first).days, 29)]
    days += [date(year, 3, 1) - timedelta(back) for year in range(1678, 2262) for back in (0, 1)]
    texts = [f"{day}T23:59:59.5-23:59" for day in days]
    found = timed(map(json.dumps, texts))
    assert found.declined == 0
    assert found.readings.times.tolist() == [parse_time(text) for text in texts]
    for day in ("1900-02-29", "2100-02-29", "2026-04-31", "2026-00-10", "2026-01-00"):
        assert len(timed([f'"{day}T00:00:00Z"']).rejects) == 1


def test_epoch_units_change_where_python_changes_them():
    texts = [f"{n}{part}" for n in (10**11, 10**14 - 1, 10**17 - 1, 10**17) for part in ("", ".5")]
    texts += [str(10**11 - 1), str(10**14), "9223372036.854775807", "9223372036.854775808"]
    texts += ["-1.5e9", "1.7e12", "1e-19", "0.0000000019"]
    found = timed(texts)
    assert found.declined == len(found.rejects) > 0
    kept = [texts[row] for row in found.readings.records]
    assert found.readings.times.tolist() == [parse_time(text) for text in kept]


def test_a_time_in_a_double_has_the_digits_that_python_prints():
    chance = random.Random(3)
    times = [round(chance.uniform(2**30, 2**32), chance.randrange(9)) for _ in range(3000)]
    times += [chance.uniform(1e12, 4e12) for _ in range(1000)]
    payloads = [msgspec.msgpack.encode({"value": 1, "timestamp": time}) for time in times]
    found = decoded(payloads, format="msgpack")
    assert found.declined < len(times) // 100
    assert found.readings.times.tolist() == [parse_time(repr(time)) for time in times]


def test_no_record_runs_into_the_next():
    found = decoded([b'{"value":1}\0{"value":2}', b'{"value":', b"3}", None, b'{"value":4}'])
    assert (found.declined, len(found.rejects), found.gaps) == (3, 3, 1)
    assert (found.readings.records.tolist(), found.readings.values.tolist()) == ([4], [4])
