"""A worker does not join a group that it would disturb."""

import pytest

from tests.faults.comparison import assert_no_break
from tests.support.broker import new_broker
from tests.support.commands import command
from tests.support.events import expected, fleet, numbers, records
from tests.support.site import KIP_848, QUICK_FAILOVER, Site

SERIES = fleet(12, 120)
STEPS = ((0, 60), (60, 120))


def pod(site, namespace=None, ordinal=0, *flags, name="plant"):
    """Without a namespace, it signs nothing, like one of release 0.1.0."""
    deployment = ("--deployment", f"{namespace}/{name}") if namespace else ()
    protocol = () if KIP_848[1] in flags else QUICK_FAILOVER
    identity = ("--instance-id", f"{name}-{ordinal}", *deployment)
    return site.start("--half-window", 10, *identity, *protocol, *flags)


def feed(site, step):
    site.send(records(SERIES, *STEPS[step]))
    site.drain()


def assert_stops(worker, said):
    assert worker.wait_exit() == 1
    assert said in worker.log
    assert "config.group" in worker.log


def assert_undisturbed(site, worker):
    feed(site, 1)
    assert worker.metric("fqn_rebalances_total") == 1
    assert worker.metric("fqn_transactions_total", outcome="aborted") == 0
    assert numbers(site.events()) == expected(SERIES, half_window=10)


@pytest.fixture
def elsewhere(site):
    """The same group, on other topics."""
    site.create(site.input, 2)
    with Site(site.brokers, site.directory / "elsewhere") as other:
        other.directory.mkdir()
        other.group = site.group
        other.create(other.input)
        yield other


@pytest.mark.parametrize("protocol", [(), KIP_848], ids=["classic", "kip-848"])
def test_a_namesake_stops_even_before_the_first_has_committed(site, elsewhere, protocol):
    first = pod(site, "north", 0, *protocol).wait_ready()
    for other, ordinal in ((site, 0), (elsewhere, 3)):
        assert_stops(pod(other, "south", ordinal, *protocol), "the deployment north/plant")
    assert not site.partitions(elsewhere.output)
    failed = command(site, "check", "--deployment", "south/plant", status=1)
    assert "config.group" in failed.stdout
    feed(site, 0)
    assert_undisturbed(site, first)


def test_the_group_stays_taken_while_the_first_is_down(site, elsewhere):
    first = site.start("--half-window", 10, "--deployment", "north/plant")
    feed(site, 0)
    first.stop()
    for other in (site, elsewhere):
        assert_stops(pod(other, "south"), "set config.deployment=north/plant")
    renamed = pod(site, "south", name="works")
    assert_undisturbed(site, renamed)
    assert_no_break(renamed)


def test_a_namesake_of_a_release_that_signs_nothing(site):
    site.create(site.input, 2)
    first = pod(site)
    feed(site, 0)
    spare = pod(site, "south", 1).wait_ready()
    assert_stops(pod(site, "south"), "has a running worker named plant-0")
    assert spare.metric("fqn_partitions") == 0
    assert_undisturbed(site, first)


def test_a_rolling_upgrade_from_a_release_that_signs_nothing_and_back(site):
    site.create(site.input, 2)
    old = [pod(site, None, ordinal).wait_ready() for ordinal in (0, 1)]
    feed(site, 0)
    new = []
    for ordinal in (1, 0):
        old[ordinal].stop()
        new.append(pod(site, "north", ordinal).wait_ready())
    site.send(records(SERIES, 60, 90))
    site.drain()
    for worker in new:
        assert_no_break(worker)
        worker.stop()
    back = pod(site)
    site.send(records(SERIES, 90, 120))
    site.drain()
    assert_no_break(back)
    assert numbers(site.events()) == expected(SERIES, half_window=10)


@pytest.fixture
def usual_site(tmp_path):
    """On a broker that, as by default, lets the first members of a group gather."""
    settings = {"group.initial.rebalance.delay.ms": 3000}
    with new_broker(settings=settings) as brokers, Site(brokers, tmp_path) as site:
        yield site


def windows_of(workers):
    """How many partitions of windows each holds."""
    return [
        sum(s.name == "fqn_lag_records" and "routed" in s.labels["topic"] for s in worker.samples())
        for worker in workers
    ]


@pytest.mark.broker
def test_a_rolling_change_of_repartition_waits_for_the_last_old_worker(usual_site):
    site = usual_site
    site.create(site.input, 6)
    old = [pod(site, "north", ordinal) for ordinal in range(3)]
    feed(site, 0)
    new = []
    for ordinal in (2, 1, 0):
        assert not site.partitions(site.routed)
        assert_no_break(old[ordinal])
        old[ordinal].stop()
        new.append(pod(site, "north", ordinal, "--repartition").wait_ready())
    feed(site, 1)
    site.drain(site.routed)
    new[0].wait_until(lambda: windows_of(new) == [2, 2, 2], "even shares of the windows")
    for worker in new:
        assert_no_break(worker)
    halves = ({name: values[slice(*step)] for name, values in SERIES.items()} for step in STEPS)
    wanted = [event for half in halves for event in expected(half, half_window=10)]
    assert sorted(numbers(site.events())) == sorted(wanted)


def test_turning_repartition_off_is_no_break_and_starts_the_windows_afresh(site):
    site.create(site.input, 2)
    for flags in ((), ("--repartition",), ()):
        worker = site.start("--half-window", 10, *flags)
        feed(site, 0)
        if flags:
            site.drain(site.routed)
        assert_no_break(worker)
        worker.stop()
    once = expected({name: values[:60] for name, values in SERIES.items()}, half_window=10)
    assert sorted(numbers(site.events())) == sorted(3 * once)


def test_under_kip_848_workers_that_join_one_by_one_share_the_windows_evenly(site):
    site.create(site.input, 6)
    workers = []
    for shares in ([6], [3, 3], [2, 2, 2]):
        workers.append(site.start("--repartition", *KIP_848))
        workers[0].wait_until(lambda s=shares: windows_of(workers) == s, f"shares of {shares}")
