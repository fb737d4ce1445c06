"""Where a partition resumes, and whether its windows come along."""

from dataclasses import dataclass, replace

from fqn_worker.errors import FqnError
from fqn_worker.state.breaks import Break, Finding
from fqn_worker.state.checkpoint import Checkpoint, InputPositions, StateOwner

AFRESH = "its windows start afresh"


@dataclass(frozen=True, slots=True)
class Offsets:
    """What the broker says of an input partition."""

    committed: int | None
    low: int
    high: int
    new_group_at_end: bool = False
    committed_with_checkpoint: bool = False
    """Whether a worker committed that offset, along with a checkpoint in this state topic."""
    committed_by_routing: bool = False
    """Whether a worker committed it under --repartition."""

    @property
    def start(self) -> int:
        if self.committed is not None:
            return min(max(self.committed, self.low), self.high)
        return self.high if self.new_group_at_end else self.low


@dataclass(frozen=True, slots=True)
class Plan:
    start: int
    """The first offset to process with output on."""
    checkpoint: Checkpoint | None
    """The checkpoint to rebuild the windows from; None to start afresh."""
    findings: list[Finding]


def checkpoint_note(offset: int, state_topic_id: str) -> str:
    """Committed with the offset. A tool that moves the group leaves another note, or none."""
    return f"fqn-worker saved {offset} in {state_topic_id}"


def routing_note(offset: int) -> str:
    return f"fqn-worker routed to {offset}"


def plan(checkpoint: Checkpoint | None, source: StateOwner, offsets: Offsets) -> Plan:
    """Windows are kept only if they are exactly those of the records before the checkpoint."""
    start = offsets.start
    if checkpoint:
        _require_own(checkpoint.source, source)
    saved_there = checkpoint is not None and checkpoint.next_offset == offsets.committed
    if offsets.committed is not None and offsets.committed_by_routing and not saved_there:
        return Plan(start, None, expired(offsets.committed, offsets))  # That was turned off.
    if checkpoint is None:
        if offsets.committed is None:
            return Plan(start, None, [])
        said = f"the group is at offset {offsets.committed}, but has no saved state; {AFRESH}"
        return Plan(
            start, None, [(Break.STATE_MISSING, said), *expired(offsets.committed, offsets)]
        )

    owner, saved = checkpoint.source, checkpoint.next_offset
    if owner.topic_id != source.topic_id and offsets.committed == saved:
        start = replace(offsets, committed=None).start  # That offset is one of the old topic.
    if owner.topic_id != source.topic_id or saved > offsets.high:
        said = f"the topic was made anew or cut short since offset {saved} was saved; {AFRESH}"
        return Plan(start, None, [(Break.INPUT_REPLACED, f"{said} at offset {start}")])
    if offsets.committed not in (None, saved) and not offsets.committed_with_checkpoint:
        said = f"the group was moved from offset {saved} to {offsets.committed}; {AFRESH}"
        return Plan(start, None, [(Break.OFFSETS_RESET, f"{said} at offset {start}")])

    findings = expired(saved, offsets)
    if offsets.committed is None:
        said = f"the group has no offset; it resumes from the checkpoint at offset {saved}"
        findings.append((Break.OFFSETS_MISSING, said))
    elif offsets.committed != saved:
        said = (
            f"the brokers applied only part of a transaction, so the group is at offset "
            f"{offsets.committed} and the checkpoint at {saved}; it resumes from the checkpoint "
            "with its windows, and events between the two may be missing or doubled"
        )
        findings.append((Break.PARTIAL_COMMIT, said))
    if owner.partitions != source.partitions:
        said = f"the topic went from {owner.partitions} to {source.partitions} partitions"
        findings.append((Break.PARTITIONS_ADDED, f"{said}; sensors that moved start a new window"))
    start, replay = max(saved, offsets.low), checkpoint.replay_from
    if replay.records < checkpoint.records and replay.offset < offsets.low:
        return Plan(start, None, [*findings, replay_lost(checkpoint)])
    return Plan(start, checkpoint, findings)


def _require_own(owner: StateOwner, source: StateOwner) -> None:
    if (owner.group, owner.topic) != (source.group, source.topic):
        raise FqnError(
            f"the state topic belongs to group {owner.group!r} reading {owner.topic!r}: "
            "give this worker a state topic of its own with --state-topic"
        )


def plan_routing(
    saved: InputPositions | None, topic_id: str, partition: int, offsets: Offsets
) -> Plan:
    """For an input partition under --repartition of which the group has no offset."""
    if saved is None or partition not in saved.offsets:
        return Plan(offsets.start, None, [])
    position = saved.offsets[partition]
    if saved.topic_id != topic_id or position > offsets.high:
        said = f"the topic was made anew or cut short since offset {position} was routed"
        return Plan(offsets.start, None, [(Break.INPUT_REPLACED, f"{said}; windows are kept")])
    said = f"the group has no offset; routing resumes from the saved offset {position}"
    findings = [*expired(position, offsets), (Break.OFFSETS_MISSING, said)]
    return Plan(max(position, offsets.low), None, findings)


def expired(position: int, offsets: Offsets) -> list[Finding]:
    if position >= offsets.low:
        return []
    said = f"offsets {position} to {offsets.low - 1} were deleted before they were read"
    return [(Break.INPUT_EXPIRED, f"{said}; it goes on from {offsets.low}")]


def replay_lost(checkpoint: Checkpoint) -> Finding:
    span = f"offsets {checkpoint.replay_from.offset} and {checkpoint.next_offset}"
    return Break.REPLAY_LOST, f"records between {span} were deleted or compacted; {AFRESH}"
