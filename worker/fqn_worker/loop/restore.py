"""Rebuilds a partition's windows as they were at its committed offset.

Each wait yields, so the other partitions keep flowing and a rebalance can cancel it anywhere.
"""

import logging
import time
from collections.abc import Callable

import numpy as np

from fqn_worker.datatypes.records import Records
from fqn_worker.errors import FqnError
from fqn_worker.kafka.fetcher import OutOfRange, Reached
from fqn_worker.loop.task import Task
from fqn_worker.state import checkpoint, resume
from fqn_worker.state.breaks import Break, Finding
from fqn_worker.state.checkpoint import Checkpoint, Mark, Source
from fqn_worker.state.envelope import Corrupt, NewerFormat, unseal
from fqn_worker.state.partition import Batch, PartitionState
from fqn_worker.state.resume import Plan
from fqn_worker.steps import Steps

_LOADS_A_TURN = 2000
_NAMED_IN_THE_LOG = 10

Stored = dict[bytes, bytes]
ReadAgain = Callable[[Records], Steps[Batch]]

log = logging.getLogger(__name__)


def restore(task: Task, read_again: ReadAgain) -> Steps[PartitionState]:
    try:
        return (yield from _restore(task, read_again))
    except NewerFormat as error:
        raise FqnError(
            f"cannot restore {task.name} from {task.line.settings.state}: {error}"
        ) from None


def _restore(task: Task, read_again: ReadAgain) -> Steps[PartitionState]:
    line, settings, began = task.line, task.line.settings, time.monotonic()
    topic = line.layout[task.topic]
    source = Source(settings.group, task.topic, topic.id, topic.partitions)

    # The offset first: once it is stable, the state written with it is in the log.
    committed, _ = yield from line.offsets.committed(task.partition)
    offsets = yield from task.offsets(committed)
    task.position = offsets.start
    stored = yield from _read_state_topic(task)
    plan = _plan(stored, source, offsets)
    task.report(plan.findings)
    task.position = plan.start

    keys, state, replayed = list(stored), None, 0
    if saved := plan.checkpoint:
        state = PartitionState(settings, source, saved.replay_from)
        yield from _load(task, state, saved, stored)
        replayed = saved.records - saved.replay_from.records
        if not (yield from _replay(task, state, saved, plan.start, read_again)):
            task.report([resume.replay_lost(saved)])
            state = None
    if state is None:
        for key, value in stored.items():
            _refuse_newer(key, value)
        state = PartitionState(settings, source, Mark(plan.start, made=time.time()))
        for key in keys:
            state.delete(key)
        task.inbox.clear()
        line.fetcher.start(task.partition, plan.start)

    changed, unjudged = state.apply_settings()
    if changed:
        log.info(
            "%s: %d sensors keep their windows under new settings; %d pending readings go unjudged",
            *(task.name, changed, unjudged),
        )
    settled = not plan.findings and (committed is not None or not offsets.new_group_at_end)
    task.committed = plan.start if settled else None

    seconds = time.monotonic() - began
    line.metrics.restores.inc()
    line.metrics.replayed.inc(replayed)
    line.metrics.restore_time.observe(seconds)
    log.info(
        "%s: restored %d sensors and replayed %d records in %.2f s; running from offset %d",
        *(task.name, len(state.detector.sensors), replayed, seconds, plan.start),
    )
    return state


def _read_state_topic(task: Task) -> Steps[Stored]:
    """The latest committed value of each key, up to an end that lies past open transactions."""
    line, partition = task.line, (task.line.settings.state, task.number)
    stored: Stored = {}
    position, end = yield from line.admin.extent(*partition)
    if position < end:
        line.fetcher.start(partition, position)
    while position < end:
        match (yield from task.take()):
            case Records() as records:
                for key, value in zip(records.keys, records.values, strict=True):
                    if value is None:
                        stored.pop(key or b"", None)
                    else:
                        stored[key or b""] = value
                position = int(records.offsets[-1]) + 1
            case Reached(offset):
                position = max(position, offset)
            case OutOfRange():
                task.inbox.clear()
                return (yield from _read_state_topic(task))
    line.fetcher.stop(partition)
    task.inbox.clear()
    return stored


def _plan(stored: Stored, source: Source, offsets: resume.Offsets) -> Plan:
    """Takes the checkpoint out of `stored`, which leaves the snapshots."""
    value = stored.pop(checkpoint.KEY, None)
    try:
        return resume.plan(None if value is None else checkpoint.read(value), source, offsets)
    except Corrupt as error:
        said = f"the checkpoint is damaged ({error}); {resume.AFRESH}"
        return Plan(offsets.start, None, [(Break.CORRUPT_CHECKPOINT, said)])


def _load(task: Task, state: PartitionState, saved: Checkpoint, stored: Stored) -> Steps[None]:
    """Empties `stored` as it goes, so that a window is never held twice."""
    missing = saved.sensors - len(stored)
    damaged: list[Finding] = []
    # In address order, freed snapshots merge into blocks that are large enough for windows.
    for key in sorted(stored, key=lambda key: id(stored[key])):
        try:
            state.load(key, stored.pop(key))
        except Corrupt as error:
            said = f"the snapshot of sensor {key[1:101]!r} is damaged ({error}); it starts afresh"
            damaged.append((Break.CORRUPT_SNAPSHOT, said))
            state.delete(key)
        if len(stored) % _LOADS_A_TURN == 0:
            yield
    state.loaded()
    task.report(damaged[:_NAMED_IN_THE_LOG])
    if more := len(damaged[_NAMED_IN_THE_LOG:]):
        task.line.metrics.breaks.labels(Break.CORRUPT_SNAPSHOT).inc(more)
        log.warning("%s: %d more snapshots are damaged", task.name, more)
    if missing > 0:
        said = f"{missing} of {saved.sensors} snapshots are gone; those sensors start afresh"
        task.report([(Break.STATE_MISSING, said)])


def _replay(
    task: Task, state: PartitionState, saved: Checkpoint, start: int, read_again: ReadAgain
) -> Steps[bool]:
    """False if records are missing. Otherwise what follows them is left in the inbox."""
    end = saved.next_offset
    position = saved.replay_from.offset if state.records < saved.records else start
    task.line.fetcher.start(task.partition, position)
    while position < end:
        match (yield from task.take()):
            case Records() as records:
                position = int(records.offsets[-1]) + 1
                old = int(np.searchsorted(records.offsets, end))
                if old:
                    state.replay((yield from read_again(records.between(0, old))))
                if old < len(records):
                    task.inbox.appendleft(records.between(old, len(records)))
            case Reached(offset):
                position = max(position, offset)
                if position > end:
                    task.inbox.appendleft(Reached(offset))
            case OutOfRange():
                return False
    return state.records == saved.records


def _refuse_newer(key: bytes, value: bytes) -> None:
    """Even state that is about to be dropped is not this release's to delete if it is newer."""
    try:
        unseal(key, value)
    except Corrupt:
        return
