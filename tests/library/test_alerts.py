"""What `fqn.alerts` takes and gives. tests/alerts has what counts as an alert."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

import fqn_worker as fqn
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import Readings
from fqn_worker.detection import Detector, Origins
from fqn_worker.settings import AnalysisSettings

X = np.random.default_rng(0).standard_t(2, 12_000)
MINUTES = np.arange(len(X)) + 500 * (np.arange(len(X)) > 9000)
TIMES = np.datetime64("2026-03-25T00:00") + MINUTES.astype("timedelta64[m]")


def rows(found):
    return list(zip(found.index, found.reason, found.score, found.severity, found.end, strict=True))


@pytest.mark.parametrize(
    "settings",
    [{}, {"half_window": 7, "direction": "low", "silence": 600, "timezone": "Asia/Kolkata"}],
)
def test_the_same_alerts_as_the_workers_detector(settings):
    places = np.arange(len(X), dtype=np.int64)
    readings = Readings(
        ByteColumn.of([b"s"] * len(X)), X, TIMES.astype("datetime64[ns]").view(np.int64), places
    )
    detector = Detector(AnalysisSettings(alerts=True, **settings))
    changes = detector.push(readings, Origins.of(places, places)).alerts
    latest = {change.alert.id: change for change in changes}.values()
    found = fqn.alerts(X, TIMES, **settings)
    assert "silent" in found.reason
    assert len(found) > 3
    assert rows(found) == [
        (c.alert.index, c.alert.reason, c.alert.score, c.alert.severity, c.end or -1)
        for c in latest
    ]
    for name in ("value", "median", "scale"):
        assert getattr(found, name).tolist() == [getattr(c.alert, name) for c in latest]


def test_times_in_any_usual_form():
    expected = rows(fqn.alerts(X, TIMES))
    assert expected != rows(fqn.alerts(X))
    naive, east = TIMES.tolist(), timezone(timedelta(hours=2))
    aware = [time.replace(tzinfo=UTC).astimezone(east) for time in naive]
    for times in (naive, aware, TIMES.astype("datetime64[ns]"), pd.Series(TIMES.astype("M8[s]"))):
        assert rows(fqn.alerts(X, times)) == expected
    assert rows(fqn.alerts(pd.Series(X, pd.DatetimeIndex(naive)))) == expected
    assert (
        rows(fqn.alerts(pd.Series(X)))
        == rows(fqn.alerts(X, [None] * len(X)))
        == rows(fqn.alerts(X))
    )


def test_a_pandas_index_brings_its_zone():
    series = pd.Series(X, pd.DatetimeIndex(TIMES.tolist(), tz="UTC").tz_convert("Asia/Kathmandu"))
    assert rows(fqn.alerts(series)) == rows(fqn.alerts(X, TIMES, timezone="+05:45"))
    assert rows(fqn.alerts(series, timezone=UTC)) == rows(fqn.alerts(X, TIMES))
    assert rows(fqn.alerts(series)) != rows(fqn.alerts(X, TIMES))


def test_gaps_are_skipped_and_positions_still_refer_to_x():
    spread, whole = np.full(2 * len(X), np.nan), fqn.alerts(X, TIMES)
    spread[1::2] = X
    found = fqn.alerts(spread, np.repeat(TIMES, 2))
    assert found.index.tolist() == (2 * whole.index + 1).tolist()
    assert found.end.tolist() == np.where(whole.end < 0, -1, 2 * whole.end + 1).tolist()


def test_silence_as_seconds_or_a_timedelta():
    limits = (3600, timedelta(hours=1), np.timedelta64(60, "m"), pd.Timedelta("1h"))
    for found in (fqn.alerts(np.ones(len(X)), TIMES, silence=limit) for limit in limits):
        assert rows(found) == [(9000, "silent", 501 / 60, "critical", 9001)]


@pytest.mark.parametrize("x", [[], [1.0], [np.nan] * 500])
def test_too_little_gives_no_alerts(x):
    found = fqn.alerts(x, TIMES[: len(x)])
    assert (len(found), found.index.dtype, found.reason.dtype.kind) == (0, np.int64, "U")


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        ({"times": TIMES[:2]}, ValueError, "one for each of the 3 values"),
        ({"times": [1, 2, 3]}, TypeError, "for epoch seconds"),
        ({"times": [datetime(1, 1, 1)] * 3}, ValueError, "between the years"),
        ({"silence": 5}, ValueError, "silence needs times"),
        ({"silence": 0, "times": TIMES[:3]}, ValueError, "silence must be"),
        ({"alert_threshold": float("nan")}, ValueError, "alert_threshold must be"),
        ({"warm_up": -1}, ValueError, "warm_up must be"),
        ({"direction": "up"}, ValueError, "direction must be"),
        ({"timezone": "Mars"}, ValueError, "not a time zone"),
        ({"half_window": 0}, ValueError, "half_window must be"),
    ],
)
def test_bad_arguments_are_named(given, error, words):
    with pytest.raises(error, match=words):
        fqn.alerts([1, 2, 3], **given)
