"""Reads the group's committed offsets.

The admin client has a call for this, but librdkafka crashes in it while the group's coordinator is
loading, as it is after a broker's restart. A consumer's call is sound.
"""

from collections.abc import Collection
from typing import NamedTuple

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from fqn_worker.kafka import diagnosis
from fqn_worker.kafka.client_thread import GRACE_SECONDS, REQUEST_SECONDS, ClientThread
from fqn_worker.kafka.clients import SOCKET_TIMEOUT, Clients, Partition
from fqn_worker.steps import Steps, Wait, pause


class CommittedOffset(NamedTuple):
    offset: int
    note: str
    """Kafka calls it the offset's metadata. Tools that move a group leave it empty."""


GroupPositions = dict[Partition, CommittedOffset | None]


class GroupOffsets:
    def __init__(self, clients: Clients) -> None:
        self._clients, self._group = clients, clients.settings.group
        self._thread = self._start()

    def renew(self) -> None:
        self._thread.close()
        self._thread = self._start()

    def close(self) -> None:
        self._thread.close()

    def committed(self, partitions: Collection[Partition]) -> Steps[GroupPositions]:
        """The group's offsets, once no open transaction can still change them."""
        wait = Wait(f"read the offsets of group {self._group!r}")
        while True:
            thread = self._thread
            try:
                return (
                    yield from thread.call(
                        lambda consumer: _committed(consumer, partitions),
                        wait,
                        REQUEST_SECONDS + GRACE_SECONDS,
                    )
                )
            except KafkaException as failure:
                error: KafkaError = failure.args[0]
            diagnosis.raise_if_lasting(error, wait.to)
            if error.code() == KafkaError.UNSTABLE_OFFSET_COMMIT:
                wait = Wait(wait.to, "an open transaction may yet change them")
            else:
                wait = Wait(wait.to, error.str())
            if error.code() == KafkaError._TIMED_OUT and thread is self._thread:
                self.renew()
            yield from pause(0.05, wait)

    def _start(self) -> ClientThread[Consumer]:
        # Requests take turns, so one that an open transaction holds up must soon give way.
        defaults = SOCKET_TIMEOUT | {"retry.backoff.ms": 5}
        fixed = {
            "group.id": self._group,
            "enable.auto.commit": False,
            "isolation.level": "read_committed",
        }
        return ClientThread(
            "offsets",
            lambda: self._clients.make(Consumer, defaults, fixed),
            poll=lambda consumer: consumer.poll(0),
            finish=Consumer.close,
        )


def _committed(consumer: Consumer, partitions: Collection[Partition]) -> GroupPositions:
    positions: GroupPositions = {}
    for found in consumer.committed([TopicPartition(*p) for p in partitions], REQUEST_SECONDS):
        if found.error:
            raise KafkaException(found.error)
        committed = CommittedOffset(found.offset, found.metadata or "")
        positions[found.topic, found.partition] = committed if found.offset >= 0 else None
    return positions
