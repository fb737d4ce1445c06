"""A short seeded round of faults. `make soak` runs every fault in every setup."""

import threading

import pytest

from tests.faults import faults
from tests.faults.proxy import Api, Verdict
from tests.faults.trial import Setup, Trial, breakable_broker
from tests.support.events import expected, fleet, numbers, records
from tests.support.site import QUICK_FAILOVER, Site

ROUNDS = {
    Setup("classic"): (
        *(faults.kill_in_commit, faults.freeze_in_commit, faults.lose_commit_response),
        *(faults.kill_broker, faults.rebalance_in_restore, faults.scale),
    ),
    Setup("kip-848"): (faults.terminate, faults.freeze, faults.cut_commit),
    Setup("classic", static=True): (faults.kill_all, faults.kill_in_restore, faults.terminate),
    Setup("kip-848", static=True, repartition=True): (faults.kill, faults.lose_commit_request),
}


@pytest.fixture(scope="module")
def breakable(tmp_path_factory):
    with breakable_broker(tmp_path_factory.mktemp("broker")) as pair:
        yield pair


def test_the_rounds_hold_every_fault():
    assert {fault for plan in ROUNDS.values() for fault in plan} == set(faults.ALL)


@pytest.mark.parametrize("setup", ROUNDS, ids=str)
def test_faults_change_nothing_in_the_output(breakable, tmp_path, setup):
    with Trial(*breakable, tmp_path, setup, seed=7) as trial:
        for fault in ROUNDS[setup]:
            fault(trial)
            trial.settle()
        assert trial.verify()["events"] > 100


def test_a_commit_that_the_group_refuses_is_done_again(breakable, tmp_path):
    """Its offsets are held on the wire until a second worker has moved the generation on."""
    (broker, proxy), series = breakable, fleet(3, 100)
    held, released = threading.Event(), threading.Event()

    def trap(_client, api):
        if api == Api.TXN_OFFSET_COMMIT:
            held.set()
            released.wait(60)
        return Verdict.PASS

    with Site(broker.address, tmp_path) as site:
        site.create(site.input)
        site.send(records(series))
        flags = ("--half-window", "5", *QUICK_FAILOVER, "-X", "transaction.timeout.ms=60000")
        proxy.trap = trap
        first = site.start(*flags)
        assert held.wait(60)
        site.start(*flags).wait_ready()
        released.set()
        first.wait_for_log("generation id is not valid.*going back")
        site.drain()
        assert numbers(site.events()) == expected(series, half_window=5)


def test_stopping_without_a_broker_ends_at_the_deadline(breakable, tmp_path):
    broker, proxy = breakable
    with Site(broker.address, tmp_path) as site:
        site.create(site.input)
        site.send([("s", '{"value": 1}')])
        worker = site.start("--commit-interval", "100s", "--shutdown-timeout", "1s")
        worker.wait_for_metric("fqn_sensors", 1)
        proxy.trap = lambda *_: Verdict.LOSE_REQUEST
        worker.process.terminate()
        try:
            assert worker.wait_exit() == 1
        finally:
            proxy.trap = None
        assert "could not stop within 1 s" in worker.log
