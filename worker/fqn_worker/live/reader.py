"""Reads spans of committed records from many partitions at once."""

import math
import time
from collections.abc import Iterator

import numpy as np

from fqn_worker.datatypes.records import Records
from fqn_worker.kafka.clients import Partition, partition_name
from fqn_worker.kafka.fetcher import Cursor, Fetcher, OutOfRange, Reached
from fqn_worker.live.session import PATIENCE_SECONDS, Session, Span, Spans, gave_up, wait_for
from fqn_worker.loop.merge import Queue, Run, settled_until

FOR_EVER = 2**62
"""As the end of a span."""

_POLL_SECONDS = 0.05
_MERGE_BYTES, _LEAST_QUEUE_BYTES = 64 * 2**20, 2**19


class Reader:
    def __init__(self, session: Session, spans: Spans) -> None:
        self._admin = session.admin
        self._fetcher = Fetcher(session.clients, {topic for topic, _ in spans})
        self._open: dict[Partition, tuple[Cursor, Span]] = {}
        self._moved_at = time.monotonic()
        self.size = 0
        """In offsets."""
        self.add(spans)

    @property
    def position(self) -> int:
        return self.size - sum(max(0, span.end - c.offset) for c, span in self._open.values())

    def add(self, spans: Spans) -> None:
        for partition, span in spans.items():
            if span.start < span.end:
                self._open[partition] = self._fetcher.open(partition, *span), span
                self.size += span.end - span.start

    def __iter__(self) -> Iterator[tuple[Partition, Records]]:
        """Each partition in order, as its records come."""
        while self._open:
            yield from self.poll()

    def by_time(self) -> Iterator[list[tuple[Partition, Run]]]:
        """In parts, none of which has a record that is earlier than one of the part before."""
        room = max(_MERGE_BYTES // max(len(self._open), 1), _LEAST_QUEUE_BYTES)
        queues = {partition: Queue(room) for partition in self._open}
        while self._open or any(queue.runs for queue in queues.values()):
            for partition, records in self.poll() if self._open else ():
                queues[partition].add(records, 0)
            for partition, queue in queues.items():
                queue.at_end = partition not in self._open
            if (latest := settled_until(list(queues.values()), math.inf)) is not None:
                runs = [(p, run) for p, queue in queues.items() for run in queue.take(latest)]
                if runs:
                    yield runs
                    self._moved_at = time.monotonic()
            for partition, (cursor, _) in self._open.items():
                self._fetcher.hold(cursor, queues[partition].full)

    def poll(self) -> list[tuple[Partition, Records]]:
        """Raises FqnError if a span that has an end makes no headway."""
        self._fetcher.poll(_POLL_SECONDS)
        if any(cursor.fetched for cursor, _ in self._open.values()):
            self._moved_at = time.monotonic()
        elif time.monotonic() - self._moved_at > PATIENCE_SECONDS:
            for partition, (cursor, span) in self._open.items():
                if span.end < FOR_EVER and not cursor.held:
                    raise gave_up(f"read {partition_name(partition)}", "its leader does not answer")
        return [(each, records) for each in list(self._open) for records in self._take(each)]

    def renew(self) -> None:
        self._fetcher.renew()

    def close(self) -> None:
        self._fetcher.close()

    def _take(self, partition: Partition) -> Iterator[Records]:
        cursor, span = self._open[partition]
        lost = False
        while cursor.fetched:
            match cursor.fetched.popleft():
                case Records() as records:
                    if count := int(np.searchsorted(records.offsets, span.end)):
                        yield records.between(0, count)
                case OutOfRange():
                    lost = True
                case Reached():
                    pass
        if lost or cursor.offset >= span.end:
            self._fetcher.stop(partition)
            del self._open[partition]
        if lost:  # Retention has overtaken it, or the topic was made anew.
            low, high = wait_for(self._admin.committed_extent(partition))
            self.size -= span.end - low
            self.add(
                {partition: Span(low, span.end if span.end == FOR_EVER else min(span.end, high))}
            )
