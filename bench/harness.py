"""What the worker's benchmarks share: a broker, a fleet's records, and a stopwatch."""

import re
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench import produce_requests
from bench.cases import DEFAULT, START_MS, Case
from bench.produce_requests import Integers
from tests.support import released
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


def _default_records(values: NDArray[np.float64], second: int, ms: Integers) -> list[bytes]:
    """The default records, in bulk, of values with three decimals and below 1,000."""
    wholes, thousandths = np.divmod(np.rint(np.abs(values) * 1000).astype(np.int64), 1000)
    heads = np.char.add(_WHOLES[wholes + 1000 * np.signbit(values)], _THOUSANDTHS[thousandths])
    tails = np.char.add(b',"timestamp":%d' % second, np.char.add(_THOUSANDTHS[ms], b"}"))
    records: list[bytes] = np.char.add(heads, tails).tolist()
    return records


class NoiseFleet:
    """Sensors that each report once a second, with normal noise and a share of wild readings."""

    def __init__(self, sensors: int, wild: float = 0.0, case: Case = DEFAULT) -> None:
        self.names = [f"sensor-{number}" for number in range(sensors // case.size)]
        """Of the devices, each of which has as many sensors as its records have readings."""
        self.keys = list(map(case.key, self.names))
        self._wild, self._case = wild, case
        self._random = np.random.default_rng(1)
        self._rounds = 0

    def round(self) -> list[bytes]:
        """One record's value for each device."""
        count = len(self.names) * self._case.size
        values: NDArray[np.float64] = self._random.normal(21.5, 2.0, count)
        far = self._random.choice([-1, 1], count) * self._random.uniform(50, 500, count)
        values += far * (self._random.random(count) < self._wild)
        second, ms = START_MS // 1000 + self._rounds, self._random.integers(0, 1000, len(self.keys))
        self._rounds += 1
        if self._case is DEFAULT:
            return _default_records(values.round(3), second, ms)
        rows = values.round(3).reshape(len(self.keys), -1).tolist()
        return list(map(self._case.pack, self.names, rows, (1000 * second + ms).tolist()))

    def send(self, site: Site, records: int, times: int = 1) -> None:
        """Whole rounds, to a site of one broker, and the same again so many times."""
        partitions = len(site.partitions(site.input))
        requests = self._requests(site.input, partitions, records // len(self.keys))
        if self._case.birth and not self._rounds:
            produce_requests.send(site.brokers, self._births(site.input, partitions))
        produce_requests.send(site.brokers, list(requests) * times if times > 1 else requests)

    def _homes(self, partitions: int) -> Integers:
        """Where librdkafka would put each key. The few devices of large records are dealt out."""
        if self._case.size > 1:
            return np.arange(len(self.keys)) % partitions
        return np.array([zlib.crc32(key) % partitions for key in self.keys])

    def _births(self, topic: str, partitions: int) -> Iterator[bytes]:
        assert self._case.birth
        for name, home in zip(self.names, self._homes(partitions).tolist(), strict=True):
            key, value = self._case.birth(name)
            yield from produce_requests.partition_requests(topic, home, keys=[key], values=[value])

    def _requests(self, topic: str, partitions: int, rounds: int) -> Iterator[bytes]:
        keys = np.array(self.keys, object)
        homes = self._homes(partitions)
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
    peak_resident_mb: float = 0
    """A MB is 10**6 bytes."""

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

    @cached_property
    def release(self) -> dict[str, str]:
        """The variables under which a worker is the released one."""
        folder = Path(self.broker.directory) / "released"
        folder.mkdir()
        return dict(released.build(folder))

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
    return Site(site.brokers, site.directory, site.input)


def cpu_seconds(worker: WorkerProcess) -> float:
    return float(worker.metric("process_cpu_seconds_total"))


def peak_resident_mb(process_id: int) -> float:
    status = Path(f"/proc/{process_id}/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+) kB", status)[0]) * 1024 / 1e6


def until_committed(site: Site, worker: WorkerProcess, cpu_before: float, records: int) -> Run:
    """Time a worker from now to the commit of its input's last record."""
    began = time.perf_counter()
    ends = site.ends(site.input)
    wait_for(lambda: site.committed() == ends, site.logs, 1800, every=0.02)
    if site.partitions(site.routed):  # Its end moves on with each commit's marker.
        wait_for(lambda: site.caught_up(site.routed), site.logs, 1800, every=0.02)
    seconds = time.perf_counter() - began
    cpu, peak = cpu_seconds(worker) - cpu_before, peak_resident_mb(worker.process.pid)
    if worker.metric("fqn_dead_letters_total") or "going back" in worker.log:
        raise RuntimeError(f"the run was not clean:\n{worker.log}")
    return Run(records, seconds, cpu, peak)


def start_on_backlog(site: Site, *flags: object, **options: object) -> tuple[WorkerProcess, Run]:
    """A new worker, timed from the moment that its first partition runs."""
    records = sum(site.ends(site.input).values())
    worker = site.start(*flags, **options)
    wait_for(lambda: "running from" in worker.log, site.logs, every=0.002)
    began, cpu = time.perf_counter(), cpu_seconds(worker)
    asking = time.perf_counter() - began
    run = until_committed(site, worker, cpu, records)
    return worker, replace(run, seconds=run.seconds + asking)


def freeze(worker: WorkerProcess) -> float:
    """Once it has stopped committing, or a transaction would time out. Returns its CPU seconds."""
    before = None
    while before != (before := worker.metric("fqn_transactions_total")):
        time.sleep(1)
    cpu = cpu_seconds(worker)
    worker.freeze()
    return cpu


def resume_on_backlog(site: Site, worker: WorkerProcess, fleet: NoiseFleet, records: int) -> Run:
    """A LONG_SESSION worker that has caught up, timed on a backlog written while it was frozen."""
    cpu = freeze(worker)
    fleet.send(site, records)
    worker.thaw()
    return until_committed(site, worker, cpu, records)
