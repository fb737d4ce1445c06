"""Faults on one broker. Each strikes a trial, checks that it struck, and puts the workers back."""

import re
import time

from tests.faults.actions import Drop
from tests.faults.traps import Every, Once
from tests.faults.trial import PARTITIONS, TRANSACTION_SECONDS

_COMMIT_STEPS = ("AddOffsetsToTxn", "TxnOffsetCommit", "EndTxn")


def kill(trial):
    time.sleep(trial.random.uniform(0, 0.5))
    trial.replace(trial.victim())


def kill_in_commit(trial):
    victim = trial.victim()
    _in_commit(trial, victim, trial.random.choice([Drop(), None]), victim.process.kill)
    trial.replace(victim)


def kill_in_restore(trial):
    """A worker dies with windows to replay; its successor dies on its way through that.

    No window can be restored before the first Fetch that follows a look at the state topic's ends.
    """
    size = len(trial.workers)
    if trial.setup.repartition:  # One of several workers may be given no windows at all.
        trial.scale(1)
        trial.settle()
    site, victim, client = trial.site, trial.victim(), trial.next_client_id

    def restoring(request):
        return request.mentions(site.state) and "assigned" in site.workers[-1].log

    def kill_successor():
        site.workers[-1].process.kill()

    began = Once("ListOffsets", client=client, when=restoring)
    fetch = Once("Fetch", client=client, when=lambda _: began.struck, then=kill_successor)
    with trial.proxy.trap(began), trial.proxy.trap(fetch):
        successor = trial.replace(victim)
        successor.wait_until(lambda: fetch.matched, "a restore")
        successor.wait_exit()
    assert "assigned" in successor.log
    assert not re.search(r"restored [1-9]\d* sensors", successor.log), successor.log
    trial.replace(successor)
    trial.scale(size)


def rebalance_in_restore(trial):
    """A restore is held up at its fetches while another worker joins."""
    trial.scale(1)
    trial.settle()
    with trial.proxy.trap(Every("Fetch", Drop(), client=trial.next_client_id)):
        held = trial.replace(trial.workers[0])
        held.wait_for_metric("fqn_partitions", PARTITIONS, state="restoring")
        trial.scale(2)
        held.wait_for_log("revoked")
        assert held.metric("fqn_restores_total") == 0, f"a restore was not held up:\n{held.log}"
        assert held.get("/healthz")[0] == held.get("/readyz")[0] == 200


def kill_all(trial):
    for worker in trial.workers.values():
        worker.process.kill()
    for worker in list(trial.workers.values()):
        trial.replace(worker)


def terminate(trial):
    victim = trial.victim()
    victim.stop()
    trial.start_worker(victim.instance)


def scale(trial):
    for size in (1, 3, 1):
        trial.scale(size)
        trial.settle()
    trial.scale(2)


def freeze(trial):
    victim = trial.victim()
    setbacks = _setbacks(victim)
    time.sleep(trial.random.uniform(0, 0.2))
    victim.freeze()
    _thaw_when_replaced(trial, victim, setbacks)


def freeze_in_commit(trial):
    victim = trial.victim()
    setbacks = _setbacks(victim)
    _in_commit(trial, victim, None, victim.freeze)
    _thaw_when_replaced(trial, victim, setbacks)


def kill_broker(trial):
    trial.broker.kill()
    time.sleep(trial.random.uniform(0, 2))
    assert all(worker.get("/healthz")[0] == 200 for worker in trial.workers.values())
    trial.broker.start()
    trial.site.reconnect()


def cut_commit(trial):
    """The connection drops once."""
    _in_commit(trial, trial.victim(), Drop(delivered=trial.random.random() < 0.5))


def lose_commit_response(trial):
    """The commit succeeds, and the worker never hears so."""
    _drop_commits(trial, Drop(delivered=True))


def lose_commit_request(trial):
    """The commit never arrives, which looks the same to the worker."""
    _drop_commits(trial, Drop())


ALL = (
    *(kill, kill_in_commit, kill_in_restore, rebalance_in_restore, kill_all, terminate, scale),
    *(freeze, freeze_in_commit, kill_broker, cut_commit, lose_commit_response, lose_commit_request),
)


def _in_commit(trial, victim, action, then=None):
    """Strike when a step of the victim's next commit is on the wire."""
    trap = Once(trial.random.choice(_COMMIT_STEPS), action, client=victim.client_id, then=then)
    with trial.proxy.trap(trap):
        victim.wait_until(lambda: trap.matched, f"its {trap.name}")
        trap.wait()


def _setbacks(worker):
    return worker.log.count("going back") + worker.metric("fqn_rebalances_total", kind="lost")


def _thaw_when_replaced(trial, victim, setbacks):
    del trial.workers[victim.instance]
    trial.settle()
    victim.thaw()
    trial.workers[victim.instance] = victim
    victim.wait_until(lambda: _setbacks(victim) > setbacks, "it to be fenced")
    victim.wait_for_gauges()


def _drop_commits(trial, drop):
    """For a transaction's whole timeout, and until the worker asks for a new producer epoch."""
    victim = trial.victim()
    commits = Every("EndTxn", drop, client=victim.client_id)
    new_epoch = Once("InitProducerId", client=victim.client_id, when=lambda _: commits.struck)
    with trial.proxy.trap(commits), trial.proxy.trap(new_epoch):
        victim.wait_until(lambda: commits.struck, "a commit")
        time.sleep(TRANSACTION_SECONDS)
        victim.wait_until(lambda: new_epoch.struck, "a new producer epoch")
