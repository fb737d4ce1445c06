"""The soak's part on three brokers: each cluster fault with each worker fault, loaded and quiet."""

import itertools
import random
import time
import traceback
from collections import Counter, defaultdict
from contextlib import closing
from statistics import median

from tests.faults.cluster_faults import CLUSTER_FAULTS, WORKER_FAULTS, alone
from tests.faults.cluster_trial import ClusterTrial, Fault
from tests.faults.kafka_tool import KafkaTool
from tests.faults.trial import Setup
from tests.support.broker_cluster import Cluster

SETUPS = (Setup("classic", static=True), Setup("kip-848"), Setup("classic", repartition=True))
FAULTS = [Fault(*each) for each in itertools.product(CLUSTER_FAULTS, WORKER_FAULTS, (False, True))]


def run(directory, seed, rounds=1, containing=""):
    """The faults are dealt out among the setups. A failure ends its setup's trial."""
    plan = [fault for fault in FAULTS if containing in str(fault)] * rounds
    random.Random(seed).shuffle(plan)
    totals, stalls = Counter(), []
    for number, setup in enumerate(SETUPS):
        if faults := plan[number :: len(SETUPS)]:
            try:
                totals.update(_run_trial(directory, setup, seed, faults, stalls))
            except Exception:
                print(f"{setup}: FAILED with seed {seed}\n{traceback.format_exc()}", flush=True)
                totals["failures"] += 1
    _print_stalls(stalls)
    return totals


def _run_trial(directory, setup, seed, faults, stalls):
    """On a cluster of its own, since a failure may leave brokers down."""
    with (
        closing(KafkaTool()) as tool,
        Cluster(f"{directory}/cluster-{setup}") as cluster,
        ClusterTrial(cluster, tool, directory, setup, seed) as trial,
    ):
        for fault in faults:
            began = time.monotonic()
            print(f"{setup}: {fault}", end=", ", flush=True)
            trial.strike(fault)
            print(f"{time.monotonic() - began:.1f} s", flush=True)
        stalls += trial.stalls()
        compared = {"faults": len(faults), **trial.verify()}
    print(f"{setup}: identical to an uninterrupted run: {compared}", flush=True)
    return compared


def _print_stalls(stalls):
    rows = defaultdict(list)
    for fault, seconds in stalls:
        rows[fault.of_cluster.__name__, fault.of_workers is not alone, fault.quiet].append(seconds)
    print("\n| Fault | Worker fault too | Input | Count | Median stall s | Worst s |")
    print("|---|---|---|--:|--:|--:|")
    for (name, overlapped, quiet), seconds in sorted(rows.items()):
        kind = f"{name} | {'yes' if overlapped else 'no'} | {'quiet' if quiet else 'load'}"
        print(f"| {kind} | {len(seconds)} | {median(seconds):.1f} | {max(seconds):.1f} |")
