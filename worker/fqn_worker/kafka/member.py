"""One consumer in the group.

It never fetches: its partitions stay paused, and a Fetcher reads them. So a rebalance cannot move a
read position or arrive in the middle of a batch.
"""

import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field

from confluent_kafka import OFFSET_END, Consumer, KafkaError, KafkaException, TopicPartition

from fqn_worker.kafka import ownership
from fqn_worker.kafka.client_thread import GRACE_SECONDS, ClientThread, kafka_errors
from fqn_worker.kafka.clients import SOCKET_TIMEOUT, Clients, Config, Partition
from fqn_worker.settings import Settings
from fqn_worker.steps import UNLOGGED, Steps, until

LEAVE_SECONDS = 2

Membership = object
"""Shown to the broker with each commit, so that a worker that has been replaced is refused."""


@dataclass(frozen=True, slots=True)
class Assigned:
    partitions: set[Partition]


@dataclass(frozen=True, slots=True)
class Revoked:
    """The rebalance goes no further until `released` is set."""

    partitions: set[Partition]
    lost: bool
    """Whether others may have them already."""
    released: threading.Event = field(default_factory=threading.Event)


def uses_classic_protocol(settings: Settings) -> bool:
    return settings.properties.get("group.protocol", "classic") == "classic"


def session_seconds(settings: Settings) -> float:
    """A static member's session must outlast its restart; another's only delays takeover.

    Under KIP-848 it is the broker's to set, and 45 s unless it does.
    """
    usual = 15_000 if uses_classic_protocol(settings) and not settings.instance_id else 45_000
    return int(settings.properties.get("session.timeout.ms", usual)) / 1000


class Member:
    def __init__(
        self, clients: Clients, topics: list[str], overrides: Config | None = None
    ) -> None:
        self._clients, self._overrides = clients, overrides or {}
        self.topics = topics
        self.events: deque[Assigned | Revoked | KafkaError] = deque()
        self.lost_join_at: float | None = None
        """When a request to join was last given up, of which a copy may yet reach the broker."""
        self.id: str | None = None
        """The member id under which it holds its partitions."""
        self.own_id: str | None = None
        """Under KIP-848: the member id, which the client makes up and keeps."""
        self._held: set[Partition] = set()
        self._started = threading.Event()
        self._thread = ClientThread(
            "group", self._subscribed, poll=self._poll, period=0.2, finish=Consumer.close
        )
        self._started.set()

    def check(self) -> None:
        self._thread.check()

    def membership(self) -> Membership | None:
        """None if it is out of the group. This blocks, so it is not for the loop's thread.

        After its session ends the client reports no member id, and the broker takes such a commit
        unchecked. Under a new id it may be given partitions that others have had meanwhile.
        """

        def current(consumer: Consumer) -> Membership | None:
            membership = consumer.consumer_group_metadata()
            return membership if self.id and consumer.memberid() == self.id else None

        with suppress(TimeoutError):
            return self._thread.submit(current).result(GRACE_SECONDS)
        return None

    def rebalance(self) -> None:
        """Make the group share out its partitions again. Unsubscribing ends a static membership."""
        self._thread.submit(Consumer.unsubscribe)
        self._thread.submit(self._subscribe)

    def subscribe(self, topics: list[str]) -> None:
        """The partitions of the topics that stay are kept."""
        self.topics = topics
        self._thread.submit(self._subscribe)

    def unsubscribe(self) -> None:
        self._thread.submit(Consumer.unsubscribe)

    def close(self) -> None:
        self._thread.close()

    def leave(self) -> Steps[None]:
        """Close, and give the broker a moment to hear of it."""
        self.close()
        yield from until(lambda: not self._thread.is_alive(), UNLOGGED, LEAVE_SECONDS)

    def _subscribed(self) -> Consumer:
        self._started.wait()
        settings = self._clients.settings
        defaults = SOCKET_TIMEOUT | {"topic.metadata.refresh.interval.ms": 15_000}
        fixed: Config = {"group.id": settings.group, "enable.auto.commit": False}
        fixed["group.instance.id"] = settings.instance_id
        client_id = self._clients.client_id + ownership.ROUTING * settings.repartition
        fixed["client.id"] = ownership.signed(client_id, settings.deployment)
        if uses_classic_protocol(settings):
            fixed["partition.assignment.strategy"] = "cooperative-sticky"
            defaults["session.timeout.ms"] = round(1000 * session_seconds(settings))
            defaults["heartbeat.interval.ms"] = 1000
        elif settings.repartition:
            # The default evens out partitions of any topic, and may give one worker all windows.
            defaults["group.remote.assignor"] = "range"
        listener = self._on_lost_request if settings.instance_id else None
        consumer = self._clients.make(Consumer, defaults, fixed | self._overrides, listener)
        self.own_id = consumer.memberid()
        self._subscribe(consumer)
        return consumer

    def _subscribe(self, consumer: Consumer) -> None:
        consumer.subscribe(
            self.topics,
            on_assign=self._on_assign,
            on_revoke=lambda _, given: self._revoke(self._ours(given), lost=False),
            on_lost=lambda _, given: self._revoke(self._ours(given), lost=True),
        )

    def _poll(self, consumer: Consumer) -> None:
        try:
            with kafka_errors():
                while (message := consumer.poll(0)) is not None:
                    if error := message.error():
                        raise KafkaException(error)
        except KafkaException as failure:
            self.events.append(failure.args[0])

    def _on_assign(self, consumer: Consumer, given: list[TopicPartition]) -> None:
        if self._thread.closed:
            return
        consumer.incremental_assign(
            [TopicPartition(p.topic, p.partition, OFFSET_END) for p in given]
        )
        consumer.pause(given)
        partitions = self._ours(given)
        if (member_id := consumer.memberid()) != self.id and self._held:
            # The client announces no loss if its session ends in the middle of a rebalance.
            partitions |= self._held
            self._revoke(set(self._held), lost=True)
        self.id = member_id
        self._held |= partitions
        self.events.append(Assigned(partitions))

    def _revoke(self, partitions: set[Partition], lost: bool) -> None:
        if lost:
            self.id = None
        self._held -= partitions
        self.events.append(revoked := Revoked(partitions, lost))
        self._thread.serve_until(revoked.released)

    def _ours(self, given: list[TopicPartition]) -> set[Partition]:
        """A static member is handed what its predecessor had, even of other topics."""
        partitions = {(p.topic, p.partition) for p in given}
        return {each for each in partitions if each[0] in self.topics or each in self._held}

    def _on_lost_request(self, message: str) -> None:
        if self.id is None and "GroupCoordinator" in message:
            self.lost_join_at = time.monotonic()
