"""The events that C writes, against a plain model with Python's own hash, dates and JSON."""

import random

import msgspec
import numpy as np
import pytest

from fqn_worker.binding.kernel import JUDGED, Judged
from fqn_worker.datatypes.readings import NO_TIME
from fqn_worker.datatypes.rule import Rule
from fqn_worker.detection import Policy
from fqn_worker.detection.events import MAX_PARTITIONS, event_id, rfc3339
from fqn_worker.detection.outliers import events_of
from fqn_worker.detection.sensor import Sensor
from fqn_worker.detection.sources import Sources
from fqn_worker.text import sensor_text

NAMES = [b"a", b'"\\\n\0', b"\xff\xfe", "é😀".encode(), b"\1" * 1000]
NAMES += [b"n" * length for length in (105, 106, 107, 108, 234, 235)]  # Around a block's end.
NUMBERS = [0.0, -0.0, 21.5, 0.1 + 0.2, -1.2345678901234567e-300, 1e16, 5e-324, np.inf, np.nan]
WHOLES = [0, 9, 10, 10**18 - 1, 10**18, 2**63 - 1, -1, -(2**63)]


def sensors(chance):
    def policy():
        mode = chance.choice(["centered", "trailing"])
        rule = Rule(chance.choice([1, 100_000]), chance.choice([3.0, 1e-5]), mode)
        return Policy(rule, chance.choice(["both", "both", "high", "low"]), chance.randrange(9))

    return {3 * slot: Sensor(name, policy()) for slot, name in enumerate(NAMES)}


def judged(chance, count, first_index, numbers, with_inliers):
    def time():
        exact = chance.randrange(-(2**63) + 10**9, 2**63)
        day = chance.choice([11_016, 11_017, -25_509, -25_508, 47_540, 47_541, 0]) * 86_400 * 10**9
        return chance.choice([exact - exact % 1000**n for n in range(4)] + [NO_TIME, day - 1, day])

    rows = [
        (
            first_index + n,
            *chance.choices(NUMBERS, k=5),
            time(),
            chance.choice(WHOLES),
            chance.choice(numbers) << 16 | chance.choice([0, 2**16 - 1]),
            3 * chance.randrange(len(NAMES)),
            not with_inliers or chance.random() < 0.5,
        )
        for n in range(count)
    ]
    return np.array(rows, JUDGED)


def modelled(rows, by_slot, sources, with_inliers):
    for index, value, median, qn, scale, score, time, offset, tag, slot, far in rows.tolist():
        sensor, place = by_slot[slot], sources.place(tag)
        policy, rule = sensor.policy, sensor.policy.rule
        outlier = far and policy.direction != ("low" if value > median else "high")
        if not (outlier or with_inliers):
            continue
        identity = event_id(place.topic or "", sensor.name, offset, place.tag, time)
        apart = not sensor.incident or index - sensor.last_outlier > policy.hold_off
        if opens := outlier and apart:
            sensor.incident = identity
        if outlier:
            sensor.last_outlier = index
        event = {"id": identity, "sensor": sensor_text(sensor.name)}
        event |= {"timestamp": rfc3339(np.array([time]))[0], "value": value, "index": index}
        event |= {"median": median, "qn": qn, "scale": scale, "score": score}
        event |= {"threshold": rule.threshold, "half_window": rule.half_window, "mode": rule.mode}
        event |= {"incident": sensor.incident if outlier else None} | place.fields(offset)
        if with_inliers:
            event |= {"outlier": outlier, "clean": median if outlier else value}
        yield outlier, (sensor.name, msgspec.json.encode(event), opens)


@pytest.mark.parametrize(
    ("sources", "numbers"),
    [
        (Sources(None), [0]),
        (Sources("t"), [0, 7, MAX_PARTITIONS - 1]),
        (Sources("t", [("u" * 249, 5), ('"é', 0)]), [1, MAX_PARTITIONS - 1, MAX_PARTITIONS - 2]),
    ],
)
@pytest.mark.parametrize("with_inliers", [False, True])
def test_every_byte_and_every_incident(sources, numbers, with_inliers):
    chance, first = random.Random(1), 0
    ours, models = sensors(random.Random(2)), sensors(random.Random(2))
    for count in (1, 1, 1, 2, 5, 40, 600):
        rows = judged(chance, count, first := first + 700, numbers, with_inliers)
        events = events_of(Judged.of(rows, 0), ours, sources, with_inliers=with_inliers)
        found = zip(events.sensors, events.json, events.opens_incident.tolist(), strict=True)
        model = list(modelled(rows, models, sources, with_inliers))
        assert list(found) == [event for outlier, event in model if outlier]
        published = events.published("all" if with_inliers else "outliers")
        assert list(zip(*published, strict=True)) == [event[:2] for _, event in model]
        assert ours == models
    assert 0 < events.opens_incident.sum() < len(events) < count
