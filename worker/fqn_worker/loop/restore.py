"""Finds where a partition resumes, and believes in a break only when fresh clients see it too.

Each wait yields, so the other partitions keep flowing and a rebalance can cancel it anywhere.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from fqn_worker.kafka import ownership
from fqn_worker.kafka.clients import Partition, partition_name
from fqn_worker.kafka.fetcher import Cursor
from fqn_worker.kafka.log_reader import LogReader
from fqn_worker.kafka.metadata import Metadata
from fqn_worker.kafka.offsets import CommittedOffset
from fqn_worker.settings import Settings
from fqn_worker.state import resume
from fqn_worker.state.breaks import Break, Finding
from fqn_worker.state.partition import PartitionState
from fqn_worker.state.resume import Offsets
from fqn_worker.steps import Steps

_AT_THE_END = ("latest", "largest", "end")

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True, kw_only=True)
class Restored:
    start: int
    """The first offset to process."""
    cursor: Cursor
    """Gives the records from there."""
    committed: CommittedOffset | None
    must_commit: bool
    """Whether a restart would not come to the same place, as things are stored."""
    findings: list[Finding]
    windows: PartitionState | None = None
    replayed: int = 0
    retuned: tuple[int, int] = (0, 0)
    """How many sensors have new settings, and how many of their readings go unjudged for it."""


class Restorer(ABC):
    def __init__(self, reader: LogReader, settings: Settings, metadata: Metadata) -> None:
        self._reader, self._settings, self._metadata = reader, settings, metadata

    def restore(self, partition: Partition, located: Callable[[Offsets], None]) -> Steps[Restored]:
        """`located` hears of the partition's offsets before the slow part begins."""
        suspected: set[Break] = set()
        while True:
            # The offset first: once it is stable, the state written with it is in the log.
            committed = yield from self._reader.committed(partition)
            located(offsets := (yield from self._offsets(partition, committed)))
            restored = yield from self._attempt(partition, committed, offsets)
            causes = {cause for cause, _ in restored.findings}
            if not causes or causes == suspected:
                return restored
            del restored  # Its windows are not to be held twice.
            self._reader.fetcher.stop(partition)
            log.info("%s: in doubt; asking again with new clients", partition_name(partition))
            suspected = causes
            yield from self._reader.renew(partition[0])

    @abstractmethod
    def _attempt(
        self, partition: Partition, committed: CommittedOffset | None, offsets: Offsets
    ) -> Steps[Restored]: ...

    def _offsets(self, partition: Partition, committed: CommittedOffset | None) -> Steps[Offsets]:
        low, high = yield from self._reader.extent(partition)
        state_topic_id = self._metadata[self._settings.state].id
        return Offsets(
            committed=committed.offset if committed else None,
            low=low,
            high=high,
            new_group_at_end=self._settings.properties.get("auto.offset.reset") in _AT_THE_END,
            committed_by_routing=committed is not None
            and committed.note == resume.routing_note(committed.offset),
            committed_with_checkpoint=committed is not None
            and ownership.unsigned(committed.note)
            == resume.checkpoint_note(committed.offset, state_topic_id),
        )
