"""The configuration that every Kafka client of the worker is made from."""

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeVar

import confluent_kafka
from confluent_kafka import Consumer, KafkaError, KafkaException, Producer

from fqn_worker.errors import FqnError
from fqn_worker.kafka import diagnosis
from fqn_worker.observe.logs import Throttle
from fqn_worker.settings import Settings

LIBRDKAFKA_VERSION: str = confluent_kafka.libversion()[0]

Client = TypeVar("Client")
Config = dict[str, Any]

log = logging.getLogger(__name__)


def introduce(client: Consumer | Producer, topics: Iterable[str]) -> None:
    """Fetch metadata now. Left to itself, a client looks a new topic up a second later."""
    with suppress(KafkaException):
        for topic in topics:
            client.list_topics(topic, timeout=1)


class Clients:
    """Makes clients, and hears the errors that they report in the background."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.errors: dict[int, KafkaError] = {}
        """The latest error of each kind."""
        self.connected = False
        """Until it is, errors are only collected, so that a failed start gives one line."""
        self.embedded = False
        """Whether this is librdkafka's mock cluster, which creates topics by itself."""
        self._throttle = Throttle(30)
        # librdkafka's log repeats its errors and warns of each property that is meant for
        # another kind of client, so it is shown only on request.
        self._client_log = logging.getLogger("librdkafka")
        verbose = "debug" in settings.kafka or settings.log_level == "debug"
        self._client_log.setLevel(logging.DEBUG if verbose else logging.CRITICAL)

    def make(self, kind: Callable[[Config], Client], defaults: Config, fixed: Config) -> Client:
        """The user's properties win over `defaults`, and `fixed` wins over theirs."""
        config = {
            "bootstrap.servers": self.settings.brokers,
            "client.id": self.settings.instance_id or "fqn-worker",
            "reconnect.backoff.max.ms": 1000,
            "socket.keepalive.enable": True,
            **defaults,
            **self.settings.properties,
            **fixed,
            "allow.auto.create.topics": self.embedded,
            "error_cb": self._hear,
            "logger": self._client_log,
        }
        try:
            return kind(config)
        except KafkaException as error:
            raise diagnosis.bad_property(error.args[0]) from None
        except (TypeError, ValueError) as error:
            raise FqnError(f"bad Kafka property: {error}") from None

    def _hear(self, error: KafkaError) -> None:
        self.errors[error.code()] = error
        if self.connected and self._throttle.allows(error.code()):
            log.warning("Kafka: %s", error.str())
