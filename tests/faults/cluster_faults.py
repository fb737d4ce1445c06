"""Faults of a three-broker cluster, and what may befall the workers meanwhile.

A cluster fault calls `meanwhile()` as it strikes, and returns with every broker running.
"""

import time

from tests.faults import comparison
from tests.faults.trial import PARTITIONS, TRANSACTION_SECONDS
from tests.support.broker_cluster import OFFSETS_TOPIC, TRANSACTIONS_TOPIC
from tests.support.worker import wait_for

SHUTDOWN_SECONDS = 10
_EXIT_SECONDS = 5
"""For a process that is past its deadline to end, on a busy machine."""


def rolling_restart(trial, tool, meanwhile):
    cluster = trial.broker
    order = trial.random.sample(sorted(cluster.brokers), len(cluster.brokers))
    overlapped = trial.random.choice(order)
    for number in order:
        cluster.wait_until_in_sync()
        _restart(cluster, number, meanwhile if number == overlapped else lambda: None)


def kill_leader(trial, tool, meanwhile):
    site = trial.site
    topic = trial.random.choice([site.input, site.state, site.output])
    _crash(trial.broker, trial.broker.leader(topic, trial.random.randrange(PARTITIONS)), meanwhile)


def kill_group_coordinator(trial, tool, meanwhile):
    _crash(trial.broker, trial.broker.group_coordinator(), meanwhile)


def restart_group_coordinator(trial, tool, meanwhile):
    _restart(trial.broker, trial.broker.group_coordinator(), meanwhile)


def kill_transaction_coordinator(trial, tool, meanwhile):
    _crash(trial.broker, trial.broker.transaction_coordinator(), meanwhile)


def restart_transaction_coordinator(trial, tool, meanwhile):
    _restart(trial.broker, trial.broker.transaction_coordinator(), meanwhile)


def reassign_partitions(trial, tool, meanwhile):
    """Each partition, the coordinators' too, leaves its leader, and is then copied back to it."""
    cluster, site = trial.broker, trial.site
    topics = cluster.wait_until_in_sync().topics
    names = (site.input, site.state, site.output, OFFSETS_TOPIC, TRANSACTIONS_TOPIC)
    leaders = {(t, p.id): p.leader for t in names for p in topics[t].partitions.values()}
    others = {
        partition: trial.random.sample(sorted(cluster.brokers.keys() - {leader}), 2)
        for partition, leader in leaders.items()
    }
    meanwhile()
    _reassign(cluster, tool, others)
    _reassign(cluster, tool, {p: [*others[p], leader] for p, leader in leaders.items()})


def lose_min_isr(trial, tool, meanwhile):
    """One broker stops and another dies, so nothing can be written for a transaction's timeout."""
    cluster = trial.broker
    stopped, killed, left = trial.random.sample(sorted(cluster.brokers), 3)
    cluster.stop(stopped)
    cluster.kill(killed)
    meanwhile()
    time.sleep(TRANSACTION_SECONDS)

    def is_last():
        metadata = cluster.metadata(left)
        return metadata and metadata.brokers.keys() == {left}

    wait_for(is_last, "the cluster to be down to one broker", every=0.2)
    cluster.start(stopped, killed)


CLUSTER_FAULTS = (
    rolling_restart,
    kill_leader,
    kill_group_coordinator,
    restart_group_coordinator,
    kill_transaction_coordinator,
    restart_transaction_coordinator,
    reassign_partitions,
    lose_min_isr,
)


def alone(trial):
    """The workers are left as they are."""


def worker_killed(trial):
    victim = trial.victim()
    comparison.assert_no_break(victim)
    trial.replace(victim)


def worker_terminated(trial):
    """It may be unable to save its windows, but must end by its deadline."""
    victim = trial.victim()
    comparison.assert_no_break(victim)
    code = victim.terminate(SHUTDOWN_SECONDS + _EXIT_SECONDS)
    assert code in (0, 1), f"SIGTERM ended in exit {code}\n{victim.log}"
    trial.start_worker(victim.instance)


def worker_joins(trial):
    trial.scale(len(trial.workers) + 1)


WORKER_FAULTS = (alone, worker_killed, worker_terminated, worker_joins)


def _restart(cluster, number, meanwhile):
    meanwhile()
    cluster.stop(number)
    cluster.start(number)


def _crash(cluster, number, meanwhile):
    """The controller refuses the new process until it has given the old one's partitions away."""
    cluster.kill(number)
    meanwhile()
    cluster.start(number)


def _reassign(cluster, tool, replicas):
    moves = [f"{t}:{p}:{','.join(map(str, brokers))}" for (t, p), brokers in replicas.items()]
    tool.ask("reassign", cluster.address, *moves)

    def moved():
        topics = cluster.wait_until_in_sync().topics
        return all(topics[t].partitions[p].replicas == to for (t, p), to in replicas.items())

    wait_for(moved, "the reassignment", every=0.2)
