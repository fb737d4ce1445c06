import json
import random
from collections import Counter

import numpy as np
import pytest
from pydantic import ValidationError

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import NO_TIME, Readings, Skip
from fqn_worker.detection import Detector, Origins
from fqn_worker.settings import DetectionSettings
from tests.support.events import expected, numbers

SECOND = 10**9


def push(detector, values, times=None, marked=None, names=None):
    rows = np.arange(len(values), dtype=np.int64)
    readings = Readings(
        sensors=ByteColumn.of(names or [b"s"] * len(values)),
        values=np.array(values, np.float64),
        times=rows * SECOND if times is None else np.array(times, np.int64),
        records=rows,
        counters=None if marked is None else np.array(marked, np.bool_),
    )
    return detector.push(readings, Origins.of(rows, rows))


def entered(values, times=None, marked=None, **given):
    """What the window took, and what was skipped."""
    verdicts = push(Detector(DetectionSettings(**given)), values, times, marked)
    slots, taken = verdicts.entered
    return taken[slots >= 0].tolist(), dict(verdicts.skipped)


def test_a_drop_is_a_restart_and_no_reading():
    assert entered([10, 12, 12, 3, 7], transform="difference") == (
        [2, 0, 4],
        {Skip.COUNTER_START: 1, Skip.COUNTER_RESTART: 1},
    )


def test_a_rate_is_a_second_and_takes_in_the_steps_that_took_no_time():
    times = [0, 2 * SECOND, 2 * SECOND, 2 * SECOND + SECOND // 2]
    assert entered([0, 10, 11, 12], times, transform="rate") == (
        [5, 4],
        {Skip.COUNTER_START: 1, Skip.NO_TIME_PASSED: 1},
    )


@pytest.mark.parametrize("wild", [NO_TIME, NO_TIME + 1, 2**63 - 1])
def test_one_wild_time_costs_a_rate_two_readings_at_most(wild):
    times = [0, SECOND, wild, 3 * SECOND, 4 * SECOND, 5 * SECOND]
    taken, _ = entered([0, 1, 2, 3, 4, 5], times, transform="rate")
    assert taken.count(1) == 3
    assert all(0 <= rate <= 1 for rate in taken)


def test_a_difference_needs_no_time_and_a_step_that_overflows_is_skipped():
    assert entered([-1e308, 1e308, 1e308], [NO_TIME] * 3, transform="difference") == (
        [0],
        {Skip.COUNTER_START: 1, Skip.OUT_OF_RANGE: 1},
    )


def test_the_range_is_of_the_values_as_sent_and_includes_its_ends():
    given = {"valid_range": [100, 110], "transform": "difference"}
    assert entered([100, -999, 104, 65_535, 110], **given) == (
        [4, 6],
        {Skip.COUNTER_START: 1, Skip.OUT_OF_RANGE: 2},
    )


@pytest.mark.parametrize(
    ("transform", "taken"), [("auto", [2, 3]), ("difference", [4, 6]), ("none", [0, 4, 10])]
)
def test_a_marked_total_is_a_rate_unless_the_user_says_otherwise(transform, taken):
    times = [0, 2 * SECOND, 4 * SECOND]
    assert entered([0, 4, 10], times, [True] * 3, transform=transform)[0] == taken


def test_rules_set_and_lift_both():
    rules = [
        {"match": "meter", "transform": "difference", "valid_range": [None, None]},
        {"match": "probe", "valid_range": "-55,84.9"},
    ]
    detector = Detector(DetectionSettings(valid_range=[0, 10], rules=rules))
    names = [b"meter", b"probe", b"other"] * 2
    slots, taken = push(detector, [500, 85, 11, 507, -20, 10], names=names).entered
    assert taken[slots >= 0].tolist() == [7, -20, 10]


@pytest.mark.parametrize("given", ["1", "1,2,3", "5,1", "a,b", [1], ["nan", 1], 7, [[1], 2], "[]"])
def test_a_range_that_is_none_is_refused(given):
    with pytest.raises(ValidationError, match="give t"):
        DetectionSettings(valid_range=given)


@pytest.mark.parametrize("seed", range(5))
def test_events_are_those_of_the_steps_however_the_batches_are_cut(seed):
    chance = random.Random(seed)
    steps = {name: [chance.paretovariate(1.5) // 0.25 for _ in range(300)] for name in "abc"}
    totals, log = Counter(), []
    for position in range(300):
        for name, series in steps.items():
            if position % 70 == 0:
                totals[name] = 0
                log.append((name.encode(), 0))
            totals[name] += series[position]
            log.append((name.encode(), totals[name]))
    detector, events = Detector(DetectionSettings(half_window=5, transform="difference")), []
    while log:
        count = chance.randint(1, 50)
        (names, values), log = zip(*log[:count], strict=True), log[count:]
        verdicts = push(detector, values, [0] * len(values), names=list(names))
        events += list(map(json.loads, verdicts.outliers.json))
    events.sort(key=lambda event: event["sensor"])
    assert numbers(events) == expected(steps, half_window=5) != []


def test_a_series_that_stops_being_a_total_starts_a_new_window():
    rates = np.random.default_rng(0).integers(1000, 1100, 40)
    later = np.random.default_rng(1).standard_t(2, 100)
    values, marked = [*np.cumsum(rates), *later], [True] * 40 + [False] * 100
    verdicts = push(Detector(DetectionSettings(half_window=5)), values, marked=marked)
    events = list(map(json.loads, verdicts.outliers.json))
    first = expected({"s": rates[1:].astype(float)}, half_window=5)
    assert numbers(events) == first + expected({"s": later}, half_window=5)


def test_without_either_setting_nothing_is_done():
    detector = Detector(DetectionSettings())
    push(detector, [1, 2, 3])
    assert not detector.intake.transforms.in_use


@pytest.mark.parametrize("batch", [5, 3000])
def test_only_counters_are_found_to_rise(batch):
    noise = np.random.default_rng(0)
    series = {
        b"meter": np.cumsum(noise.poisson(0.3, 500)),
        b"restarted": np.cumsum(noise.poisson(5, 500)) % 1000,
        b"noise": noise.normal(size=500),
        b"wave": np.sin(np.arange(500) / 60),
        b"constant": np.ones(500),
        b"declared": np.arange(500),
    }
    names, values = list(series) * 500, np.column_stack(list(series.values())).ravel()
    detector = Detector(DetectionSettings(rules=[{"match": "declared", "transform": "none"}]))
    for start in range(0, len(names), batch):
        push(detector, values[start : start + batch], names=names[start : start + batch])
    found = {detector.sensors[slot].name for slot in detector.intake.rising.found()}
    assert found == {b"meter", b"restarted"}
