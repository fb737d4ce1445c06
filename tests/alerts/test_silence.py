"""Silence goes by the readings' own times, whatever the devices' clocks and habits."""

import numpy as np
import pytest

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import Readings
from fqn_worker.detection import Detector, Origins
from fqn_worker.settings import AnalysisSettings

START, HOUR, DAY = 1_767_600_000, 3600, 86_400


def silences(rows, **settings):
    """Rows are (sensor, second) or (sensor, second, partition), a record each."""
    detector = Detector(AnalysisSettings(alerts=True, **settings), "readings")
    places = np.arange(len(rows), dtype=np.int64)
    times = np.array([(START + row[1]) * 1e3 for row in rows]).astype(np.int64) * 10**6
    tags = np.array([row[2] << 16 if row[2:] else 0 for row in rows], np.uint32)
    readings = Readings(
        ByteColumn.of([row[0].encode() for row in rows]), np.ones(len(rows)), times, places
    )
    return detector.push(readings, Origins(places, tags)).alerts


def told(changes):
    return [(change.alert.sensor, change.alert.status) for change in changes]


def fleet(seconds, names="abc", quiet=()):
    return [(n, second) for second in seconds for n in names if n != "a" or second not in quiet]


def test_it_opens_while_the_sensor_is_away_and_resolves_when_it_returns():
    rows = fleet(range(1000), quiet=range(500, 700))
    firing, resolved = silences(rows)
    assert 520 <= rows[firing.at][1] <= 525
    assert rows[resolved.at] == ("a", 700)
    assert (firing.alert.reason, firing.alert.severity) == ("silent", "warning")
    assert (firing.alert.index, firing.alert.timestamp) == (499, "2026-01-05T08:08:19Z")
    assert (resolved.alert.id, resolved.alert.ended) == (firing.alert.id, "2026-01-05T08:11:40Z")


def test_a_stated_silence_is_critical_and_needs_no_warm_up():
    rules = [{"match": "a", "silence": "1m"}]
    (firing,) = silences(fleet(range(100), quiet=range(3, 100)), rules=rules)
    assert (firing.alert.severity, firing.alert.median) == ("critical", None)
    assert silences(fleet(range(100), quiet=range(3, 60)), rules=rules) == []


def test_a_sensor_that_is_alone_is_found_out_when_it_returns():
    rows = fleet(range(1000), "a", quiet=range(500, 700))
    assert told(silences(rows)) == [("a", "firing"), ("a", "resolved")]


def test_an_outage_of_everyone_is_one_alert_each():
    changes = told(silences(fleet([*range(500), *range(900, 1200)], "abcdefghijklmnopqrst")))
    assert len(changes) == len(set(changes)) == 40


@pytest.mark.parametrize("skew", [-START, -HOUR, HOUR, 50 * 365 * DAY])
def test_a_device_with_a_wrong_clock_troubles_nobody(skew):
    rows = fleet(range(2000), "abcdefghijkl", quiet=range(1500, 2000))
    assert told(silences([(n, s + skew * (n == "b")) for n, s in rows])) == [("a", "firing")]


def test_the_clock_recovers_from_a_burst_of_times_in_the_future():
    rows = [("wrong", 1000 * DAY)] * 20 + fleet(range(0, 3 * HOUR, 10), quiet=range(2 * HOUR, DAY))
    assert told(silences(rows)) == [("a", "firing")]


def test_a_late_reading_is_no_silence():
    rows = fleet(range(1000))
    rows.insert(2000, ("a", -HOUR))
    assert silences(rows) == []


def test_sensors_that_send_in_bursts_or_on_change_are_not_silent():
    bursts = [(n, m * 60 + s) for m in range(40) for n in "abc" for s in range(60)]
    assert silences(bursts) == []
    random = np.random.default_rng(1)
    on_change = [(n, s) for n in "abc" for s in np.cumsum(random.exponential(30, 9000)).tolist()]
    assert silences(sorted((r for r in on_change if r[1] < 250_000), key=lambda r: r[1])) == []


def test_a_pause_that_comes_every_night_is_learnt():
    seconds = range(0, 60 * DAY, 120)
    nights = {second for second in seconds if second % DAY > 10 * HOUR}
    rows = fleet(seconds, "ab", quiet=nights | set(range(55 * DAY, 60 * DAY, 120)))
    firing = [rows[c.at][1] // DAY for c in silences(rows) if c.alert.status == "firing"]
    assert firing == [0, 1, 2, 56]


def test_a_partition_that_is_read_later_does_not_seem_silent():
    rows = [
        (name, second, partition)
        for start, stop in ((0, 300), (300, 900))
        for partition, name in enumerate("ab")
        for second in range(start, stop)
    ]
    assert silences(rows) == []


def test_a_file_that_is_sorted_by_sensor_has_no_silence():
    assert silences([(name, second) for name in "abc" for second in range(0, DAY, 60)]) == []
