"""Three brokers: two faults that have lost output and hung a worker. `make soak` runs all."""

from contextlib import closing

import pytest

from tests.faults.cluster_faults import (
    alone,
    restart_group_coordinator,
    restart_transaction_coordinator,
    worker_terminated,
)
from tests.faults.cluster_trial import ClusterTrial, Fault
from tests.faults.kafka_tool import KafkaTool
from tests.faults.trial import Setup
from tests.support.broker_cluster import Cluster
from tests.support.site import Site


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


def test_new_topics_are_replicated_like_the_input_and_a_weaker_one_is_named(cluster, tmp_path):
    """The brokers' own default is one replica."""
    with Site(cluster.address, tmp_path) as site:
        site.create(site.input)
        site.create(site.dead_letters, replicas=2)
        log = site.start().wait_ready().log
        topics = cluster.wait_until_in_sync().topics
        replicas = [len(topics[name].partitions[0].replicas) for name in (site.output, site.state)]

    assert replicas == [3, 3]
    assert log.count("has a replication factor of") == 1
    assert f"{site.dead_letters} has a replication factor of 2, and the input of 3" in log


def test_restarts_of_the_coordinators_change_nothing_in_the_output(cluster, tmp_path):
    with (
        closing(KafkaTool()) as tool,
        ClusterTrial(cluster, tool, tmp_path, Setup("classic"), seed=7) as trial,
    ):
        trial.strike(Fault(restart_transaction_coordinator, worker_terminated))
        trial.strike(Fault(restart_group_coordinator, alone, quiet=True))
        assert [seconds > 0 for _, seconds in trial.stalls()] == [True, True]
        assert trial.verify()["events"] > 100
