"""`emit: all` without Kafka: against brute force, in any batches, and through restores."""

import json
import random

import numpy as np
import pytest

from fqn_worker.binding.monitors import MonitoredBank
from fqn_worker.detection import Detector
from fqn_worker.report.lines import ShownEvent, outlier_line
from tests.state.store import Store, batch, settings
from tests.support.events import SCHEMA, VALIDATOR, expected_of_all, fleet, verdicts
from tests.support.streams import STREAMS, cuts, stream


def log_of(series):
    """A record a second, with a reading of each sensor."""
    rows = enumerate(zip(*series.values(), strict=True))
    return [(1000 * n, list(zip(map(str.encode, series), row, strict=True))) for n, row in rows]


def published(log, pieces=1, emit="all", **given):
    detector, records = Detector(settings(emit=emit, **given), "t"), []
    for piece in filter(len, cuts(np.random.default_rng(pieces), len(log), pieces)):
        part = batch(log, piece[0], piece[-1] + 1)
        records += detector.push(part.readings, part.origins).outliers.published(emit).values
    return records


class StoreOfAll(Store):
    def advance(self, stop, room=10**6):
        before = len(self._open)
        decided = super().advance(stop, room)
        self._open[before:] = decided.outliers.published("all").values
        return decided


@pytest.mark.parametrize("alerts", [False, True])
@pytest.mark.parametrize(
    "rule",
    [
        {"half_window": 20},
        {"half_window": 3, "threshold": 1.0, "direction": "high"},
        {"half_window": 9, "mode": "trailing", "direction": "low", "min_scale": 0.3},
        {"half_window": 9, "ties": "paper"},
    ],
)
def test_every_judged_reading_in_the_order_decided(rule, alerts):
    series = {name: stream(name, 150) for name in sorted(STREAMS)}
    whole = published(log_of(series), alerts=alerts, **rule)
    by_index = sorted(expected_of_all(series, **rule), key=lambda row: row[1])
    assert verdicts(map(json.loads, whole)) == by_index
    assert published(log_of(series), 25, alerts=alerts, **rule) == whole


def test_outliers_keep_their_bytes_and_their_incidents():
    log, rule = log_of(fleet(3, 400)), {"half_window": 10, "direction": "high"}
    outliers = [each for each in published(log, 9, **rule) if b'"outlier":true' in each]
    without = [each.partition(b',"outlier":')[0] + b"}" for each in outliers]
    assert without == published(log, emit="outliers", **rule) != []


def test_records_fit_the_schema():
    series = {
        name: stream(name, 30) for name in ("lone spikes", "heavy tail", "overflowing distances")
    }
    events = list(map(json.loads, published(log_of(series), half_window=1, threshold=0.5)))
    for event in events:
        VALIDATOR.validate(event)
        assert event.keys() == SCHEMA["properties"].keys() - {"row"}
    assert len({event["id"] for event in events}) == len(events)
    inlier = next(event for event in events if event["scale"] is None)
    outlier = next(event for event in events if event["outlier"])
    assert not VALIDATOR.is_valid(inlier | {"incident": "a"})
    assert not VALIDATOR.is_valid(outlier | {"incident": None})
    assert not VALIDATOR.is_valid(outlier | {"scale": None})


@pytest.mark.parametrize("alerts", [False, True])
def test_crashes_change_no_record(alerts):
    log = log_of(fleet(4, 700))
    store = StoreOfAll(log, emit="all", half_window=10, alerts=alerts)
    assert store.stumble(random.Random(1), 40) > 0
    undisturbed = StoreOfAll(log, emit="all", half_window=10, alerts=alerts).finish()
    assert store.finish() == undisturbed
    assert len(undisturbed) == 4 * 680


def test_the_state_is_as_under_any_other_emit():
    stores = [Store(log_of(fleet(3, 200)), emit=e, half_window=10) for e in ("all", "outliers")]
    for store in stores:
        store.finish()
    assert stores[0].topic == stores[1].topic != {}


def test_a_replay_asks_for_no_inliers(monkeypatch):
    store = Store(log_of(fleet(2, 100)), emit="all", half_window=10)
    for stop in (60, 65):
        store.advance(stop)
        store.commit()
    asked, push = [], MonitoredBank.push

    def noting(*columns, with_inliers):
        asked.append(with_inliers)
        return push(*columns, with_inliers=with_inliers)

    monkeypatch.setattr(MonitoredBank, "push", noting)
    store.restore()
    store.advance(70)
    assert (store.replayed > 0, asked) == (True, [False, True])


def test_a_batch_that_is_judged_in_parts_keeps_its_order():
    """A sensor that returns after its time to live cuts the batch."""
    log = log_of(fleet(2, 300))
    for second in (0, 100, 200):
        log[second][1].append((b"rare", 1.0))
    given = {"emit": "all", "half_window": 10, "threshold": 6, "sensor_ttl": 60}
    whole, stepwise = StoreOfAll(log, **given), StoreOfAll(log, **given)
    assert len(whole.advance(len(log)).outliers.judged) > 1
    whole.commit()
    for stop in range(1, len(log)):
        stepwise.advance(stop)
    assert whole.events == stepwise.finish()
    assert len(whole.events) == 2 * 280


def test_an_inlier_is_shown_without_a_side():
    given = {"sensor": "a", "timestamp": None, "value": 2.0, "index": 0, "median": 1.0, "score": 4}
    outlier, inlier = (
        outlier_line(ShownEvent(**given)),
        outlier_line(ShownEvent(**given, outlier=False)),
    )
    assert outlier.plain == inlier.plain + "  high"
    assert {span.style for span in inlier.spans} == {"dim"}
