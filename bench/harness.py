"""What the worker's benchmarks share: a broker, a fleet's records, and a stopwatch."""

import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench import produce_requests
from bench.formats import START_MS, Maker
from bench.produce_requests import Integers
from tests.support.broker import LocalBroker
from tests.support.site import Site
from tests.support.worker import WorkerProcess, wait_for

PARTITIONS = 4

LONG_SESSION = ("-X", "session.timeout.ms=250000")
"""Lets a worker be frozen while its backlog is written."""

LINGER_RECORDS, LINGER_BYTES = 20_000, 4_000_000
"""A backlog's records are batched once this much has gathered, as by a producer that lingers."""

_WHOLES = np.array([b'{"value":%s%d.' % (sign, n) for sign in (b"", b"-") for n in range(1000)])
_THOUSANDTHS = np.array([b"%03d" % number for number in range(1000)])


def default_record(_sensor: str, value: float, ms: int) -> bytes:
    return b'{"value":%.3f,"timestamp":%d}' % (value, ms)


def _default_records(values: NDArray[np.float64], second: int, ms: Integers) -> list[bytes]:
    """What `default_record` makes, in bulk, of values with three decimals and below 1,000."""
    wholes, thousandths = np.divmod(np.rint(np.abs(values) * 1000).astype(np.int64), 1000)
    heads = np.char.add(_WHOLES[wholes + 1000 * np.signbit(values)], _THOUSANDTHS[thousandths])
    tails = np.char.add(b',"timestamp":%d' % second, np.char.add(_THOUSANDTHS[ms], b"}"))
    records: list[bytes] = np.char.add(heads, tails).tolist()
    return records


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
        second, ms = START_MS // 1000 + self._rounds, self._random.integers(0, 1000, count)
        self._rounds += 1
        if self._make is default_record:
            return _default_records(values.round(3), second, ms)
        times = 1000 * second + ms
        return list(map(self._make, self.names, values.round(3).tolist(), times.tolist()))

    def send(self, site: Site, records: int) -> None:
        """Whole rounds, to a site of one broker. Keys go where librdkafka would put them."""
        partitions = len(site.partitions(site.input))
        requests = self._requests(site.input, partitions, records // len(self.keys))
        produce_requests.send(site.brokers, requests)

    def _requests(self, topic: str, partitions: int, rounds: int) -> Iterator[bytes]:
        keys = np.array(self.keys, object)
        homes = np.array([zlib.crc32(key) % partitions for key in self.keys])
        members = [np.flatnonzero(homes == partition) for partition in range(partitions)]
        for values in self._gathered(rounds):
            for partition, own in enumerate(members):
                yield from produce_requests.partition_requests(
                    topic,
                    partition,
                    keys=keys[own].tolist() * len(values),
                    values=values[:, own].ravel().tolist(),
                )

    def _gathered(self, rounds: int) -> Iterator[NDArray[np.object_]]:
        """Records' values, a few rounds at a time: a row for each round, a column a sensor."""
        values: list[bytes] = []
        for left in reversed(range(rounds)):
            values += self.round()
            about_bytes = len(values) * len(values[0])
            if not left or len(values) >= LINGER_RECORDS or about_bytes >= LINGER_BYTES:
                yield np.array(values, object).reshape(-1, len(self.keys))
                values = []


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
