"""`run --emit all`, on a real broker."""

import pytest

from tests.support.events import VALIDATOR, expected_of_all, fleet, records, verdicts
from tests.support.site import QUICK_FAILOVER

RULE = {"half_window": 10, "direction": "high"}
FLAGS = ("--emit", "all", "--half-window", 10, "--direction", "high", *QUICK_FAILOVER)


@pytest.mark.parametrize("more", [(), ("--repartition", "--alerts")], ids=["plain", "routed"])
def test_a_kill_loses_and_repeats_no_reading(site, more):
    series = fleet(8, 900)
    wanted = expected_of_all(series, **RULE)
    flags = (*FLAGS, *more, "--instance-id", "only", "--commit-interval", 1)
    site.create(site.input, 2)
    site.send(records(series, 0, 300))
    first = site.start(*flags)
    first.wait_for_metric("fqn_events_total", 8 * 280)
    site.send(records(series, 300, 305))  # Too few for new snapshots, so they will be replayed.
    first.wait_for_metric("fqn_events_total", 8 * 285)

    committed = sum(site.ends(site.output).values())
    site.send(records(series, 305, 600))
    first.wait_until(lambda: sum(site.ends(site.output).values()) > committed + 100, "more")
    first.kill()
    site.send(records(series, 600))
    second = site.start(*flags)
    second.wait_until(lambda: len(site.read(site.output)) >= len(wanted), "every record")
    site.drain()

    events = site.events()
    assert verdicts(events) == wanted
    assert len({event["id"] for event in events}) == len(events)
    for event in events[::50]:
        VALIDATOR.validate(event)
    assert second.metric("fqn_replayed_records_total") > 0


def test_inliers_count_as_events_and_not_as_outliers(site):
    series = fleet(3, 200)
    wanted = expected_of_all(series, **RULE)
    site.create(site.input)
    site.send(records(series))
    worker = site.start(*FLAGS)
    worker.wait_for_metric("fqn_records_total", 600)
    incidents = {event["incident"] for event in site.events()} - {None}
    assert worker.metric("fqn_events_total") == len(wanted)
    assert worker.metric("fqn_outliers_total") == sum(outlier for *_, outlier, _ in wanted)
    assert worker.metric("fqn_incidents_total") == len(incidents) > 0


def test_records_of_many_readings_do_not_swell_a_transaction(site):
    """Two fetches hold all of the input, whose events take about 60 MB."""
    fields = ",".join(f"f{number}=20.25" for number in range(500))
    site.create(site.input)
    site.send([("k", f"m {fields}")] * 340)
    worker = site.start(*FLAGS, "--format", "influx", "--commit-interval", 5)
    worker.wait_for_metric("fqn_records_total", 340)
    assert worker.metric("fqn_events_total") == 500 * 320
    assert worker.metric("fqn_transactions_total") >= 4
