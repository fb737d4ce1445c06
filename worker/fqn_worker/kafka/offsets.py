"""Reads the group's committed offsets.

The admin client has a call for this, but librdkafka crashes in it while the group's coordinator is
loading, as it is after a broker's restart. A consumer's call is sound, and blocks, so it runs on a
thread of its own.
"""

import logging
import time
from concurrent.futures import ThreadPoolExecutor

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from fqn_worker.kafka import diagnosis
from fqn_worker.kafka.clients import Clients
from fqn_worker.kafka.group import Partition
from fqn_worker.observe.logs import Throttle
from fqn_worker.steps import Steps, pause

_FIRST_SECONDS, _LONGEST_SECONDS = 0.25, 2.0
"""Requests take turns, so one that a dead worker's transaction holds up must soon give way."""

log = logging.getLogger(__name__)


class GroupOffsets:
    def __init__(self, clients: Clients) -> None:
        self._group = clients.settings.group
        fixed = {
            "group.id": self._group,
            "enable.auto.commit": False,
            "isolation.level": "read_committed",
        }
        self._consumer = clients.make(Consumer, {}, fixed)
        self._thread = ThreadPoolExecutor(1, "offsets")
        self._throttle = Throttle(30)

    def committed(self, partition: Partition) -> Steps[tuple[int | None, str]]:
        """The group's offset and its note, once no open transaction can still change them."""
        doing, began = f"read the offsets of group {self._group!r}", time.monotonic()
        patience = _FIRST_SECONDS
        while True:
            asked = self._thread.submit(self._ask, partition, patience)
            try:
                while not asked.done():
                    yield
            finally:
                asked.cancel()
            found = asked.result()
            if not isinstance(found, KafkaError):
                return (found.offset if found.offset >= 0 else None), found.metadata or ""
            diagnosis.raise_if_lasting(found, doing)
            if time.monotonic() - began > 5 and self._throttle.allows(found.code()):
                log.warning(
                    "still waiting to %s, perhaps for an open transaction: %s", doing, found.str()
                )
            patience = min(2 * patience, _LONGEST_SECONDS)
            yield from pause(0.05)

    def poll(self) -> None:
        """Let the client report its errors, which would otherwise pile up."""
        if self._throttle.allows("poll"):
            self._thread.submit(self._consumer.poll, 0)

    def _ask(self, partition: Partition, seconds: float) -> TopicPartition | KafkaError:
        try:
            (found,) = self._consumer.committed([TopicPartition(*partition)], seconds)
        except KafkaException as failure:
            error: KafkaError = failure.args[0]
            return error
        return found.error or found
