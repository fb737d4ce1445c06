"""A short seeded round of faults. `make soak` runs every fault in every setup."""

import pytest

from tests.faults import faults
from tests.faults.trial import Setup, Trial, breakable_broker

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
