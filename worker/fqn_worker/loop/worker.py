"""The main loop, and what it does when the group, the topics or a transaction change its plans.

There is one way back from any failure: drop memory and clients, let a new producer settle the
open transaction, and restore from what the broker has committed.
"""

import logging
import time
import uuid
from collections.abc import Callable

from fqn_worker.decode import make_decoder
from fqn_worker.kafka.admin import Admin
from fqn_worker.kafka.clients import Clients
from fqn_worker.kafka.fetcher import Fetcher
from fqn_worker.kafka.group import Group, Membership, Partition
from fqn_worker.kafka.inheritance import Inheritance
from fqn_worker.kafka.offsets import GroupOffsets
from fqn_worker.kafka.topics import Layout, Topics
from fqn_worker.kafka.transactions import Interrupted, Transactions
from fqn_worker.loop.gauges import Gauges
from fqn_worker.loop.line import Line
from fqn_worker.loop.shift import Shift
from fqn_worker.observe.advice import Advice
from fqn_worker.observe.health import Health
from fqn_worker.observe.metrics import Metrics
from fqn_worker.settings import Settings
from fqn_worker.steps import Steps, pause

_SURVEY_SECONDS = 10
_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.1, 10
_FENCED_SECONDS = 3
"""Long enough to hear from the group that a successor has this instance id, before fencing it."""

log = logging.getLogger(__name__)


class Worker:
    def __init__(self, settings: Settings, metrics: Metrics, health: Health) -> None:
        self._settings, self._metrics, self._health = settings, metrics, health
        self._decoder = make_decoder(settings)
        self._advice, self._gauges = Advice(self._decoder), Gauges(metrics)
        self._clients = Clients(settings)
        self._admin = Admin(self._clients)
        self._offsets = GroupOffsets(self._clients)
        self._topics = Topics(self._clients, self._admin)
        self._inheritance = Inheritance(self._clients, self._admin)
        self._transactional_id = f"{settings.group}:{settings.instance_id or uuid.uuid4().hex}"
        self._assigned: set[Partition] = set()
        self._group: Group | None = None
        self._shift: Shift | None = None
        self._upkeep = self._keep_up(0)
        self._retry_seconds = _RETRY_SECONDS

    def run(self, stopping: Callable[[], bool]) -> None:
        """Work until told to stop; then commit, save every window and leave the group."""
        try:
            while not stopping():
                try:
                    self._turn()
                except Interrupted as failure:
                    self._recover(failure)
            self._health.ready = False
            self._finish()
        finally:
            self._health.ready = False
            self._end_shift()
            if self._group:
                self._group.leave()

    def _turn(self) -> None:
        self._health.beat()
        self._admin.poll()
        self._offsets.poll()
        next(self._upkeep)
        if self._group:
            self._group.poll()
            self._health.ready = self._group.joined
        self._gauges.refresh(self._assigned, self._shift.tasks.values() if self._shift else ())
        if not (self._group and (shift := self._shift)):
            time.sleep(0.005)
            return
        shift.take_up(sorted(self._assigned - shift.tasks.keys() - self._unplaced(shift)))
        shift.work()
        if shift.commit_due:
            shift.commit(self._group.membership())
            self._retry_seconds = _RETRY_SECONDS

    def assigned(self, partitions: list[Partition]) -> None:
        self._note("assigned", partitions)
        self._assigned.update(partitions)

    def revoked(self, partitions: list[Partition], membership: Membership) -> None:
        self._note("revoked", partitions)
        self._assigned.difference_update(partitions)
        if self._shift:
            try:
                self._shift.hand_over(partitions, membership)
            except BaseException:
                self._end_shift()  # Before the group moves on, and before any other callback.
                raise

    def lost(self, partitions: list[Partition]) -> None:
        self._note("lost", partitions)
        self._assigned.difference_update(partitions)
        if self._shift and self._shift.tasks.keys() & partitions:
            self._end_shift()
            raise Interrupted("the group took this worker's partitions away")

    def _keep_up(self, delay: float) -> Steps[None]:
        """Start a shift, watch its topics, and start another whenever they change."""
        yield from pause(delay)
        if not self._clients.connected:
            yield from self._admin.connect()
        while True:
            layout = yield from self._topics.survey()
            group, shift = yield from self._begin_shift(layout)
            yield from self._inheritance.check(group, layout)
            latest = yield from self._watch(group, shift)
            changed = ", ".join(name for name in layout if layout[name] != latest[name])
            log.warning("topics changed (%s); restoring", changed)
            if all(layout[name].id == latest[name].id for name in layout):
                shift.hand_over(list(shift.tasks), group.membership())
            self._end_shift()

    def _begin_shift(self, layout: Layout) -> Steps[tuple[Group, Shift]]:
        settings, clients = self._settings, self._clients
        if self._group:
            self._admin.renew()
        transactions = Transactions(clients, self._transactional_id, layout, self._health.beat)
        fetcher = Fetcher(clients)
        if self._group is None:
            self._group = Group(clients, self)
            log.info("joining group %s to read %s", settings.group, settings.input_topic)
        while not transactions.initialise():
            yield
        line = Line(
            *(settings, layout, self._admin, self._offsets, fetcher, transactions),
            *(self._decoder, self._metrics, self._advice),
            room=lambda: settings.max_sensors - shift.sensors,
        )
        self._shift = shift = Shift(line)
        return self._group, shift

    def _watch(self, group: Group, shift: Shift) -> Steps[Layout]:
        """Survey the topics now and then, and at any sign of change, until they differ."""
        while True:
            due = time.monotonic() + _SURVEY_SECONDS
            while time.monotonic() < due and not shift.adrift and not self._unplaced(shift):
                yield
            adrift = list(shift.adrift)
            if (latest := (yield from self._topics.survey())) != shift.line.layout:
                return latest
            if adrift:
                # It is the same topic, so these windows are sound: save them, and restore.
                shift.hand_over(adrift, group.membership())

    def _unplaced(self, shift: Shift) -> set[Partition]:
        """Partitions that are newer than the layout, and have no place in the state topic yet."""
        layout = shift.line.layout
        return {(topic, n) for topic, n in self._assigned if n >= layout[topic].partitions}

    def _recover(self, failure: Interrupted) -> None:
        log.warning("%s; going back to the last commit", failure)
        self._metrics.transactions.labels("aborted").inc()
        self._end_shift()
        replaced = failure.fenced and self._settings.instance_id
        self._upkeep = self._keep_up(_FENCED_SECONDS if replaced else self._retry_seconds)
        self._retry_seconds = min(2 * self._retry_seconds, _LONGEST_RETRY_SECONDS)

    def _finish(self) -> None:
        try:
            if self._group and (shift := self._shift):
                shift.hand_over(list(shift.tasks), self._group.membership())
        except Interrupted as failure:
            log.warning("%s; the next owner goes on from the last commit", failure)

    def _end_shift(self) -> None:
        shift, self._shift = self._shift, None
        if shift:
            shift.abandon()

    def _note(self, kind: str, partitions: list[Partition]) -> None:
        if partitions:
            self._metrics.rebalances.labels(kind).inc()
            log.info("%s %s", kind, ", ".join(f"{topic}[{number}]" for topic, number in partitions))
