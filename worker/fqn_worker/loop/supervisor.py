"""The work on one set of credentials: provide the topics, join the group, and keep a Processor.

A Processor lasts until the assignment is lost or the topics change. The next one restores from what
the broker has committed.
"""

import logging
import time
from collections.abc import Set

from fqn_worker.kafka.admin import Admin
from fqn_worker.kafka.admission import Admission
from fqn_worker.kafka.assignment_check import AssignmentCheck
from fqn_worker.kafka.clients import Clients, Partition, partition_name
from fqn_worker.kafka.committer import Committer, OutOfTouch
from fqn_worker.kafka.group import AssignmentLost, Group
from fqn_worker.kafka.log_reader import LogReader
from fqn_worker.kafka.member import Member
from fqn_worker.kafka.metadata import Metadata, input_partitions, input_topics
from fqn_worker.kafka.offsets import GroupOffsets
from fqn_worker.kafka.static_members import rebalance_if_stale
from fqn_worker.kafka.topics import Topics
from fqn_worker.loop.decoding import BatchDecoder
from fqn_worker.loop.processor import Processor
from fqn_worker.loop.task import Task, TaskState
from fqn_worker.observe.metrics import Metrics
from fqn_worker.steps import IDLE, UNLOGGED, Job, Steps, Wait, pause, until

_WATCH_SECONDS = 10
_HANDOVER_SECONDS = 30
_MERGING_PARTITION = 0

log = logging.getLogger(__name__)


class Supervisor:
    def __init__(
        self,
        clients: Clients,
        *,
        decoder: BatchDecoder,
        transactional_id: str,
        metrics: Metrics,
        dropped_unsaved: bool,
    ) -> None:
        self._clients, self._decoder, self._metrics = clients, decoder, metrics
        self._transactional_id = transactional_id
        self._admin, self._offsets = Admin(clients), GroupOffsets(clients)
        self._topics = Topics(clients.settings, self._admin)
        self._admission = Admission(clients, self._admin, self._offsets)
        self._group: Group | None = None
        self._processor: Processor | None = None
        self._supervision = Job(self._supervise())
        self._inputs: list[str] = []
        self._merged: set[Partition] = set()
        """The input partitions that the group does not share out."""
        self._only: set[Partition] | None = None
        """While it hands its partitions over: those that it still works on."""
        self._replacing = False
        """Whether the Processor is saving its windows, to make way for another."""
        self.dropped_unsaved = dropped_unsaved
        """Whether windows were dropped without being saved, and no restore has begun since."""
        self._aborts = 0

    @property
    def ready(self) -> bool:
        return self._group.joined if self._group else self._admission.standing_by

    @property
    def assignment(self) -> Set[Partition]:
        """The partitions that it works on. Input that must be merged all goes to one worker."""
        assigned = self._group.assignment if self._group else set()
        merging = self._merged and (self._clients.settings.routed, _MERGING_PARTITION) in assigned
        return assigned | self._merged if merging else assigned

    @property
    def tasks(self) -> dict[Partition, Task]:
        return self._processor.tasks if self._processor else {}

    def turn(self, sleep: float) -> None:
        """Do what can be done now, sleeping for this long at most."""
        try:
            if group := self._group:
                if self._only is None and self.tasks.keys() <= self.assignment:
                    group.release()
                group.poll()
                sleep = min(sleep, group.job.sleep)
            self._supervision.step()
            sleep = min(sleep, self._supervision.sleep)
            if self._processor:
                self._processor.turn(self._wanted(self._processor.metadata), sleep)
            else:
                time.sleep(sleep)
        except AssignmentLost as loss:
            log.warning("%s; going back to the last commit", loss)
            self._count_abort()
            self._supervision.cancel()
            self._drop_processor()
            if self._group and isinstance(loss, OutOfTouch):
                self._group.rejoin()
            self._supervision = Job(self._supervise())

    def save_everything(self) -> Steps[bool]:
        """True once no successor needs to replay anything; False if that cannot be reached.

        A restore is finished first, because it may have found windows that were never saved.
        """
        self._only = left = {*self.assignment, *self.tasks}
        while (left or self.tasks) and not self.dropped_unsaved:
            left -= {p for p, task in self.tasks.items() if task.state is not TaskState.RESTORING}
            left &= {*self.assignment, *self.tasks}
            yield Wait("save the windows", self._obstacle())
        return not self.dropped_unsaved

    def close(self) -> Steps[None]:
        self._supervision.cancel()
        self._drop_processor()
        self._admin.close()
        self._offsets.close()
        if group := self._group:
            self._group = None
            yield from group.leave()

    def _supervise(self) -> Steps[None]:
        if self._group is None:
            yield from self._admission.wait()
        while True:
            metadata = yield from self._topics.ensure()
            group = self._subscribe(metadata)
            # Only a member takes up the transactional id, or it might fence its own successor.
            while not (group.joined and group.member):
                yield UNLOGGED
            member = group.member
            self._processor = processor = yield from self._start(metadata, member)
            if self._only is None:
                self.dropped_unsaved = False
            yield from rebalance_if_stale(self._clients, self._admin, member, metadata)
            yield from self._watch(processor, group)

    def _subscribe(self, metadata: Metadata) -> Group:
        settings = self._clients.settings
        before, self._inputs = self._inputs, input_topics(settings, metadata)
        topics = sorted({*self._inputs, settings.windowed_topic})
        if settings.has_births and settings.repartition:
            self._merged, topics = input_partitions(settings, metadata), [settings.routed]
        if self._group is None:
            log.info("joining group %s to read %s", settings.group, ", ".join(self._inputs))
            self._group = Group(self._clients, self._admin, topics, self._count_rebalance)
        elif self._inputs != before:
            log.info("the input topics are now %s", ", ".join(self._inputs))
            self._group.subscribe(topics)
        return self._group

    def _start(self, metadata: Metadata, member: Member) -> Steps[Processor]:
        reader = LogReader(self._clients, self._admin, self._offsets, metadata)
        committer = Committer(
            self._clients,
            transactional_id=self._transactional_id,
            metadata=metadata,
            member=member,
            offsets=self._offsets,
            on_abort=self._count_abort,
        )
        try:
            yield from committer.prepare()  # A restore must see the outcome of all earlier work.
        except BaseException:
            committer.close()
            reader.close()
            raise
        return Processor(
            self._clients.settings,
            metadata=metadata,
            reader=reader,
            decoder=self._decoder,
            committer=committer,
            metrics=self._metrics,
        )

    def _watch(self, processor: Processor, group: Group) -> Steps[None]:
        """Look at the topics and the group now and then, until the Processor has had to end."""

        def out_of_range() -> list[Task]:
            return [t for t in processor.tasks.values() if t.state is TaskState.OUT_OF_RANGE]

        def suspicious() -> object:
            return out_of_range() or self._beyond(known) or self._aborts > aborts

        known, aborts = processor.metadata, self._aborts
        assignment_check = AssignmentCheck(self._clients, self._admin, group)
        while True:
            yield from pause(0.2)
            yield from until(suspicious, IDLE, _WATCH_SECONDS)
            aborts, stranded = self._aborts, out_of_range()
            if changed := (yield from self._topics.changes(known)):
                log.warning("topics changed (%s); restoring", ", ".join(changed))
                same = all(now and now.id == known.get(n, now).id for n, now in changed.items())
                yield from self._end_processor(saving=same)
                return self._admin.renew()
            for task in stranded:  # It is the same topic, so their windows are sound.
                if task.state is TaskState.OUT_OF_RANGE:
                    processor.suspend(task.partition)
            if missed := (yield from assignment_check.missed()):
                names = ", ".join(map(partition_name, sorted(missed)))
                log.warning("the consumer missed a change in who reads %s; joining anew", names)
                yield from self._end_processor(saving=True)
                return group.rejoin()

    def _end_processor(self, saving: bool) -> Steps[None]:
        if saving:
            self._replacing = True
            yield from until(lambda: not self.tasks, Wait("save the windows"), _HANDOVER_SECONDS)
        self._drop_processor()

    def _wanted(self, metadata: Metadata) -> Set[Partition]:
        if self._replacing:
            return set()
        return (self.assignment if self._only is None else self._only) - self._beyond(metadata)

    def _beyond(self, metadata: Metadata) -> set[Partition]:
        """Partitions that are newer than the metadata, and have no place in the state topic yet."""
        known = {name: topic.partitions for name, topic in metadata.items()}
        return {(topic, n) for topic, n in self.assignment if n >= known.get(topic, 0)}

    def _obstacle(self) -> str:
        if all(task.is_suspended for task in self.tasks.values()) and self.tasks:
            return "the brokers have not taken them all yet"
        return "some are still being restored"

    def _drop_processor(self) -> None:
        if processor := self._processor:
            self._processor, self._replacing = None, False
            self.dropped_unsaved |= processor.unsaved
            processor.close()

    def _count_abort(self) -> None:
        self._aborts += 1
        self._metrics.transactions.labels("aborted").inc()

    def _count_rebalance(self, kind: str) -> None:
        self._metrics.rebalances.labels(kind).inc()
