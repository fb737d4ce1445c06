"""The path of a batch: fetch, decode, judge, write, commit.

While one transaction commits, the tasks fill the next. They stop when that one is due as well.
"""

import time
from collections.abc import Iterator, Set
from functools import partial
from itertools import pairwise

import numpy as np

from fqn_worker.datatypes.records import Records
from fqn_worker.kafka.clients import Partition
from fqn_worker.kafka.committer import Committer
from fqn_worker.kafka.fetcher import OutOfRange, Reached
from fqn_worker.kafka.log_reader import LogReader
from fqn_worker.kafka.metadata import Metadata
from fqn_worker.loop.decoding import BatchDecoder
from fqn_worker.loop.forward_task import ForwardTask, forward_in_order
from fqn_worker.loop.output import Output
from fqn_worker.loop.reporting import report_restore
from fqn_worker.loop.restore import Restorer
from fqn_worker.loop.restore_route import RouteRestorer
from fqn_worker.loop.restore_windows import WindowRestorer
from fqn_worker.loop.route_task import RouteTask
from fqn_worker.loop.task import Task, TaskState
from fqn_worker.loop.window_task import WindowTask
from fqn_worker.observe.advice import Advice
from fqn_worker.observe.metrics import Metrics
from fqn_worker.observe.sensor_advice import SensorAdvice
from fqn_worker.settings import Settings
from fqn_worker.steps import IDLE, LONGEST_SLEEP, Job, Steps

_TRANSACTION_BYTES = 8 * 2**20
"""A transaction stays in memory until it commits, so one of this size is due at once."""
_PORTION_BYTES = 2**19
"""Of input, when every reading gives an event, which can be 40 times its size."""
_SNAPSHOT_BYTES = 2 * 2**20
_SNAPSHOT_BYTES_A_READING = 24
"""A commit's allowance for snapshots that could wait; it grows with the work, to keep pace."""
_HANDOVER_BYTES = 4 * 2**20
"""Little enough that the partitions which stay hardly wait, and that a quota lets it through."""
_COMMIT_POLL_SECONDS = 0.01

AnyTask = WindowTask | RouteTask | ForwardTask


class Processor:
    """The tasks in memory and their transactions. Thrown away whole if the assignment is lost."""

    def __init__(
        self,
        settings: Settings,
        *,
        metadata: Metadata,
        reader: LogReader,
        decoder: BatchDecoder,
        committer: Committer,
        metrics: Metrics,
    ) -> None:
        self._settings, self.metadata, self._metrics = settings, metadata, metrics
        self._reader, self._decoder, self._committer = reader, decoder, committer
        self._windows = WindowRestorer(reader, settings, metadata, decoder)
        self._routes = RouteRestorer(reader, settings, metadata)
        self._new_output = partial(Output, settings, metadata, Advice(decoder.decoder))
        self._advice = SensorAdvice(settings)
        self.tasks: dict[Partition, Task] = {}
        self._jobs: dict[Partition, Job[None]] = {}
        self._output = self._new_output()
        self._due_at: float | None = None
        self._committing: list[Task] = []
        self._commits = Job(self._commit_in_turn())

    def turn(self, partitions: Set[Partition], sleep: float) -> None:
        """Work on these partitions and hand over all others. Sleeps for this long at most."""
        began = time.monotonic()
        self._assign(partitions)
        if self._commit_due and self._commits.wait is not IDLE:
            time.sleep(min(sleep, self._commits.sleep))
        else:
            self._reader.fetcher.poll(self._fetch_seconds(sleep))
            for job in self._jobs.values():
                job.step()
            merged = [task for task in self.tasks.values() if isinstance(task, ForwardTask)]
            forward_in_order(merged, self._output)
        if self._due_at is None and self._to_commit(time.time()):
            self._due_at = began + self._settings.commit_interval
        self._commits.step()
        self._close_saved()
        self._advice.review_over_time()

    def _process(self, task: AnyTask, restorer: Restorer) -> Steps[None]:
        """The life of a task, until it is suspended."""
        began = time.monotonic()
        restored = yield from restorer.restore(task.partition, task.locate)
        task.start(restored)
        if isinstance(task, WindowTask):
            task.show_restored(self._metrics)
        report_restore(task.name, restored, time.monotonic() - began, self._metrics)
        while True:
            match (yield from restored.cursor.take()):
                case Records() as records:
                    if isinstance(task, ForwardTask):
                        task.enqueue(records)
                    elif isinstance(task, WindowTask) and self._settings.emit == "all":
                        for portion in _portions(records):
                            while self._output.transaction.size >= _TRANSACTION_BYTES:
                                yield None
                            yield from self._process_batch(task, portion)
                    else:
                        yield from self._process_batch(task, records)
                case Reached(offset):
                    task.reach(offset)
                case OutOfRange():
                    task.state = TaskState.OUT_OF_RANGE
                    return

    def _process_batch(self, task: RouteTask | WindowTask, records: Records) -> Steps[None]:
        began = time.perf_counter()
        explain = task.learn_births if isinstance(task, WindowTask) else None
        batch, rejects, of_input = yield from self._decoder.decode(task.partition, records, explain)
        # From here on nothing yields, so a transaction has all of a batch or none of it.
        output, settings = self._output, self._settings
        if isinstance(task, RouteTask) or not settings.repartition:
            output.count_input(task.partition, records)
        if of_input:
            output.count_decoded(*of_input)
            self._advice.review_aliases(*of_input, self.metadata[task.partition[0]].partitions)
        if isinstance(task, RouteTask):
            refused = task.process(batch, output)
        else:
            room = settings.max_sensors - sum(other.sensors for other in self.tasks.values())
            refused = task.process(batch, output, room)
        output.reject(task.partition, records, rejects + refused)
        task.position = int(records.offsets[-1]) + 1
        self._metrics.batch_time.observe(time.perf_counter() - began)

    def _commit_in_turn(self) -> Steps[None]:
        while True:
            while not (self._commit_due or self._handing_over):
                self._committer.write(self._output.transaction)
                yield IDLE
            yield from self._commit()
            yield from self._committer.prepare()
            if self._commit_due:
                yield None  # Or commits that follow each other would be logged as one long wait.

    def _commit(self) -> Steps[None]:
        """One transaction: the events and dead letters so far, then state, then input offsets."""
        now, began, self._due_at = time.time(), time.perf_counter(), None
        if not (tasks := self._to_commit(now)):
            return
        output, self._output, self._committing = self._output, self._new_output(), tasks
        usual = max(_SNAPSHOT_BYTES, _SNAPSHOT_BYTES_A_READING * output.tally.readings)
        leaving = sum(task.is_suspended for task in tasks)
        for task in tasks:
            budget = _HANDOVER_BYTES // leaving if task.is_suspended else usual // len(tasks)
            task.save(output, now, budget + 1)
        yield from self._committer.commit(output.transaction)
        self._committing = []
        self._metrics.count(output.tally, time.time())
        self._metrics.commit_time.observe(time.perf_counter() - began)

    @property
    def unsaved(self) -> bool:
        """Whether a successor might have to read any record again."""
        return any(self._unsaved(t) or t.state is TaskState.RESTORING for t in self.tasks.values())

    def suspend(self, partition: Partition) -> None:
        """Save and close a task. If its partition is still wanted, it is then restored."""
        task = self.tasks[partition]
        self._jobs.pop(partition).cancel()
        self._reader.fetcher.stop(partition)
        if task.state is TaskState.RESTORING:
            del self.tasks[partition]
        else:
            task.state = TaskState.SUSPENDED

    def close(self) -> None:
        for job in (*self._jobs.values(), self._commits):
            job.cancel()
        self._committer.close()
        self._routes.close()
        self._reader.close()
        self.tasks.clear()

    def _assign(self, partitions: Set[Partition]) -> None:
        for partition in self._jobs.keys() - partitions:
            self.suspend(partition)
        for partition in sorted(partitions - self.tasks.keys()):
            self.tasks[partition] = task = self._new_task(partition)
            restorer = self._windows if isinstance(task, WindowTask) else self._routes
            self._jobs[partition] = Job(self._process(task, restorer))

    def _new_task(self, partition: Partition) -> AnyTask:
        settings, metadata = self._settings, self.metadata
        if partition[0] == settings.windowed_topic:
            return WindowTask(partition, settings, metadata, self._advice)
        if settings.has_births:
            return ForwardTask(partition, settings, metadata, self._reader.fetcher)
        return RouteTask(partition, settings, metadata)

    def _close_saved(self) -> None:
        for task in list(self.tasks.values()):
            if task.is_suspended and not self._unsaved(task):
                del self.tasks[task.partition]

    def _unsaved(self, task: Task) -> bool:
        return task in self._committing or task.needs_commit(time.time(), everything=True)

    def _to_commit(self, now: float) -> list[Task]:
        return [task for task in self.tasks.values() if task.needs_commit(now, task.is_suspended)]

    @property
    def _handing_over(self) -> bool:
        return any(task.is_suspended and self._unsaved(task) for task in self.tasks.values())

    @property
    def _commit_due(self) -> bool:
        return self._due_at is not None and (
            time.monotonic() >= self._due_at or self._output.transaction.size >= _TRANSACTION_BYTES
        )

    def _fetch_seconds(self, longest: float) -> float:
        """How long a fetch may wait for a full batch."""
        restoring = (p for p, task in self.tasks.items() if task.state is TaskState.RESTORING)
        limits = [longest, *(self._jobs[partition].sleep for partition in restoring)]
        limits.append(max(self._commits.sleep, _COMMIT_POLL_SECONDS))
        if self._due_at is None:
            limits.append(max(self._settings.commit_interval / 2, LONGEST_SLEEP))
        else:
            limits += [self._due_at - time.monotonic(), LONGEST_SLEEP]
        if self._handing_over:
            limits.append(self._commits.sleep if self._committing else 0)
        return max(0.001, min(limits))


def _portions(records: Records) -> Iterator[Records]:
    portion_of = np.maximum(records.values.lengths, 0).cumsum() // _PORTION_BYTES
    starts = np.flatnonzero(np.diff(portion_of, prepend=-1)).tolist()
    return (records.between(start, stop) for start, stop in pairwise([*starts, len(records)]))
