"""The work on one assigned partition: find its place, then process its records."""

import logging
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from typing import cast

from fqn_worker.datatypes.readings import Decoded, Reject
from fqn_worker.datatypes.records import Records
from fqn_worker.kafka.fetcher import Fetched, OutOfRange, Reached
from fqn_worker.kafka.group import Partition
from fqn_worker.kafka.transactions import Position
from fqn_worker.loop.dead_letter import DeadLetter
from fqn_worker.loop.line import Line
from fqn_worker.state.breaks import Finding
from fqn_worker.state.resume import Offsets
from fqn_worker.steps import Steps

_AT_THE_END = ("latest", "largest", "end")

log = logging.getLogger(__name__)


class Task(ABC):
    def __init__(self, line: Line, partition: Partition) -> None:
        self.line, self.partition = line, partition
        self.topic, self.number = partition
        self.name = f"{self.topic}[{self.number}]"
        self.inbox: deque[Fetched] = deque()
        self.running = False
        """False while it restores."""
        self.position: int | None = None
        """The next offset to process, once it is known."""
        self.committed: int | None = None
        """Equal to the position when there is nothing new to commit."""
        self.end: int | None = None
        self._steps = self._run()

    def work(self) -> bool:
        """Do what can be done without waiting. False once its offset has left the log."""
        return next(self._steps, False) is None

    def close(self) -> None:
        self._steps.close()
        self.line.fetcher.stop(self.partition)

    @property
    def sensors(self) -> int:
        return 0

    @property
    def warming(self) -> int:
        return 0

    @property
    def lag(self) -> int | None:
        end = self.line.fetcher.end(self.partition) or self.end
        return None if end is None or self.position is None else max(0, end - self.position)

    @property
    def unsaved(self) -> bool:
        """Whether its next owner would have to read any record again."""
        return self.running and self.position != self.committed

    def wants_commit(self, now: float) -> bool:
        return self.running and self.position != self.committed

    @abstractmethod
    def save(self, now: float, budget: int, everything: bool) -> Position:
        """Add its state to the transaction, and return the offset to commit."""

    @abstractmethod
    def _restore(self) -> Steps[None]:
        """Set the position, and leave the fetcher reading from it."""

    @abstractmethod
    def _process(self, records: Records) -> Steps[None]: ...

    def _run(self) -> Steps[None]:
        yield from self._restore()
        self.running = True
        while True:
            match (yield from self.take()):
                case Records() as records:
                    began = time.perf_counter()
                    yield from self._process(records)
                    self.position = int(records.offsets[-1]) + 1
                    self.line.metrics.batch_time.observe(time.perf_counter() - began)
                case Reached(offset):
                    self.position = max(self.position or 0, offset)
                case OutOfRange():
                    return

    def take(self) -> Steps[Fetched]:
        while not self.inbox:
            yield
        return self.inbox.popleft()

    def offsets(self, committed: int | None) -> Steps[Offsets]:
        low, self.end = yield from self.line.admin.extent(*self.partition)
        at_end = self.line.settings.properties.get("auto.offset.reset") in _AT_THE_END
        return Offsets(committed, low, self.end, at_end)

    def report(self, findings: Iterable[Finding]) -> None:
        for cause, said in findings:
            self.line.metrics.breaks.labels(cause).inc()
            log.warning("%s %s: %s", self.name, cause, said)

    def _decode(self, records: Records) -> Steps[Decoded]:
        """Decode new records of the input topic, and count them."""
        line = self.line
        decoded = yield from line.decode(records)
        tally = line.tally
        tally.records += len(records)
        tally.gaps += decoded.gaps
        tally.input_bytes += _size(records.keys) + _size(records.values)
        if (sent := int(records.timestamps[0]) / 1000) > 0:
            tally.oldest_record = min(sent, tally.oldest_record or sent)
        line.advice.review(records, decoded)
        return decoded

    def _reject(self, records: Records, rejects: list[Reject]) -> None:
        """Send each of these records to the dead-letter topic once, in order."""
        first = {reject.record: reject for reject in reversed(rejects)}
        for row in sorted(first):
            self.line.dead_letter(
                DeadLetter.of_record(self.topic, self.number, records, first[row])
            )


def _size(column: list[bytes | None]) -> int:
    try:
        return len(b"".join(cast(list[bytes], column)))  # Twice as quick as adding up lengths.
    except TypeError:
        return sum(map(len, filter(None, column)))
