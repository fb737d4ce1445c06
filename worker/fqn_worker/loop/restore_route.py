"""Finds how far an input partition has been routed, even if the group has lost its offsets."""

from contextlib import suppress
from dataclasses import dataclass, field

from fqn_worker.datatypes.records import Records
from fqn_worker.kafka import routing
from fqn_worker.kafka.clients import Partition
from fqn_worker.kafka.log_reader import LogReader
from fqn_worker.kafka.metadata import Metadata
from fqn_worker.kafka.offsets import CommittedOffset
from fqn_worker.loop.restore import Restored, Restorer
from fqn_worker.settings import Settings
from fqn_worker.state import checkpoint, resume
from fqn_worker.state.breaks import Break
from fqn_worker.state.envelope import Corrupt
from fqn_worker.state.positions import Positions
from fqn_worker.state.resume import Offsets, Plan
from fqn_worker.steps import UNLOGGED, Job, Steps


@dataclass(slots=True)
class _Saved:
    positions: Positions = field(default_factory=Positions)
    routed_up_to: int = 0
    """The end of what has been read of the routed partition that holds the positions."""

    def read_state(self, records: Records) -> None:
        for key, value in zip(records.keys, records.values, strict=True):
            if key == checkpoint.KEY and value:
                with suppress(Corrupt):  # The owner of those windows reports it.
                    saved = checkpoint.read(value)
                    self.positions, self.routed_up_to = Positions(saved), saved.next_offset

    def read_routed(self, records: Records) -> None:
        self.positions.hear(records)
        self.routed_up_to = int(records.offsets[-1]) + 1


class RouteRestorer(Restorer):
    def __init__(self, reader: LogReader, settings: Settings, metadata: Metadata) -> None:
        super().__init__(reader, settings, metadata)
        self._search: Job[_Saved] | None = None
        self._searched_with = 0.0

    def close(self) -> None:
        if self._search:
            self._search.cancel()

    def _attempt(
        self, partition: Partition, committed: CommittedOffset | None, offsets: Offsets
    ) -> Steps[Restored]:
        if committed is None:
            plan = yield from self._plan_without_offset(partition, offsets)
        else:
            plan = Plan(offsets.start, None, resume.expired(committed.offset, offsets))
            # With a checkpoint in any state topic, it is from before --repartition was turned on.
            saved = committed.note.startswith(resume.checkpoint_note(committed.offset, ""))
            moved = not (offsets.committed_by_routing or saved)
            if moved or committed.offset > offsets.high:
                said = f"the group was moved to offset {committed.offset}; windows are kept"
                finding = (Break.OFFSETS_RESET, f"{said}, and take what is read from there")
                plan.findings.append(finding)
        return Restored(
            start=plan.start,
            cursor=self._reader.fetcher.open(partition, plan.start, offsets.high),
            committed=committed,
            must_commit=True,  # Its position may not be saved yet, and the input may stay quiet.
            findings=plan.findings,
        )

    def _plan_without_offset(self, partition: Partition, offsets: Offsets) -> Steps[Plan]:
        """One search serves every such partition: had one been routed since, it had an offset."""
        while True:
            if self._search is None or self._searched_with < self._reader.renewed:
                self.close()
                self._search, self._searched_with = Job(self._find_saved()), self._reader.renewed
            if self._search.step():
                break
            yield UNLOGGED
        saved, (topic, number) = self._search.result, partition
        if not saved.positions and saved.routed_up_to:
            said = (
                f"the group has no offset, and none is saved; routing starts at offset "
                f"{offsets.start}, so readings may be judged twice"
            )
            return Plan(offsets.start, None, [(Break.OFFSETS_MISSING, said)])
        topic_id = self._metadata[topic].id
        positions = saved.positions.of(topic, topic_id, not self._settings.several_inputs)
        return resume.plan_routing(positions, topic_id, number, offsets)

    def _find_saved(self) -> Steps[_Saved]:
        """The positions in the checkpoint, and then those in the records that follow it."""
        saved, reader, number = _Saved(), self._reader.separate(), routing.POSITIONS_PARTITION

        def scan() -> Steps[None]:
            state, end = (self._settings.state, number), -1
            # Its owner is writing, so a checkpoint may be compacted away for one past the end.
            while not saved.routed_up_to and end < (yield from reader.extent(state))[1]:
                end = yield from reader.scan(state, saved.read_state, max(end, 0))
            routed = (self._settings.routed, number)
            yield from reader.scan(routed, saved.read_routed, saved.routed_up_to)

        try:
            for wait in scan():
                reader.fetcher.poll(0)
                yield wait
        finally:
            reader.close()
        return saved
