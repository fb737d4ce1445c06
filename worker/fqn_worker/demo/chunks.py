"""Readings as the worker's default records, from the fleet or from a file."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import msgspec
import numpy as np
from numpy.typing import NDArray

from fqn_worker.decode import KEYLESS
from fqn_worker.demo.fleet import Fleet
from fqn_worker.detection.events import rfc3339
from fqn_worker.files import FileBatch

CHUNK_RECORDS = 1000
_CHUNKS_A_SECOND = 50
_LONGEST_PAUSE = 0.1
_MOST_SECONDS_OWED = 1.0


@dataclass(frozen=True, slots=True)
class Chunk:
    """Records to send together. An empty one lets the sender poll during a pause."""

    keys: list[bytes]
    values: list[bytes]


class _Reading(msgspec.Struct, gc=False):
    value: float
    timestamp: str | None


def _chunk(sensors: list[bytes], values: NDArray[np.float64], times: list[str | None]) -> Chunk:
    readings = map(_Reading, values.tolist(), times)
    return Chunk(sensors, list(map(msgspec.json.encode, readings)))


class FaultLog:
    """Which readings were faulty, by sensor and by index among its valid readings."""

    def __init__(self) -> None:
        self.faults: set[tuple[bytes, int]] = set()
        self.readings: Counter[bytes] = Counter()

    def add(self, sensors: list[bytes], valid: list[bool], faulty: list[bool]) -> None:
        for sensor, is_valid, is_faulty in zip(sensors, valid, faulty, strict=True):
            if is_faulty:
                self.faults.add((sensor, self.readings[sensor]))
            self.readings[sensor] += is_valid


def fleet_chunks(fleet: Fleet, rate: float, log: FaultLog | None = None) -> Iterator[Chunk]:
    """Without end, stamped with the present time."""
    size = chunk_size(rate)
    while True:
        samples = fleet.take(size)
        if log:
            log.add(samples.sensors, np.isfinite(samples.values).tolist(), samples.faulty.tolist())
        now = rfc3339(np.array([time.time_ns() // 10**6 * 10**6]))
        yield _chunk(samples.sensors, samples.values, now * size)


def file_chunks(batches: Iterable[FileBatch], rate: float) -> Iterator[Chunk]:
    size = chunk_size(rate)
    for batch in batches:
        readings = batch.readings
        for start in range(0, len(readings), size):
            part = slice(start, start + size)
            times = rfc3339(readings.times[part])
            keys = [b"" if name == KEYLESS else name for name in readings.sensors[part]]
            yield _chunk(keys, readings.values[part], times)


def chunk_size(rate: float) -> int:
    return int(min(max(rate / _CHUNKS_A_SECOND, 1), CHUNK_RECORDS)) if rate else CHUNK_RECORDS


def paced(chunks: Iterable[Chunk], rate: float, seconds: float) -> Iterator[Chunk]:
    """At `rate` records a second, for `seconds`; 0 lifts either limit."""
    due = start = time.monotonic()
    end = start + seconds if seconds else float("inf")
    for chunk in chunks:
        yield chunk
        if rate:
            # After a stall, go on at the rate rather than flood to catch up.
            due = max(due + len(chunk.keys) / rate, time.monotonic() - _MOST_SECONDS_OWED)
        while (wait := min(due, end) - time.monotonic()) > 0:
            time.sleep(min(wait, _LONGEST_PAUSE))
            if wait > _LONGEST_PAUSE:
                yield Chunk([], [])
        if time.monotonic() >= end:
            return
