"""One transactional producer: one epoch of the worker's transactional id."""

from collections.abc import Callable
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException, Producer, TopicPartition

from fqn_worker.binding.client import Handle
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.records import Headers
from fqn_worker.kafka.client_thread import (
    GRACE_SECONDS,
    REQUEST_SECONDS,
    ClientThread,
    kafka_errors,
)
from fqn_worker.kafka.clients import Clients, Partition, fetch_metadata
from fqn_worker.kafka.member import Membership
from fqn_worker.kafka.metadata import RECORD_OVERHEAD, Metadata, input_topics
from fqn_worker.kafka.offsets import CommittedOffset
from fqn_worker.steps import Steps, Wait

_ABORT_SECONDS = 1
_FULL_SECONDS = 0.01
_SHORT_FLUSHES = (0.001,) * 20
"""Deliveries are not reported, so a long flush would notice their end only every 10 ms."""


class Outgoing(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None
    partition: int
    headers: Headers | None


class Bulk(NamedTuple):
    """Records that have no headers."""

    topic: str
    keys: ByteColumn[bytes]
    values: ByteColumn[bytes | None]
    partition: int


class TransactionalProducer:
    """Whatever waits raises KafkaException, also when the client overruns its timeout."""

    def __init__(self, clients: Clients, transactional_id: str, metadata: Metadata, timeout: float):
        self._id, self.timeout = transactional_id, timeout
        self.lost_a_request = False
        """Whether the latest transaction saw a timeout or a disconnect."""
        self.sent_commit = False
        """Whether that transaction may be committed, whatever the client then said."""
        self.membership: Membership | None = None
        """What the latest commit showed to the group."""
        self._open = False
        self._failure: KafkaError | None = None
        self._handle: Handle | None = None
        self._thread = ClientThread(
            "producer",
            lambda: self._make(clients, metadata),
            poll=lambda producer: producer.poll(0),
            finish=self._discard,
        )

    def initialise(self, wait: Wait) -> Steps[None]:
        """Take a new epoch. That fences earlier producers of this id, and settles their work."""
        yield from self._thread.call(
            lambda producer: producer.init_transactions(REQUEST_SECONDS), wait, 2 * REQUEST_SECONDS
        )

    def send(self, records: list[Outgoing | Bulk]) -> None:
        """Add records to the transaction. Returns at once; a failure comes out of `commit`."""
        self._thread.submit(lambda producer: self._send(producer, records))

    def commit(
        self,
        offsets: dict[Partition, CommittedOffset],
        membership: Callable[[], Membership | None],
        wait: Wait,
    ) -> Steps[None]:
        """There must be an offset: without one the group would not check this worker."""
        if not offsets:
            raise ValueError("a transaction needs at least one offset")
        positions = [TopicPartition(*partition, *place) for partition, place in offsets.items()]
        yield from self._thread.call(
            lambda producer: self._commit(producer, positions, membership),
            wait,
            self.timeout + GRACE_SECONDS,
        )

    def abort(self, wait: Wait) -> Steps[None]:
        yield from self._thread.call(self._abort, wait, _ABORT_SECONDS + GRACE_SECONDS)

    def close(self) -> None:
        self._thread.close()

    def _make(self, clients: Clients, metadata: Metadata) -> Producer:
        written = metadata.keys() - set(input_topics(clients.settings, metadata))
        limits = [metadata[name].max_bytes for name in written]
        defaults = {
            "message.max.bytes": max(limits),
            "batch.size": min(limits) - RECORD_OVERHEAD,
            "queue.buffering.max.kbytes": 32_768,
            "partitioner": "murmur2_random",  # Java's, so that other topics can be joined to ours.
            "linger.ms": 20,
            "retry.backoff.ms": 20,
        }
        fixed = {
            "transactional.id": self._id,
            "transaction.timeout.ms": round(1000 * self.timeout),
            "delivery.report.only.error": True,
        }
        producer, self._handle = clients.make_with_handle(
            Producer, defaults, fixed, self._on_lost_request
        )
        fetch_metadata(producer, written)
        return producer

    def _on_lost_request(self, _message: str) -> None:
        self.lost_a_request = True

    def _begin(self, producer: Producer) -> None:
        if self._failure:
            raise KafkaException(self._failure)
        if not self._open:
            producer.poll(0)  # What happened between two transactions left no request behind.
            self.lost_a_request = self.sent_commit = False
            producer.begin_transaction()
            self._open = True

    def _send(self, producer: Producer, records: list[Outgoing | Bulk]) -> None:
        try:
            with kafka_errors():
                self._begin(producer)
                for each in records:
                    if isinstance(each, Bulk):
                        self._produce_bulk(producer, each)
                    else:
                        self._produce(producer, each)
        except KafkaException as failure:
            self._failure = _cause(producer, failure.args[0])
        except Exception as failure:  # Nobody reads this call's result, and the commit must fail.
            self._failure = KafkaError(KafkaError._FAIL, repr(failure))

    def _produce(self, producer: Producer, record: Outgoing) -> None:
        topic, key, value, partition, headers = record
        while not self._thread.closed:
            try:
                if headers:
                    producer.produce(topic, value, key, partition, headers=list(headers))
                else:
                    producer.produce(topic, value, key, partition)
                return
            except BufferError:
                producer.poll(_FULL_SECONDS)

    def _produce_bulk(self, producer: Producer, bulk: Bulk) -> None:
        if self._handle is None:
            for key, value in zip(bulk.keys, bulk.values, strict=True):
                self._produce(producer, Outgoing(bulk.topic, key, value, bulk.partition, None))
            return
        row = 0
        while row < len(bulk.values) and not self._thread.closed:
            row, code = self._handle.produce(*bulk, row)
            if code == KafkaError._QUEUE_FULL:
                producer.poll(_FULL_SECONDS)
            elif code:
                raise KafkaException(KafkaError(code))

    def _commit(
        self,
        producer: Producer,
        positions: list[TopicPartition],
        membership: Callable[[], Membership | None],
    ) -> None:
        self._begin(producer)
        # First, so that the membership is fresh, and an abort finds no record half way out.
        for seconds in (*_SHORT_FLUSHES, self.timeout):
            if not producer.flush(seconds):
                break
        self.membership = membership()
        if self.membership is None or self._thread.closed:
            gone = KafkaError(KafkaError.UNKNOWN_MEMBER_ID, "the worker is not in the group")
            raise KafkaException(gone)
        producer.send_offsets_to_transaction(positions, self.membership, self.timeout)
        self.sent_commit = True
        if self._thread.closed:
            self.sent_commit = False
            return
        producer.commit_transaction(self.timeout)
        producer.poll(0)
        self._open = False

    def _abort(self, producer: Producer) -> None:
        producer.abort_transaction(_ABORT_SECONDS)
        producer.poll(0)
        self._open = False

    def _discard(self, producer: Producer) -> None:
        """Aborting now only spares readers the wait for the transaction's timeout."""
        try:
            if self._open and not self.sent_commit:
                self._abort(producer)
        finally:
            producer.purge()


def _cause(producer: Producer, error: KafkaError) -> KafkaError:
    """Once a delivery has failed, `produce` only says "Erroneous state". This call says why."""
    if error.code() == KafkaError._STATE:
        try:
            producer.begin_transaction()
        except KafkaException as failure:
            error = failure.args[0]
    return error
