"""The faults. Each strikes a running trial, checks that it struck, and puts the crew back."""

import threading
import time

from tests.faults.proxy import Api, Verdict
from tests.faults.trial import PARTITIONS, TRANSACTION_SECONDS

_COMMIT_STEPS = (Api.ADD_OFFSETS_TO_TXN, Api.TXN_OFFSET_COMMIT, Api.END_TXN)


def kill(trial):
    time.sleep(trial.random.uniform(0, 0.5))
    _replace(trial, trial.victim())


def kill_in_commit(trial):
    victim = trial.victim()
    verdict = trial.random.choice([Verdict.LOSE_REQUEST, Verdict.PASS])
    _at_request(trial, victim, trial.random.choice(_COMMIT_STEPS), victim.process.kill, verdict)
    _replace(trial, victim)


def kill_in_restore(trial):
    """A worker dies with windows to replay; its successor dies on its way through that."""
    successor = _replace(trial, trial.victim())
    _at_request(trial, successor, Api.FETCH, successor.process.kill, after=Api.LIST_OFFSETS)
    successor.wait_exit()
    assert "assigned" in successor.log
    _replace(trial, successor)


def rebalance_in_restore(trial):
    """A restore is held up at its fetches while another worker joins and leaves."""
    trial.scale(1)
    held = _replace(trial, trial.crew[0])
    trial.proxy.trap = lambda client, api: (
        Verdict.LOSE_REQUEST if (client, api) == (held.name, Api.FETCH) else Verdict.PASS
    )
    held.wait_for_metric("fqn_partitions", PARTITIONS, state="restoring")
    trial.scale(2)
    held.wait_for_log("revoked")
    assert held.metric("fqn_partitions", state="restoring") > 0
    assert held.get("/healthz")[0] == held.get("/readyz")[0] == 200
    trial.proxy.trap = None


def kill_all(trial):
    for worker in trial.crew.values():
        worker.process.kill()
    for worker in list(trial.crew.values()):
        _replace(trial, worker)


def terminate(trial):
    victim = trial.victim()
    victim.stop()
    trial.hire(victim.seat)


def scale(trial):
    for size in (1, 3, 1):
        trial.scale(size)
        trial.settle()
    trial.scale(2)


def freeze(trial):
    victim = trial.victim()
    time.sleep(trial.random.uniform(0, 0.2))
    victim.freeze()
    _thaw_when_replaced(trial, victim)


def freeze_in_commit(trial):
    victim = trial.victim()
    _at_request(trial, victim, trial.random.choice(_COMMIT_STEPS), victim.freeze)
    _thaw_when_replaced(trial, victim)


def kill_broker(trial):
    trial.broker.kill()
    time.sleep(trial.random.uniform(0, 2))
    assert all(worker.get("/healthz")[0] == 200 for worker in trial.crew.values())
    trial.broker.start()
    trial.site.reconnect()


def cut_commit(trial):
    """The connection drops once; the client finds the outcome by asking again."""
    verdict = trial.random.choice([Verdict.LOSE_REQUEST, Verdict.LOSE_RESPONSE])
    _at_request(trial, trial.victim(), trial.random.choice(_COMMIT_STEPS), lambda: None, verdict)


def lose_commit_response(trial):
    """The commit succeeds, and the worker never hears so."""
    _never_answer(trial, Verdict.LOSE_RESPONSE)


def lose_commit_request(trial):
    """The commit never arrives, which looks the same to the worker."""
    _never_answer(trial, Verdict.LOSE_REQUEST)


ALL = (
    *(kill, kill_in_commit, kill_in_restore, rebalance_in_restore, kill_all, terminate, scale),
    *(freeze, freeze_in_commit, kill_broker, cut_commit, lose_commit_response, lose_commit_request),
)


def _replace(trial, worker):
    worker.kill()
    return trial.hire(worker.seat)


def _at_request(trial, victim, api, strike, verdict=Verdict.PASS, after=None):
    """Strike when the victim's next request of this kind is on the wire."""
    armed, struck = threading.Event(), threading.Event()

    def trap(client, seen):
        if client != victim.name or struck.is_set():
            return Verdict.PASS
        if after in (None, seen):
            armed.set()
        if seen != api or not armed.is_set():
            return Verdict.PASS
        strike()
        struck.set()
        return verdict

    trial.proxy.trap = trap
    assert struck.wait(90), trial.site.logs()
    trial.proxy.trap = None


def _thaw_when_replaced(trial, victim):
    del trial.crew[victim.seat]
    setbacks = victim.log.count("going back")
    trial.settle()
    victim.thaw()
    trial.crew[victim.seat] = victim
    victim.wait_until(lambda: victim.log.count("going back") > setbacks, "it to be fenced")


def _never_answer(trial, verdict):
    victim = trial.victim()
    setbacks = victim.metric("fqn_transactions_total", outcome="aborted")
    trial.proxy.trap = lambda client, api: (
        verdict if (client, api) == (victim.name, Api.END_TXN) else Verdict.PASS
    )
    time.sleep(TRANSACTION_SECONDS)
    victim.wait_for_metric("fqn_transactions_total", setbacks + 1, outcome="aborted")
    trial.proxy.trap = None
