import json

import numpy as np
import pytest

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import NO_TIME, Cause, Readings
from fqn_worker.detection import Detector, Origins
from fqn_worker.detection.events import rfc3339
from fqn_worker.settings import DetectionSettings
from tests.support.events import SCHEMA, VALIDATOR, expected, fleet, numbers


def push(detector, named_values, records=None):
    names = [name if isinstance(name, bytes) else name.encode() for name, _ in named_values]
    values = np.array([value for _, value in named_values], np.float64)
    rows = np.arange(len(names), dtype=np.int64)
    records = rows if records is None else np.array(records, np.int64)
    return detector.push(
        Readings(ByteColumn.of(names), values, rows * 10**9, records), Origins.of(records, rows, 3)
    )


def events_of(series, topic="t", **given):
    readings = [(name, value) for name, values in series.items() for value in values]
    detection = push(Detector(DetectionSettings(**given), topic), readings)
    return list(map(json.loads, detection.outliers.json))


def spikes(*positions, length=100):
    values = np.tile([0.0, 1.0, 2.0, 3.0], length // 4)
    values[list(positions)] = 1000
    return {"s": values}


def test_the_first_matching_rule_wins_and_the_rest_comes_from_the_settings():
    series = fleet(4, 300)
    rules = [
        {"match": "s0", "half_window": 4, "mode": "trailing"},
        {"match": "s[01]", "threshold": 2, "min_scale": 1.5},
        {"match": "s2", "ignore": True},
        {"match": "S3", "ignore": True},
        {"match": "s", "ignore": True},
    ]
    assert numbers(events_of(series, half_window=10, rules=rules)) == [
        *expected({"s0": series["s0"]}, half_window=4, mode="trailing"),
        *expected({"s1": series["s1"]}, half_window=10, threshold=2, min_scale=1.5),
        *expected({"s3": series["s3"]}, half_window=10),
    ]


@pytest.mark.parametrize(("direction", "sign"), [("high", 1), ("low", -1)])
def test_direction(direction, sign):
    series = fleet(2, 400)
    both = expected(series, half_window=10)
    wanted = [row for row in both if sign * (row[2] - row[3]) > 0]
    assert 0 < len(wanted) < len(both)
    assert numbers(events_of(series, half_window=10, direction=direction)) == wanted


@pytest.mark.parametrize(
    ("hold_off", "firsts"), [(None, [20, 20, 20, 51]), (11, [20] * 4), (0, [20, 30, 40, 51])]
)
def test_outliers_at_most_a_hold_off_apart_share_an_incident(hold_off, firsts):
    events = events_of(spikes(20, 30, 40, 51), half_window=10, hold_off=hold_off)
    index_of = {event["id"]: event["index"] for event in events}
    assert [index_of[event["incident"]] for event in events] == firsts


def test_readings_of_one_record_get_different_ids():
    readings = [("s", value) for value in spikes(20, 30)["s"]]
    detector = Detector(DetectionSettings(half_window=10), "t")
    events = list(map(json.loads, push(detector, readings, [0] * 100).outliers.json))
    assert [(event["partition"], event["offset"]) for event in events] == [(3, 0), (3, 0)]
    assert events[0]["id"] != events[1]["id"]


def test_keys_that_read_alike_keep_their_own_windows():
    detector = Detector(DetectionSettings(half_window=10), "t")
    readings = [(key, value) for value in spikes(20)["s"] for key in (b"\xff", rb"\xff")]
    outliers = push(detector, readings).outliers
    events = zip(outliers.sensors, map(json.loads, outliers.json), strict=True)
    assert [(name, event["sensor"], event["index"]) for name, event in events] == [
        (b"\xff", r"\xff", 20),
        (rb"\xff", r"\xff", 20),
    ]


def test_an_overlong_name_is_refused_and_the_others_go_on():
    detector = Detector(DetectionSettings(max_name_bytes=4))
    (refusal,) = push(detector, [("four", 1), ("fiver", 1)]).refusals
    assert (refusal.reading, refusal.cause) == (1, Cause.NAME_TOO_LONG)
    assert [sensor.name for sensor in detector.sensors.values()] == [b"four"]


def test_ignored_names_do_not_pile_up():
    detector = Detector(DetectionSettings(rules=[{"match": "x*", "ignore": True}]))
    assert push(detector, [(f"x{n}", 1) for n in range(50_000)]).ignored == 50_000
    assert len(detector.slots) <= 20_000


@pytest.mark.parametrize("topic", ["t", None])
def test_events_are_strict_json_that_fits_the_schema(topic):
    series = fleet(1, 200) | {
        "flat": [5.0] * 10 + [6.0] + [5.0] * 10,
        'quote"\n': [5e-324, 0.0] * 5 + [1.7e308] + [5e-324, 0.0] * 5,
    }
    events = events_of(series, topic, half_window=5)
    VALIDATOR.check_schema(SCHEMA)
    for event in events:
        VALIDATOR.validate(event)
        assert event.keys() <= SCHEMA["properties"].keys()
    assert [event["score"] for event in events[-2:]] == [None, None]
    assert not VALIDATOR.is_valid({**events[0], "score": "NaN"})


def test_times_keep_the_digits_that_they_need():
    times = np.array([0, 10**10, 120 * 10**6, 1000, 1, -1, NO_TIME], np.int64)
    assert rfc3339(times) == [
        "1970-01-01T00:00:00Z",
        "1970-01-01T00:00:10Z",
        "1970-01-01T00:00:00.120Z",
        "1970-01-01T00:00:00.000001Z",
        "1970-01-01T00:00:00.000000001Z",
        "1969-12-31T23:59:59.999999999Z",
        None,
    ]
