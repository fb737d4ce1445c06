"""Writes records and offsets together, or not at all."""

import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from confluent_kafka import KafkaError, KafkaException, Producer, TopicPartition

from fqn_worker.datatypes.records import Headers
from fqn_worker.kafka import diagnosis
from fqn_worker.kafka.clients import Clients, introduce
from fqn_worker.kafka.group import Membership
from fqn_worker.kafka.topics import RECORD_OVERHEAD, Layout

_FENCED = (KafkaError._FENCED, KafkaError.PRODUCER_FENCED, KafkaError.INVALID_PRODUCER_EPOCH)
_SLICE_SECONDS = 1.0
"""Blocking calls ignore signals, so none is given longer than this."""


class Interrupted(Exception):
    """The transaction failed, or its outcome is unknown. Only the broker knows what is true now."""

    def __init__(self, reason: str, fenced: bool = False) -> None:
        super().__init__(reason)
        self.fenced = fenced


class Position(NamedTuple):
    topic: str
    partition: int
    offset: int
    note: str = ""


class Transactions:
    """One producer. After Interrupted it is spent; its successor settles what it left open."""

    def __init__(
        self, clients: Clients, transactional_id: str, layout: Layout, beat: Callable[[], None]
    ) -> None:
        settings = clients.settings
        written = layout.keys() - {settings.input_topic}
        limits = [layout[name].max_bytes for name in written]
        # Short, because a dead worker's open transaction holds up its successor until then.
        timeout = round((10 + 2 * settings.commit_interval) * 1000)
        defaults = {
            "transaction.timeout.ms": timeout,
            "message.max.bytes": max(limits),
            "batch.size": min(limits) - RECORD_OVERHEAD,
            "queue.buffering.max.kbytes": 32_768,
            "partitioner": "murmur2_random",  # Java's, so that other topics can be joined to ours.
            "linger.ms": 20,
            "retry.backoff.ms": 20,
        }
        fixed = {"transactional.id": transactional_id, "delivery.report.only.error": True}
        self._producer = clients.make(Producer, defaults, fixed)
        introduce(self._producer, written)
        self._patience = int(settings.properties.get("transaction.timeout.ms", timeout)) / 1000
        self._id, self._beat = transactional_id, beat
        self.open = False

    def initialise(self) -> bool:
        """Fence earlier producers of this id and settle their work. False if not done yet."""
        try:
            self._producer.init_transactions(_SLICE_SECONDS)
        except KafkaException as failure:
            if not failure.args[0].retriable():
                raise self._interrupted(failure, f"use transactional id {self._id!r}") from None
            return False
        return True

    def send(
        self,
        topic: str,
        key: bytes | None,
        value: bytes | None,
        partition: int = -1,
        headers: Headers | None = None,
    ) -> None:
        """Add a record to the transaction. Waits while the client's queue is full."""
        more: dict[str, Any] = {"headers": list(headers)} if headers else {}
        try:
            self._begin()
            while True:
                try:
                    return self._producer.produce(topic, value, key, partition, **more)
                except BufferError:
                    # Ends when the queue drains, or its records time out and fail the transaction.
                    self._producer.poll(0.01)
                    self._beat()
        except KafkaException as failure:
            raise self._interrupted(failure, f"write to topic {topic!r}") from None

    def commit(self, positions: Iterable[Position], membership: Membership) -> None:
        """There must be a position: without one the group would not check this worker."""
        offsets = [TopicPartition(p.topic, p.partition, p.offset, p.note) for p in positions]
        if not offsets:
            raise ValueError("a transaction needs at least one position")
        producer = self._producer
        try:
            self._begin()
            self._persist(lambda t: producer.send_offsets_to_transaction(offsets, membership, t))
            self._persist(producer.commit_transaction)
        except KafkaException as failure:
            raise self._interrupted(failure, "commit a transaction") from None
        self.open = False

    def poll(self) -> None:
        try:
            self._producer.poll(0)
        except KafkaException as failure:
            raise self._interrupted(failure, "write") from None

    def discard(self) -> None:
        """Give up what is open. Aborting now only spares readers the wait for its timeout."""
        try:
            if self.open:
                self._producer.abort_transaction(_SLICE_SECONDS)
        except KafkaException:
            self._producer.purge(blocking=False)
        del self._producer  # Its threads and connections end now, not at some later collection.

    def _begin(self) -> None:
        if not self.open:
            self._producer.begin_transaction()
            self.open = True

    def _persist(self, call: Callable[[float], None]) -> None:
        """Repeat a call while it may yet succeed."""
        deadline = time.monotonic() + self._patience
        while True:
            try:
                return call(_SLICE_SECONDS)
            except KafkaException as failure:
                if not failure.args[0].retriable() or time.monotonic() > deadline:
                    raise
            self._beat()

    def _interrupted(self, failure: KafkaException, doing: str) -> Interrupted:
        error: KafkaError = failure.args[0]
        diagnosis.raise_if_lasting(error, doing)
        return Interrupted(f"cannot {doing}: {error.str()}", error.code() in _FENCED)
