"""Puts the records of several partitions back in the order in which they were produced.

A record waits until no partition can still bring an earlier one. A partition that is read to its
end might, but only for a moment, so records wait that moment as well.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.records import Records

GRACE_SECONDS = 0.5
"""Longer than it takes to fetch a record, and to hear that its partition's end has moved."""

_EARLIEST, _LATEST = -(2**63), 2**63 - 1
_RECORDS_A_TURN = 10_000
"""A backlog goes in parts, like any other input, so that no transaction grows too large."""
_RECORD_BYTES = 400
"""What the client's message takes, besides its value."""


@dataclass(slots=True)
class Run:
    """Consecutive records, with times that never fall."""

    records: Records
    times: NDArray[np.int64]
    read_at: float = 0.0

    @property
    def size(self) -> int:
        return _RECORD_BYTES * len(self.records) + self.records.values.size


class Queue:
    """What has been read of one partition, and waits for its turn."""

    def __init__(self, max_bytes: int) -> None:
        self.runs: deque[Run] = deque()
        self.at_end = False
        self.full = False
        """From when it reaches its size until it is half empty, so that fetching seldom stops."""
        self.reached = _EARLIEST
        """The time of the latest record."""
        self._size, self._max_bytes = 0, max_bytes

    def add(self, records: Records, now: float) -> None:
        # No later than its successor, so that one time far ahead does not hold the rest back.
        times = np.minimum(records.timestamps, np.append(records.timestamps[1:], _LATEST))
        times[0] = max(times[0], self.reached if self.runs else _EARLIEST)
        self.runs.append(run := Run(records, np.maximum.accumulate(times), now))
        self.reached = int(run.times[-1])
        self._size += run.size
        self.full |= self._size >= self._max_bytes

    def time_after(self, count: int) -> int:
        """That of the record which so many others precede."""
        for run in self.runs:
            if count < len(run.times):
                return int(run.times[count])
            count -= len(run.times)
        return _LATEST

    def take(self, latest: int = _LATEST) -> list[Run]:
        """The records up to and including a time."""
        taken = []
        while self.runs and self.runs[0].times[0] <= latest:
            run = self.runs.popleft()
            count, length = int(np.searchsorted(run.times, latest, "right")), len(run.times)
            if count < length:
                rest = Run(run.records.between(count, length), run.times[count:], run.read_at)
                self.runs.appendleft(rest)
                run = Run(run.records.between(0, count), run.times[:count])
            self._size -= run.size
            taken.append(run)
        self.full &= 2 * self._size > self._max_bytes
        return taken


def settled_until(queues: Sequence[Queue], now: float) -> int | None:
    """The time up to which records may go now, or None if none may."""
    behind = [queue for queue in queues if not queue.at_end]
    if any(queue.reached == _EARLIEST and not queue.runs for queue in behind):
        return None
    # More records of the same millisecond may follow, but a full queue cannot wait for them.
    latest = min((queue.reached - (not queue.full) for queue in behind), default=_LATEST)
    latest = min(latest, *(queue.time_after(_RECORDS_A_TURN // len(queues)) for queue in queues))
    if len(behind) == len(queues) or any(queue.full for queue in queues):
        return latest
    aged = (run for queue in queues for run in queue.runs if now - run.read_at >= GRACE_SECONDS)
    waited = max((int(run.times[-1]) for run in aged), default=None)
    return None if waited is None else min(latest, waited)
