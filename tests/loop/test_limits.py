"""Input past a limit is dead-lettered, and everything else goes on."""

import json
import os
import re
import time

import numpy as np

import fqn_worker as fqn
from tests.support.events import expected, fleet, numbers, records


def causes(site):
    return [dict(letter.headers())["fqn.cause"].decode() for letter in site.read(site.dead_letters)]


def test_known_sensors_carry_on_past_every_limit(site):
    series = fleet(2, 100)
    site.create(site.input)
    site.send(records(series, 0, 50))
    site.send(
        [
            ("third", '{"value": 1}'),
            ("n" * 1025, '{"value": 1}'),
            ("s0", json.dumps({"value": 1, "pad": "x" * 5000})),
            ("s0", '{"value": 1, "deep": ' + "[" * 1000 + "]" * 1000 + "}"),
        ]
    )
    site.send(records(series, 50))
    site.run("--half-window", "5", "--max-sensors", "2", "--max-record-bytes", "4000")
    assert causes(site) == ["too_many_sensors", "name_too_long", "too_large", "too_deep"]
    assert numbers(site.events()) == expected(series, half_window=5)


def test_a_record_too_large_to_dead_letter_whole_is_cut(site):
    site.create(site.input, max_message_bytes=10_000_000)
    site.create(site.dead_letters, max_message_bytes=20_000)
    huge = os.urandom(5_000_000)
    small = [("k", b"x" * 15_000)] * 5
    padded = {"key": "k", "value": "junk", "headers": [("pad", huge)]}
    site.send([("k", huge), (huge, '{"value": 1}'), padded, *small, ("k", '{"value": 1}')])
    worker = site.run()
    letters = site.read(site.dead_letters)
    assert [dict(letter.headers()).get("fqn.truncated") for letter in letters] == [
        *(b"5000001", b"5000012", b"5"),
        *[None] * 5,
    ]
    assert len(letters[0].value()) > 15_000
    assert huge.startswith(letters[0].value())
    assert "going back" not in worker.log


def test_a_record_over_the_limit_is_still_dead_lettered_whole(site):
    site.create(site.input, max_message_bytes=10_000_000)
    site.send([("k", large := os.urandom(1_500_000))])
    site.run()
    assert [letter.value() == large for letter in site.read(site.dead_letters)] == [True]


def test_the_largest_window_is_saved_and_restored(site):
    random = np.random.default_rng(1)
    values = random.standard_t(3, 201_000)
    times = random.integers(1 << 60, 1 << 62, len(values)).tolist()
    sent = [
        ("s", json.dumps({"value": value, "timestamp": stamp}))
        for value, stamp in zip(values.tolist(), times, strict=True)
    ]
    site.create(site.input)
    for part in (sent[:200_500], sent[200_500:]):
        site.send(part)
        site.run("--half-window", "100000")
    assert len(site.stored()[0, b"ss"]) > 2_000_000
    wanted = fqn.detect(values, half_window=100_000)
    assert len(wanted.index)
    assert [(e["index"], e["qn"]) for e in site.events()] == list(
        zip(wanted.index, wanted.qn, strict=True)
    )


def test_a_silent_sensor_expires_by_record_time(site):
    now, day = int(time.time() * 1000), 86_400_000
    site.create(site.input, retention_ms=-1)
    site.send([{"key": "gone", "value": '{"value": 1}', "timestamp": now - 31 * day}])
    site.send([{"key": "kept", "value": '{"value": 1}', "timestamp": now - 29 * day}])
    worker = site.start()
    worker.wait_for_metric("fqn_records_total", 2)
    site.send([("new", '{"value": 1}')])
    worker.wait_for_metric("fqn_records_total", 3)
    assert (0, b"sgone") in site.stored()
    site.send([("new", '{"value": 1}')] * 20)
    worker.wait_for_metric("fqn_sensors_expired_total", 1)
    assert site.stored().keys() == {(0, b"c"), (0, b"skept"), (0, b"snew")}


def test_a_zstd_batch_that_unpacks_to_110_mb_is_read_and_a_limit_is_named(site):
    site.create(site.input, max_message_bytes=10_000_000)
    site.send([("s", '{"value": 1}')] * 3)
    large = {"batch_size": 200_000_000, "message_max_bytes": 200_000_000, "linger_ms": 60_000}
    producer = site.producer(compression_type="zstd", **large)
    producer.list_topics(site.input, 60)
    for _ in range(220):
        producer.produce(site.input, json.dumps({"value": 1, "pad": "x" * 500_000}), "s", 0)
    assert producer.flush(60) == 0

    limited = site.start("-X", "receive.message.max.bytes=60000000")
    assert limited.wait_exit() == 1
    assert re.search(r"batch at offset 3 .* receive\.message\.max\.bytes", limited.log)
    site.start().wait_until(site.caught_up, "the batch to be read")
    assert causes(site) == []
