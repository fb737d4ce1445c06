"""Input partitions of Sparkplug under --repartition: whole records go on, by their edge node.

Data means nothing without its birth, which may lie on another partition. So one worker reads all
the input and merges it by time. It decodes nothing: the owners of the windows do.
"""

import time
import zlib
from collections.abc import Iterator, Sequence

from fqn_worker.binding.decode import sparkplug_times
from fqn_worker.datatypes.readings import Cause, Reject
from fqn_worker.datatypes.records import Records
from fqn_worker.decode.formats.sparkplug.address import address_of
from fqn_worker.kafka import forwarding
from fqn_worker.kafka.clients import Partition
from fqn_worker.kafka.fetcher import Fetcher
from fqn_worker.kafka.metadata import Metadata, input_partitions
from fqn_worker.loop.merge import Queue, Run, settled_until
from fqn_worker.loop.output import Output
from fqn_worker.loop.restore import Restored
from fqn_worker.loop.route_task import RoutedInput
from fqn_worker.loop.task import TaskState
from fqn_worker.settings import Settings

_MERGE_BYTES = 32 * 2**20
_LEAST_QUEUE_BYTES = 2**18
_RECOMMIT_SECONDS = 3600
"""The group does not subscribe to the input, so a quiet partition's offset could expire."""
_NO_METRICS = b"\x18\x00"

Outbound = tuple[tuple[int, float, bool], int, bytes]
"""Its place in the order, its partition, and its value."""


class ForwardTask(RoutedInput):
    def __init__(
        self, partition: Partition, settings: Settings, metadata: Metadata, fetcher: Fetcher
    ) -> None:
        super().__init__(partition, settings, metadata)
        self._fetcher, self._max_bytes = fetcher, settings.max_record_bytes
        self.siblings = len(input_partitions(settings, metadata))
        """How many partitions are merged, with this one."""
        self.queue = Queue(max(_MERGE_BYTES // self.siblings, _LEAST_QUEUE_BYTES))
        self._read_to, self._committed_at = 0, time.time()

    def start(self, restored: Restored) -> None:
        super().start(restored)
        self._read_to = restored.start

    def enqueue(self, records: Records) -> None:
        self.queue.add(records, time.monotonic())
        self._read_to = int(records.offsets[-1]) + 1

    def reach(self, offset: int) -> None:
        self._read_to = max(self._read_to, offset)

    def look_at_end(self) -> None:
        self.queue.at_end = self._cursor is not None and self._read_to >= self._cursor.end

    def release(self, runs: list[Run], output: Output) -> Iterator[Outbound]:
        """Moves past these records, which the caller must add to the same transaction."""
        for run in runs:
            output.count_input(self.partition, run.records)
            yield from self._outbound(run, output)
        waiting = self.queue.runs
        self.position = int(waiting[0].records.offsets[0]) if waiting else self._read_to
        if self._cursor:
            self._fetcher.hold(self._cursor, self.queue.full)

    def _has_state_to_save(self, now: float, everything: bool) -> bool:
        return now - self._committed_at > _RECOMMIT_SECONDS

    def _save_state(self, output: Output, now: float, budget: int) -> str:
        self._committed_at = now
        return super()._save_state(output, now, budget)

    def _outbound(self, run: Run, output: Output) -> Iterator[Outbound]:
        records, rejects = run.records, []
        limit = self._max_bytes + forwarding.BYTES_BESIDES_VALUE
        columns = records.offsets.tolist(), records.timestamps.tolist(), records.keys
        sent = sparkplug_times(records.values).tolist()
        for row, (offset, timestamp, key) in enumerate(zip(*columns, strict=True)):
            value, headers = records.values[row], list(records.headers(row))
            original = forwarding.Original(*self.partition, offset, timestamp, key, value, headers)
            packed, address = forwarding.pack(original), address_of(records, row)
            is_data = not (address and address.is_birth)
            if len(packed) > limit:
                detail = f"{len(packed)} bytes is more than max_record_bytes, {self._max_bytes}"
                rejects.append(Reject(row, Cause.TOO_LARGE, detail))
                original.value = _NO_METRICS  # Such a birth still ends the aliases before it.
                if is_data or len(packed := forwarding.pack(original)) > limit:
                    continue
            # Within a millisecond, the edge node's own clock tells; and data follows its birth.
            order = int(run.times[row]), sent[row] or (float("inf") if is_data else 0), is_data
            target = zlib.crc32(address.edge_node if address else key or b"") % self._partitions
            yield order, target, packed
        output.reject(self.partition, records, rejects)


def forward_in_order(tasks: Sequence[ForwardTask], output: Output) -> None:
    """Send on what can be overtaken no more. Nothing goes until every partition is being read."""
    tasks = [task for task in tasks if task.state is TaskState.RUNNING]
    if not tasks or len(tasks) < tasks[0].siblings:
        return
    if len(tasks) == 1:
        outbound = list(tasks[0].release(tasks[0].queue.take(), output))
    else:
        for task in tasks:
            task.look_at_end()
        latest = settled_until([task.queue for task in tasks], time.monotonic())
        outbound = [
            each
            for task in tasks
            for each in task.release([] if latest is None else task.queue.take(latest), output)
        ]
        outbound.sort(key=lambda each: each[0])
    for _, partition, value in outbound:
        output.transaction.add(tasks[0].routed, forwarding.KEY, value, partition)
