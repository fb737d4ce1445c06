"""Questions for the broker. Each waits without blocking, and retries what may pass."""

import logging
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any

from confluent_kafka import (
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient, OffsetSpec

from fqn_worker.kafka import diagnosis
from fqn_worker.kafka.clients import Clients
from fqn_worker.observe.logs import Throttle
from fqn_worker.steps import Steps, pause

REQUEST_SECONDS = 5

Request = Callable[[AdminClient], Mapping[Any, Future[Any]]]

log = logging.getLogger(__name__)


class Admin:
    def __init__(self, clients: Clients) -> None:
        self.client: AdminClient = clients.make(AdminClient, {}, {})
        self._clients = clients
        self._throttle, self._renewals = Throttle(30), Throttle(1)

    def connect(self) -> Steps[None]:
        """Wait until a broker answers, for as long as the settings allow."""
        clients, settings = self._clients, self._clients.settings
        began = time.monotonic()
        while True:
            try:
                cluster = self.client.list_topics(timeout=1).cluster_id or ""
                break
            except KafkaException:
                self.poll()
            diagnosis.raise_if_rejected(clients.errors, settings.brokers)
            waited = time.monotonic() - began
            failure = diagnosis.unreachable(clients.errors, settings.brokers, round(waited))
            if 0 < settings.connect_timeout <= waited:
                raise failure
            if not settings.connect_timeout and self._throttle.allows("connect"):
                log.warning("%s; still trying", failure)
            yield
        self.poll()
        clients.connected, clients.embedded = True, cluster.startswith("mockCluster")
        if clients.embedded:
            self.renew()  # For one that has topics created.

    def renew(self) -> None:
        """A client never gives up a coordinator or a partition count that it has once learnt."""
        self.client = self._clients.make(AdminClient, {}, {})

    def poll(self) -> None:
        self.client.poll(0)

    def ask(self, doing: str, request: Request, *expected: int) -> Steps[Any]:
        """The answer to a request about one thing; None if it is one of the expected errors."""
        began = time.monotonic()
        while True:
            client = self.client  # Held, so that a renewal leaves this request alone.
            (future,) = request(client).values()
            while not future.done():
                yield
            try:
                return future.result()
            except KafkaException as failure:
                error: KafkaError = failure.args[0]
            if error.code() in expected:
                return None
            diagnosis.raise_if_lasting(error, doing)
            if time.monotonic() - began > 5 and self._throttle.allows(error.code()):
                log.warning("still waiting to %s: %s", doing, error.str())
            if client is self.client and self._renewals.allows(None):
                self.renew()
            yield from pause(0.1)

    def extent(self, topic: str, partition: int) -> Steps[tuple[int, int]]:
        """The first offset and the end, which lies past any open transaction."""
        low = yield from self._offset(topic, partition, OffsetSpec.earliest())
        high = yield from self._offset(topic, partition, OffsetSpec.latest())
        return low, high

    def _offset(self, topic: str, partition: int, which: OffsetSpec) -> Steps[int]:
        answer = yield from self.ask(
            f"read the offsets of topic {topic!r}",
            lambda client: client.list_offsets(
                {TopicPartition(topic, partition): which},
                isolation_level=IsolationLevel.READ_UNCOMMITTED,
                request_timeout=REQUEST_SECONDS,
            ),
        )
        return int(answer.offset)
