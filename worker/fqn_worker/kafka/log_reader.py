"""All that a restore asks of the cluster. Nothing here writes."""

import time
from collections.abc import Callable

from fqn_worker.datatypes.records import Records
from fqn_worker.kafka.admin import Admin
from fqn_worker.kafka.clients import Clients, Partition
from fqn_worker.kafka.fetcher import Fetcher, OutOfRange, Reached
from fqn_worker.kafka.metadata import Metadata
from fqn_worker.kafka.offsets import CommittedOffset, GroupOffsets
from fqn_worker.steps import Steps, Wait, as_one_wait, pause

RECHECK_SECONDS = 1
"""How long a broker's stale view gets to catch up before it is asked again."""


class LogReader:
    def __init__(
        self, clients: Clients, admin: Admin, offsets: GroupOffsets, metadata: Metadata
    ) -> None:
        self._clients, self._admin, self._offsets, self._metadata = (
            clients,
            admin,
            offsets,
            metadata,
        )
        settings = clients.settings
        topics = {*settings.named_inputs, settings.windowed_topic, settings.state}
        self.fetcher = Fetcher(clients, topics)
        self.renewed = 0.0
        """When the clients were last replaced."""

    def committed(self, partition: Partition) -> Steps[CommittedOffset | None]:
        return (yield from self._offsets.committed([partition]))[partition]

    def extent(self, partition: Partition) -> Steps[tuple[int, int]]:
        return (yield from self._admin.extent(partition))

    def scan(
        self, partition: Partition, take: Callable[[Records], None], start: int = 0
    ) -> Steps[int]:
        """Hand over the committed records. Returns the end, which lies past open transactions."""
        position, end = yield from self.extent(partition)
        position = max(position, start)
        try:
            while position < end:
                cursor = self.fetcher.open(partition, position, end)
                while position < end:
                    match (yield from cursor.take()):
                        case Records() as records:
                            take(records)
                            position = int(records.offsets[-1]) + 1
                        case Reached(offset):
                            position = max(position, offset)
                        case OutOfRange():
                            low, end = yield from self.extent(partition)
                            position = max(position, low)
                            break
        finally:
            self.fetcher.stop(partition)
        return end

    def separate(self) -> "LogReader":
        """A reader with its own fetcher, for partitions that this one may be reading."""
        return LogReader(self._clients, self._admin, self._offsets, self._metadata)

    def renew(self, topic: str) -> Steps[None]:
        """Returns once every client is newer than this call, and they see the same topics."""
        asked = time.monotonic()
        yield from pause(RECHECK_SECONDS)
        if self.renewed < asked:
            self.renewed = time.monotonic()
            self._admin.renew()
            self._offsets.renew()
            self.fetcher.renew()
        settings = self._clients.settings
        for name in dict.fromkeys((topic, settings.windowed_topic, settings.state)):
            wait = Wait(f"read topic {name!r}", "it seems to have been deleted or made anew")
            yield from as_one_wait(wait, self._see_as_in_metadata(name))

    def close(self) -> None:
        self.fetcher.close()

    def _see_as_in_metadata(self, name: str) -> Steps[None]:
        while True:
            topic = yield from self._admin.describe(name)
            if topic and topic.id == self._metadata[name].id:
                return
            yield from pause(RECHECK_SECONDS)
