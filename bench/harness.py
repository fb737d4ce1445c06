"""What the worker's benchmarks share: a broker, a fleet's records, and a stopwatch."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.formats import START_MS, Maker
from tests.support.broker import LocalBroker
from tests.support.site import Site
from tests.support.worker import WorkerProcess, wait_for

PARTITIONS = 4

LONG_SESSION = ("-X", "session.timeout.ms=250000")
"""Lets a worker be frozen while its backlog is written."""


def default_record(_sensor: str, value: float, ms: int) -> bytes:
    return b'{"value":%.3f,"timestamp":%d}' % (value, ms)


class NoiseFleet:
    """Sensors that each report once a second, with normal noise and a share of wild readings."""

    def __init__(self, sensors: int, wild: float = 0.0, make: Maker = default_record) -> None:
        self.names = [f"sensor-{number}" for number in range(sensors)]
        self.keys = [name.encode() for name in self.names]
        self._wild, self._make = wild, make
        self._random = np.random.default_rng(1)
        self._rounds = 0

    def round(self) -> list[bytes]:
        """One record's value for each sensor."""
        count = len(self.names)
        values: NDArray[np.float64] = self._random.normal(21.5, 2.0, count)
        far = self._random.choice([-1, 1], count) * self._random.uniform(50, 500, count)
        values += far * (self._random.random(count) < self._wild)
        times = START_MS + 1000 * self._rounds + self._random.integers(0, 1000, count)
        self._rounds += 1
        return list(map(self._make, self.names, values.round(3).tolist(), times.tolist()))

    def send(self, site: Site, records: int) -> None:
        producer = site.producer(linger_ms=50, queue_buffering_max_messages=1_000_000)
        for _ in range(records // len(self.keys)):
            for key, value in zip(self.keys, self.round(), strict=True):
                producer.produce(site.input, value, key)
            while len(producer) > 500_000:
                producer.poll(0.01)
        if producer.flush(300):
            raise RuntimeError("the broker did not take the backlog")


@dataclass(frozen=True)
class Run:
    records: int
    seconds: float
    cpu_seconds: float

    @property
    def rate(self) -> float:
        return self.records / self.seconds

    @property
    def cpu_nanoseconds(self) -> float:
        return self.cpu_seconds / self.records * 1e9


def median(runs: list[Run]) -> Run:
    return sorted(runs, key=lambda run: run.rate)[len(runs) // 2]


@dataclass(frozen=True)
class Cluster:
    broker: LocalBroker

    def new_site(self) -> Site:
        """A group of its own, with an empty input topic."""
        site = Site(self.broker.address, self.broker.directory)
        site.create(site.input, PARTITIONS)
        return site


@contextmanager
def start() -> Iterator[Cluster]:
    with (
        tempfile.TemporaryDirectory(prefix="fqn-bench-") as directory,
        LocalBroker(directory, full_speed=True) as local,
    ):
        yield Cluster(local)


def same_input(site: Site) -> Site:
    """A new group, with its own topics, on this site's input."""
    other = Site(site.brokers, site.directory)
    other.input = site.input
    return other


def cpu_seconds(worker: WorkerProcess) -> float:
    return float(worker.metric("process_cpu_seconds_total"))


def until_committed(site: Site, worker: WorkerProcess, cpu_before: float, records: int) -> Run:
    """Time a worker from now to the commit of its input's last record."""
    began = time.perf_counter()
    topics = [site.input] + [site.routed] * bool(site.partitions(site.routed))
    for topic in topics:
        ends = site.ends(topic)
        wait_for(lambda t=topic, e=ends: site.committed(t) == e, site.logs, 1800, every=0.02)
    run = Run(records, time.perf_counter() - began, cpu_seconds(worker) - cpu_before)
    if worker.metric("fqn_dead_letters_total") or "going back" in worker.log:
        raise RuntimeError(f"the run was not clean:\n{worker.log}")
    return run


def start_on_backlog(site: Site, *flags: object) -> tuple[WorkerProcess, Run]:
    """A new worker, timed from the moment that its first partition runs."""
    records = sum(site.ends(site.input).values())
    worker = site.start(*flags)
    wait_for(lambda: "running from" in worker.log, site.logs, every=0.002)
    began, cpu = time.perf_counter(), cpu_seconds(worker)
    asking = time.perf_counter() - began
    run = until_committed(site, worker, cpu, records)
    return worker, Run(records, run.seconds + asking, run.cpu_seconds)


def resume_on_backlog(site: Site, worker: WorkerProcess, fleet: NoiseFleet, records: int) -> Run:
    """A LONG_SESSION worker that has caught up, timed on a backlog written while it was frozen."""
    time.sleep(1)
    cpu = cpu_seconds(worker)
    worker.freeze()
    fleet.send(site, records)
    worker.thaw()
    return until_committed(site, worker, cpu, records)
