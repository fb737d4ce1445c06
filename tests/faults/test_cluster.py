"""Two faults on three brokers that have lost output and hung a worker. `make soak` runs all."""

from contextlib import closing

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


def test_restarts_of_the_coordinators_change_nothing_in_the_output(tmp_path):
    with (
        closing(KafkaTool()) as tool,
        Cluster(tmp_path) as cluster,
        ClusterTrial(cluster, tool, tmp_path, Setup("classic"), seed=7) as trial,
    ):
        trial.strike(Fault(restart_transaction_coordinator, worker_terminated))
        trial.strike(Fault(restart_group_coordinator, alone, quiet=True))
        assert [seconds > 0 for _, seconds in trial.stalls()] == [True, True]
        assert trial.verify()["events"] > 100
