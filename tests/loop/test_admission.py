"""A worker does not join a group that it would disturb."""

import pytest

from tests.faults.comparison import assert_no_break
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


def test_a_rolling_change_of_repartition_waits_for_the_last_old_worker(site):
    site.create(site.input, 6)
    old = [pod(site, "north", ordinal).wait_ready() for ordinal in range(3)]
    feed(site, 0)
    new = []
    for ordinal in (2, 1, 0):
        old[0].wait_until(lambda: site.is_stable(), "a stable group")
        old[ordinal].stop()
        new.append(pod(site, "north", ordinal, "--repartition").wait_ready())
        if ordinal:
            assert not site.partitions(site.routed)
            site.send([("other", '{"value": 1}')])
            site.drain()
            assert_no_break(old[0])
    new[0].wait_until(lambda: site.partitions(site.routed), "the routed topic")
    feed(site, 1)
    site.drain(site.routed)
    for worker in new:
        assert_no_break(worker)
    print([worker.metric("fqn_sensors") for worker in new], site.logs())
    later = {name: values[60:] for name, values in SERIES.items()}
    before = {name: values[:60] for name, values in SERIES.items()}
    wanted = expected(before, half_window=10) + expected(later, half_window=10)
    assert sorted(numbers(site.events())) == sorted(wanted)
