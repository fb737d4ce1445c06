"""Writes records and offsets together, exactly once, through any number of producers.

A transaction is kept until it is committed. If an attempt fails, it is settled, the group's offsets
tell whether it took effect, and if not it is sent again. So the windows stay in memory.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

from confluent_kafka import KafkaError, KafkaException

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.records import Headers
from fqn_worker.kafka import diagnosis
from fqn_worker.kafka.clients import Clients, Partition
from fqn_worker.kafka.group import AssignmentLost
from fqn_worker.kafka.member import Member, Membership
from fqn_worker.kafka.metadata import Metadata
from fqn_worker.kafka.offsets import CommittedOffset, GroupOffsets, GroupPositions
from fqn_worker.kafka.producer import Bulk, Outgoing, TransactionalProducer
from fqn_worker.steps import Steps, Wait, pause

_FENCED = (KafkaError._FENCED, KafkaError.PRODUCER_FENCED, KafkaError.INVALID_PRODUCER_EPOCH)
_REFUSED = (
    KafkaError.ILLEGAL_GENERATION,
    KafkaError.STALE_MEMBER_EPOCH,
    KafkaError.UNKNOWN_MEMBER_ID,
    KafkaError.FENCED_INSTANCE_ID,
)
_FENCED_SECONDS = 3
"""Long enough to hear from the group that a successor has this instance id, before fencing it."""
_REFUSED_SECONDS = 5
"""A member that is refused for this long, and has heard nothing new, is out of touch."""
_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.1, 2
_LONGEST_TIMEOUT = 60
_RECORD_BYTES = 64
"""About what a record takes beside its key and value."""

log = logging.getLogger(__name__)


class OutOfTouch(AssignmentLost):
    """The group keeps refusing a membership that the consumer still believes in."""


@dataclass(slots=True)
class Transaction:
    records: list[Outgoing | Bulk] = field(default_factory=list)
    size: int = 0
    offsets: dict[Partition, CommittedOffset] = field(default_factory=dict)
    previous: GroupPositions = field(default_factory=dict)
    """What the group holds for those partitions until this commits."""

    def add(
        self,
        topic: str,
        key: bytes | None,
        value: bytes | None,
        partition: int = -1,
        headers: Headers | None = None,
    ) -> None:
        self.records.append(Outgoing(topic, key, value, partition, headers))
        self.size += _RECORD_BYTES + len(key or b"") + len(value or b"")
        if headers:
            self.size += sum(len(header or b"") for _, header in headers)

    def add_many(
        self,
        topic: str,
        keys: ByteColumn[bytes],
        values: ByteColumn[bytes | None],
        partition: int = -1,
    ) -> None:
        self.records.append(Bulk(topic, keys, values, partition))
        self.size += _RECORD_BYTES * len(values) + keys.size + values.size


class Committer:
    def __init__(
        self,
        clients: Clients,
        *,
        transactional_id: str,
        metadata: Metadata,
        member: Member,
        offsets: GroupOffsets,
        on_abort: Callable[[], None],
    ) -> None:
        self._clients, self._id, self._metadata = clients, transactional_id, metadata
        self._member, self._offsets, self._on_abort = member, offsets, on_abort
        settings = clients.settings
        # Short, because a dead worker's open transaction holds up its successor until then.
        usual = round((10 + 2 * settings.commit_interval) * 1000)
        self._timeout = int(settings.properties.get("transaction.timeout.ms", usual)) / 1000
        self._producer: TransactionalProducer | None = None
        self._sent = 0
        """How many of the transaction's records the producer has."""
        self._refused: tuple[Membership | None, float] | None = None

    def prepare(self, timeout: float | None = None) -> Steps[TransactionalProducer]:
        """Returns once nothing that an earlier producer sent can still take effect."""
        wait = Wait(f"use transactional id {self._id!r}", "its coordinator does not answer")
        while self._producer is None:
            self._producer = TransactionalProducer(
                self._clients, self._id, self._metadata, timeout or self._timeout
            )
            try:
                yield from self._producer.initialise(wait)
            except KafkaException as failure:
                self.close()
                error: KafkaError = failure.args[0]
                diagnosis.raise_if_lasting(error, wait.to)
                if error.code() != KafkaError._TIMED_OUT:
                    wait = Wait(wait.to, error.str())
                yield from pause(self._delay(error, attempt=1), wait)
        return self._producer

    def write(self, transaction: Transaction) -> None:
        """Send what has been added so far, so that less is left for the commit."""
        if self._producer and self._sent < len(transaction.records):
            self._producer.send(transaction.records[self._sent :])
            self._sent = len(transaction.records)

    def commit(self, transaction: Transaction) -> Steps[None]:
        """Returns once it is committed. Raises AssignmentLost if it never can be."""
        wait = Wait("commit a transaction", "a coordinator or a leader has not answered yet")
        producer = yield from self.prepare()
        for attempt in count():
            self.write(transaction)
            try:
                yield from producer.commit(transaction.offsets, self._member.membership, wait)
                break
            except KafkaException as failure:
                error: KafkaError = failure.args[0]
            diagnosis.raise_if_lasting(error, wait.to)
            log.warning(
                "cannot commit a transaction: %s; going back to its start, with the windows kept",
                error.str(),
            )
            failed, producer = producer, (yield from self._settle(producer, error, attempt))
            if (yield from self._took_effect(transaction, failed.sent_commit)):
                log.info("the transaction had been committed")
                break
            self._on_abort()
        self._sent, self._refused = 0, None
        # The client lacks KIP-890, so a late copy of a request would act on the next transaction.
        if producer.lost_a_request or producer.timeout != self._timeout:
            log.info("the last transaction saw a timeout or a disconnect; taking a new epoch")
            self.close()

    def close(self) -> None:
        if self._producer:
            self._producer.close()
        self._producer, self._sent = None, 0

    def _settle(
        self, producer: TransactionalProducer, error: KafkaError, attempt: int
    ) -> Steps[TransactionalProducer]:
        """End a failed attempt for good, and return the producer for the next."""
        wait, self._sent = Wait("abort a transaction"), 0
        if error.code() in _REFUSED:
            # Routine in a rebalance, and an abort is half a second quicker than a new epoch.
            self._raise_if_out_of_touch(producer.membership, error)
            try:
                yield from producer.abort(wait)
                if not producer.lost_a_request:
                    yield from pause(self._delay(error, attempt), wait)
                    return producer
            except KafkaException as failure:
                log.debug("aborting: %s", failure.args[0].str())
        self.close()
        yield from pause(self._delay(error, attempt), wait)
        # Under a quota, the transaction may be too large for its timeout.
        longer = min(self._timeout * 2 ** min(attempt, 8), _LONGEST_TIMEOUT)
        return (yield from self.prepare(max(longer, self._timeout)))

    def _took_effect(self, transaction: Transaction, may_have: bool) -> Steps[bool]:
        """One that moves no offset holds only state, which may as well be written twice."""
        if may_have:
            self._offsets.renew()
        found = yield from self._offsets.committed(transaction.offsets)
        if found == transaction.previous:
            return False
        if found == transaction.offsets and may_have:
            return True
        raise AssignmentLost("someone else has changed the group's offsets")

    def _raise_if_out_of_touch(self, membership: Membership | None, error: KafkaError) -> None:
        now = time.monotonic()
        if self._refused is None or self._refused[0] != membership:
            self._refused = membership, now
        if now - self._refused[1] > _REFUSED_SECONDS:
            raise OutOfTouch(f"the group keeps refusing this worker's commits ({error.str()})")

    def _delay(self, error: KafkaError, attempt: int) -> float:
        if error.code() in _FENCED and self._clients.settings.instance_id:
            return _FENCED_SECONDS
        return min(_RETRY_SECONDS * attempt**2, _LONGEST_RETRY_SECONDS)
