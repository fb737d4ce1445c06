"""What scaling costs the partitions that stay where they are: python -m bench.scaling"""

import argparse
import random
import statistics
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from bench import harness
from bench.harness import NoiseFleet
from tests.support.broker_commits import gaps, longest, read_commits
from tests.support.site import KIP_848, Site
from tests.support.worker import WorkerProcess, wait_for

PARTITIONS = 6
WINDOW = 201
MOST_WORKERS = 3
TARGET_SECONDS = 1.0
PROTOCOLS = {"classic": (), "kip-848": KIP_848}

_BURST_SECONDS = 0.02
_MOST_LOAD_SECONDS = 3600

Owners = dict[int, WorkerProcess]


@dataclass(frozen=True)
class Step:
    before: int
    after: int
    began: float
    ended: float
    unmoved: list[int]
    refused_commits: int
    needless_restores: int
    """Those beyond one for each partition that moved."""


@contextmanager
def steady_load(site: Site, fleet: NoiseFleet, rate: int) -> Iterator[None]:
    stopping = threading.Event()

    def send() -> None:
        producer, burst = site.producer(), max(1, round(rate * _BURST_SECONDS))
        began = due = time.monotonic()
        while due < began + _MOST_LOAD_SECONDS:
            records = list(zip(fleet.keys, fleet.round(), strict=True))
            for first in range(0, len(records), burst):
                for key, value in records[first : first + burst]:
                    producer.produce(site.input, value, key)
                producer.poll(0)
                due += _BURST_SECONDS
                if stopping.wait(due - time.monotonic()):
                    producer.flush(60)
                    return

    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(send)
        try:
            yield
        finally:
            stopping.set()
    sending.result()


def balanced_owners(workers: list[WorkerProcess]) -> Owners | None:
    """Each partition's worker, if all are running and evenly shared."""
    owners: Owners = {}
    for worker in workers:
        samples = worker.samples()
        states = {s.labels["state"]: s.value for s in samples if s.name == "fqn_partitions"}
        if states.get("running") != PARTITIONS // len(workers) or states.get("restoring"):
            return None
        lags = (sample for sample in samples if sample.name == "fqn_lag_records")
        owners |= {int(sample.labels["partition"]): worker for sample in lags}
    return owners if len(owners) == PARTITIONS else None


def settle(site: Site, workers: list[WorkerProcess]) -> Owners:
    """Wait until the group is balanced, and every partition has committed input sent since."""
    wait_for(lambda: balanced_owners(workers), site.logs, 300, every=0.3)
    ends = site.ends(site.input)
    wait_for(lambda: all(n > ends[p] for p, n in site.committed().items()), site.logs, 300, 0.3)
    owners: Owners = wait_for(lambda: balanced_owners(workers), site.logs, 300, every=0.3)
    if any(worker.metric("fqn_state_breaks_total") for worker in workers):
        raise RuntimeError(f"windows were lost:\n{site.logs()}")
    return owners


def failed_transactions(site: Site) -> int:
    """From the logs, since a worker that has left serves no metrics."""
    return sum(worker.log.count("going back") for worker in site.workers)


def restores(workers: list[WorkerProcess]) -> dict[WorkerProcess, int]:
    return {worker: int(worker.metric("fqn_restores_total")) for worker in workers}


def scale(site: Site, flags: tuple[str, ...], steps: int, draw: random.Random) -> Iterator[Step]:
    workers = list(site.workers)
    owners = settle(site, workers)
    for _ in range(steps):
        size, failed, restored = len(workers), failed_transactions(site), restores(workers)
        began = time.time()
        if size == 1 or (size < MOST_WORKERS and draw.random() < 0.5):
            workers.append(site.start(*flags))
        elif code := workers.pop(draw.randrange(size)).terminate():
            print(f"A worker exited with {code} on SIGTERM.")
        earlier, owners = owners, settle(site, workers)
        unmoved = [partition for partition in owners if owners[partition] is earlier[partition]]
        new_restores = sum(n - restored.get(w, 0) for w, n in restores(workers).items())
        yield Step(
            before=size,
            after=len(workers),
            began=began,
            ended=time.time(),
            unmoved=unmoved,
            refused_commits=failed_transactions(site) - failed,
            needless_restores=new_restores - (PARTITIONS - len(unmoved)),
        )


def report(site: Site, protocol: str, steps: list[Step]) -> None:
    commits, stalls = read_commits(site), []
    print(
        f"\n{protocol}\n\n| Step | Workers | Unmoved partitions | Their longest stall s "
        "| Refused commits | Restores of unmoved |\n|--:|---|--:|--:|--:|--:|"
    )
    for number, step in enumerate(steps, 1):
        theirs = [gap for partition in step.unmoved for gap in gaps(commits[partition])]
        stalls.append(longest(theirs, step.began, step.ended))
        print(
            f"| {number} | {step.before} → {step.after} | {len(step.unmoved)} | {stalls[-1]:.2f} "
            f"| {step.refused_commits} | {step.needless_restores} |"
        )
    print(
        f"\n{protocol}: {sum(stall < TARGET_SECONDS for stall in stalls)} of {len(steps)} steps "
        f"stalled under {TARGET_SECONDS:g} s; median {statistics.median(stalls):.2f} s, worst "
        f"{max(stalls):.2f} s; {sum(step.refused_commits for step in steps)} refused commits, "
        f"{sum(step.needless_restores for step in steps)} restores of unmoved partitions. "
        "A stall is the time between two commits, so it includes the commit interval.",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--protocol", choices=PROTOCOLS, nargs="+", default=list(PROTOCOLS))
    parser.add_argument("--sensors", type=int, default=20_000)
    parser.add_argument("--steps", type=int, default=30)
    parser.add_argument("--rate", type=int, default=5000, help="records a second")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with harness.start() as cluster:
        for protocol in options.protocol:
            flags, fleet = PROTOCOLS[protocol], NoiseFleet(options.sensors)
            with Site(cluster.broker.address, cluster.broker.directory) as site:
                site.create(site.input, PARTITIONS)
                fleet.send(site, WINDOW * options.sensors)
                first = site.start(*flags)
                site.drain()
                first.wait_for_metric("fqn_sensors", options.sensors)
                first.wait_until(lambda w=first: not w.metric("fqn_sensors_warming"), "windows")
                with steady_load(site, fleet, options.rate):
                    steps = list(scale(site, flags, options.steps, random.Random(options.seed)))
                report(site, protocol, steps)


if __name__ == "__main__":
    main()
