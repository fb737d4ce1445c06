"""The partitions in memory and their open transaction. Thrown away whole when that one fails."""

import time
from collections.abc import Iterable

from fqn_worker.kafka.group import Membership, Partition
from fqn_worker.loop.line import Line
from fqn_worker.loop.route_task import RouteTask
from fqn_worker.loop.task import Task
from fqn_worker.loop.window_task import WindowTask
from fqn_worker.observe.metrics import Tally

_POLL_SECONDS = 0.05
_RESTORING_POLL_SECONDS = 0.002

_SNAPSHOT_BYTES = 2 * 2**20
_SNAPSHOT_BYTES_A_READING = 24
"""A commit's allowance for snapshots that could wait; it grows with the work, to keep pace."""
_HANDOVER_BYTES = 16 * 2**20


class Shift:
    def __init__(self, line: Line) -> None:
        self.line = line
        self.tasks: dict[Partition, Task] = {}
        self.adrift: list[Partition] = []
        """The partitions whose offset has left the log."""
        self._commit_at: float | None = None

    @property
    def sensors(self) -> int:
        return sum(task.sensors for task in self.tasks.values())

    def take_up(self, partitions: Iterable[Partition]) -> None:
        for partition in partitions:
            windowed = partition[0] == self.line.settings.windowed_topic
            self.tasks[partition] = (WindowTask if windowed else RouteTask)(self.line, partition)

    def work(self) -> None:
        """Fetch a batch and let every task at it."""
        settings, tasks, began = self.line.settings, self.tasks, time.monotonic()
        if any(task.inbox for task in tasks.values()):
            time.sleep(0.01)  # Fetching more for a task that is held up would only fill memory.
        else:
            for (topic, number), fetched in self.line.fetcher.fetch(self._patience()):
                owner = settings.windowed_topic if topic == settings.state else topic
                tasks[owner, number].inbox.append(fetched)
        self.adrift = [partition for partition, task in tasks.items() if not task.work()]
        self.line.transactions.poll()
        now = time.time()
        if self._commit_at is None and any(task.wants_commit(now) for task in tasks.values()):
            self._commit_at = began + settings.commit_interval

    @property
    def commit_due(self) -> bool:
        return self._commit_at is not None and time.monotonic() >= self._commit_at

    def commit(self, membership: Membership, leaving: Iterable[Task] = ()) -> None:
        """One transaction: the events and dead letters sent so far, state, and input offsets."""
        line, now, began = self.line, time.time(), time.perf_counter()
        leavers = set(leaving)
        tasks = [task for task in self.tasks.values() if task in leavers or task.wants_commit(now)]
        self._commit_at = None
        if not tasks:
            return
        budget = max(_SNAPSHOT_BYTES, _SNAPSHOT_BYTES_A_READING * line.tally.readings)
        share = (_HANDOVER_BYTES if leavers else budget) // len(tasks) + 1
        positions = [task.save(now, share, everything=task in leavers) for task in tasks]
        line.transactions.commit(positions, membership)
        for task in tasks:
            task.committed = task.position
        line.metrics.count(line.tally, time.time())
        line.tally = Tally()
        line.metrics.commit_time.observe(time.perf_counter() - began)

    def hand_over(self, partitions: Iterable[Partition], membership: Membership) -> None:
        """Save every changed window of these partitions, so that the next owner replays nothing."""
        held = [self.tasks[partition] for partition in partitions if partition in self.tasks]
        while leaving := [task for task in held if task.unsaved]:
            self.commit(membership, leaving)
        for task in held:
            self.tasks.pop(task.partition).close()
        self.adrift = [partition for partition in self.adrift if partition in self.tasks]

    def abandon(self) -> None:
        for task in self.tasks.values():
            task.close()
        self.tasks.clear()
        self.line.transactions.discard()
        self.line.fetcher.close()

    def _patience(self) -> float:
        """How long a fetch may wait for a full batch."""
        if not all(task.running for task in self.tasks.values()):
            return _RESTORING_POLL_SECONDS
        if self._commit_at is None:
            return _POLL_SECONDS
        return min(_POLL_SECONDS, max(0.001, self._commit_at - time.monotonic()))
