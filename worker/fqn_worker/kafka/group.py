"""Membership of the consumer group.

This consumer never fetches: its partitions stay paused, and a Fetcher reads them. So a rebalance
cannot move a read position or arrive in the middle of a batch.
"""

import logging
import time
from collections.abc import Callable
from typing import Protocol

from confluent_kafka import OFFSET_END, Consumer, KafkaError, KafkaException, TopicPartition

from fqn_worker.errors import FqnError
from fqn_worker.kafka import diagnosis
from fqn_worker.kafka.clients import Clients, Config
from fqn_worker.observe.logs import Throttle

Partition = tuple[str, int]
Membership = object
"""Shown to the broker with each commit, so that a worker that has been replaced is refused."""

log = logging.getLogger(__name__)


class Listener(Protocol):
    def assigned(self, partitions: list[Partition]) -> None: ...
    def revoked(self, partitions: list[Partition], membership: Membership) -> None: ...
    def lost(self, partitions: list[Partition]) -> None: ...


class Group:
    def __init__(self, clients: Clients, listener: Listener) -> None:
        self._clients, self._listener = clients, listener
        self.topics = sorted({clients.settings.input_topic, clients.settings.windowed_topic})
        self._throttle = Throttle(30)
        self._rebalances = 0
        self._failure: Exception | None = None
        self._rejoin_at: float | None = None
        self._consumer = self._join()

    @property
    def joined(self) -> bool:
        """Whether the worker has had its first assignment, even an empty one."""
        return self._rebalances > 0

    def poll(self) -> None:
        """Call the listener for each rebalance that is waiting."""
        if self._rejoin_at is not None:
            if time.monotonic() < self._rejoin_at:
                return
            self._rejoin_at = None
            self.leave()
            self._consumer = self._join()
        try:
            while self._rejoin_at is None and (message := self._consumer.poll(0)) is not None:
                if error := message.error():
                    self._hear(error)
        except KafkaException as failure:
            self._hear(failure.args[0])
        if self._failure:
            failed, self._failure = self._failure, None
            raise failed

    def membership(self) -> Membership:
        """Membership that is known to cover the partitions held when this returns.

        After its session ends, the client reports no member and no generation, and the broker
        takes such a commit unchecked. The loss is announced first, so polling reveals it.
        """
        while True:
            before, membership = self._rebalances, self._consumer.consumer_group_metadata()
            self.poll()
            if self._rebalances == before:
                return membership

    def rebalance(self) -> None:
        """Make the group share out its partitions again. Unsubscribing ends a static membership."""
        self._consumer.unsubscribe()
        self._subscribe(self._consumer)

    def leave(self) -> None:
        try:
            self._consumer.close()
        except KafkaException as failure:
            log.debug("leaving the group: %s", failure.args[0].str())

    def _join(self) -> Consumer:
        settings = self._clients.settings
        defaults: Config = {"topic.metadata.refresh.interval.ms": 15_000}
        fixed: Config = {"group.id": settings.group, "enable.auto.commit": False}
        if settings.properties.get("group.protocol", "classic") == "classic":
            fixed["partition.assignment.strategy"] = "cooperative-sticky"
            # A static member's session must outlast its restart; another's only delays takeover.
            defaults["session.timeout.ms"] = 45_000 if settings.instance_id else 15_000
            defaults["heartbeat.interval.ms"] = 1000
        if settings.instance_id:
            fixed["group.instance.id"] = settings.instance_id
        consumer = self._clients.make(Consumer, defaults, fixed)
        self._subscribe(consumer)
        return consumer

    def _subscribe(self, consumer: Consumer) -> None:
        consumer.subscribe(
            self.topics, on_assign=self._on_assign, on_revoke=self._on_revoke, on_lost=self._on_lost
        )

    def _on_assign(self, consumer: Consumer, given: list[TopicPartition]) -> None:
        consumer.incremental_assign(
            [TopicPartition(p.topic, p.partition, OFFSET_END) for p in given]
        )
        consumer.pause(given)
        self._tell(self._listener.assigned, given)

    def _on_revoke(self, consumer: Consumer, given: list[TopicPartition]) -> None:
        membership = consumer.consumer_group_metadata()
        self._tell(lambda partitions: self._listener.revoked(partitions, membership), given)

    def _on_lost(self, _consumer: Consumer, given: list[TopicPartition]) -> None:
        self._tell(self._listener.lost, given)

    def _tell(self, listen: Callable[[list[Partition]], None], given: list[TopicPartition]) -> None:
        self._rebalances += 1
        try:
            # A static member is handed what its predecessor had, even of other topics.
            listen(sorted((p.topic, p.partition) for p in given if p.topic in self.topics))
        except Exception as failure:
            # Raised through the client, it would leave the rebalance half done.
            self._failure = self._failure or failure

    def _hear(self, error: KafkaError) -> None:
        settings = self._clients.settings
        said = error.str().lower()
        if error.code() == KafkaError.UNRELEASED_INSTANCE_ID or "still used by another" in said:
            # Under KIP-848 a crashed predecessor keeps the id until its session ends.
            if self._throttle.allows("unreleased"):
                log.warning("instance id %s is still in use; waiting", settings.instance_id)
            self._rejoin_at = time.monotonic() + 1
        elif error.code() == KafkaError.FENCED_INSTANCE_ID or "fenced by other" in said:
            raise FqnError(
                f"another worker joined as instance {settings.instance_id!r}: "
                "give each running worker its own --instance-id"
            )
        elif error.fatal() or error.code() == KafkaError._FATAL:
            raise FqnError(f"cannot stay in group {settings.group!r}: {error.str()}")
        else:
            diagnosis.raise_if_lasting(error, f"join group {settings.group!r}")
            if self._throttle.allows(error.code()):
                log.warning("group %s: %s", settings.group, error.str())
