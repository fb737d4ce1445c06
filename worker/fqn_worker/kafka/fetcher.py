"""Reads committed records from chosen offsets."""

import logging
from dataclasses import dataclass
from typing import cast

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from fqn_worker.datatypes.records import Records
from fqn_worker.errors import FqnError
from fqn_worker.kafka import diagnosis
from fqn_worker.kafka.clients import Clients, Config, introduce
from fqn_worker.kafka.group import Partition
from fqn_worker.kafka.messages import partition_of, split
from fqn_worker.observe.logs import Throttle

BATCH_RECORDS = 5000

TUNING: Config = {
    # The client's default pauses fetching for a second whenever its queue is full.
    "fetch.queue.backoff.ms": 10,
    # A partition that starts to be read waits for the fetch that is under way.
    "fetch.wait.max.ms": 100,
    "fetch.error.backoff.ms": 100,
    # A waiting record takes some 400 bytes more than its own.
    "queued.min.messages": 50_000,
    "queued.max.messages.kbytes": 16_384,
    "fetch.max.bytes": 2 * 2**20,
}

_UNREADABLE = (KafkaError._BAD_COMPRESSION, KafkaError._BAD_MSG, KafkaError._NOT_IMPLEMENTED)

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Reached:
    """Nothing committed is left before this offset; it may lie past markers and aborted records."""

    offset: int


class OutOfRange:
    """The offset to read next is not in the log."""


Fetched = Records | Reached | OutOfRange


class Fetcher:
    def __init__(self, clients: Clients) -> None:
        settings = clients.settings
        fixed = {
            "group.id": settings.group,
            "enable.auto.commit": False,
            "enable.auto.offset.store": False,
            "enable.partition.eof": True,
            "isolation.level": "read_committed",
            "auto.offset.reset": "error",
        }
        own_limit = int(settings.properties.get("message.max.bytes", 0))
        defaults = TUNING | {"fetch.max.bytes": max(TUNING["fetch.max.bytes"], own_limit)}
        self._consumer = clients.make(Consumer, defaults, fixed)
        introduce(self._consumer, {settings.input_topic, settings.windowed_topic, settings.state})
        self._group = clients.settings.group
        self._reading: set[Partition] = set()
        self._throttle = Throttle(30)

    def start(self, partition: Partition, offset: int) -> None:
        self.stop(partition)
        self._consumer.incremental_assign([TopicPartition(*partition, offset)])
        self._reading.add(partition)

    def stop(self, partition: Partition) -> None:
        if partition in self._reading:
            self._reading.remove(partition)
            self._consumer.incremental_unassign([TopicPartition(*partition)])

    def end(self, partition: Partition) -> int | None:
        """The partition's end at the latest fetch."""
        if partition not in self._reading:
            return None
        _, high = self._consumer.get_watermark_offsets(TopicPartition(*partition), cached=True)
        return high if high >= 0 else None

    def fetch(self, timeout: float) -> list[tuple[Partition, Fetched]]:
        """At most one batch of records a partition, then what was said of it."""
        messages = self._consumer.consume(BATCH_RECORDS, timeout)
        records, notices = split(messages)
        fetched: list[tuple[Partition, Fetched]] = list(records.items())
        for message in notices:
            if notice := self._notice(message):
                fetched.append((partition_of(message), notice))
        return [(partition, item) for partition, item in fetched if partition in self._reading]

    def close(self) -> None:
        try:
            self._consumer.close()
        except KafkaException as failure:
            log.debug("closing the fetcher: %s", failure.args[0].str())

    def _notice(self, message: Message) -> Reached | OutOfRange | None:
        error = cast(KafkaError, message.error())
        if error.code() == KafkaError._PARTITION_EOF:
            return Reached(cast(int, message.offset()))
        if error.code() == KafkaError._AUTO_OFFSET_RESET:
            return OutOfRange()
        topic = message.topic()
        doing = f"read topic {topic!r}" if topic else f"read as group {self._group!r}"
        diagnosis.raise_if_lasting(error, doing)
        if error.fatal() or error.code() in _UNREADABLE:
            # The client would skip the batch, and its records would be lost unseen.
            raise FqnError(f"cannot {doing}, partition {message.partition()}: {error.str()}")
        if self._throttle.allows(error.code()):
            log.warning("cannot %s just now: %s", doing, error.str())
        return None
