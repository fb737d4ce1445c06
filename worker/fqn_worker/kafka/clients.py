"""The configuration that every Kafka client of the worker is made from."""

import logging
import re
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeVar

import confluent_kafka
from confluent_kafka import Consumer, KafkaError, KafkaException, Producer

from fqn_worker.binding.client import Handle
from fqn_worker.errors import FqnError
from fqn_worker.kafka import diagnosis, plugin
from fqn_worker.kafka.msk_iam import IamTokens, NoToken
from fqn_worker.observe.logs import Throttle
from fqn_worker.settings import Settings

LIBRDKAFKA_VERSION: str = confluent_kafka.libversion()[0]

SOCKET_TIMEOUT: dict[str, Any] = {"socket.timeout.ms": 10_000}
"""The client's default would wait a minute for a broker that has gone silent."""

_RETRIES = 10
_NOTHING_WAS_SENT = re.compile(r"in state (INIT|DOWN|TRY_CONNECT|CONNECT)\b")

Client = TypeVar("Client")
Config = dict[str, Any]
Partition = tuple[str, int]

log = logging.getLogger(__name__)
_client_log = logging.getLogger("librdkafka")


def partition_name(partition: Partition) -> str:
    return "{}[{}]".format(*partition)


def fetch_metadata(client: Consumer | Producer, topics: Iterable[str]) -> None:
    """Left to itself, a client looks a new topic up a second later."""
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
        self.client_id = settings.properties.get("client.id", settings.instance_id or "fqn-worker")
        self._tokens = IamTokens(region) if (region := settings.msk_iam_region) else None
        self._throttle = Throttle(30)
        self._direct = settings.direct_client and plugin.can_bind()
        # librdkafka's log repeats its errors and warns of each property that is meant for
        # another kind of client, so it is shown only on request.
        verbose = "debug" in settings.kafka or settings.log_level == "debug"
        _client_log.setLevel(logging.DEBUG if verbose else logging.CRITICAL)

    def make(
        self,
        kind: Callable[[Config], Client],
        defaults: Config,
        fixed: Config,
        on_lost_request: Callable[[str], None] | None = None,
    ) -> Client:
        """The user's properties win over `defaults`, and `fixed` wins over theirs; None unsets.

        When the client is polled, `on_lost_request` hears of each timeout or disconnect that may
        have left a request on its way to the broker. The client retries those without a word.
        """
        config = {
            "bootstrap.servers": self.settings.brokers,
            "client.id": self.client_id,
            "reconnect.backoff.max.ms": 1000,
            "socket.keepalive.enable": True,
            **_long_enough_polls(self.settings.properties),
            **(self._tokens.config if self._tokens else {}),
            **defaults,
            **self.settings.properties,
            **fixed,
            "allow.auto.create.topics": self.embedded,
            "error_cb": self._hear,
            "logger": _ClientLog(self._warn, on_lost_request),
        }
        if on_lost_request:
            # Only at this level does it log every one, and not just the first in 30 s.
            contexts = ",".join(filter(None, (config.get("debug"), "broker")))
            config |= {"debug": contexts, "log_level": 7}
        return self._create(kind, {k: value for k, value in config.items() if value is not None})

    def make_with_handle(
        self,
        kind: Callable[[Config], Client],
        defaults: Config,
        fixed: Config,
        on_lost_request: Callable[[str], None] | None = None,
    ) -> tuple[Client, Handle | None]:
        """The same, and the client as C knows it, unless C cannot or may not call it."""
        if not self._direct:
            return self.make(kind, defaults, fixed, on_lost_request), None
        plugins = plugin.with_plugin(self.settings.properties.get(plugin.PROPERTY))
        client = self.make(kind, defaults, fixed | {plugin.PROPERTY: plugins}, on_lost_request)
        return client, Handle.of_last_client()

    def _create(self, kind: Callable[[Config], Client], config: Config) -> Client:
        retries = _RETRIES if self.connected else 0
        while True:
            try:
                if self._tokens:
                    self._tokens.current()  # The client would wait 10 s, and give no reason.
                return kind(config)
            except NoToken as error:
                if not retries:
                    raise
                failure: FqnError = error
            except (TypeError, ValueError) as error:
                raise FqnError(f"bad Kafka property: {error}") from None
            except KafkaException as error:
                failure = diagnosis.bad_property(error.args[0])
                if not (retries and diagnosis.concerns_tls_files(error.args[0])):
                    raise failure from None
            # Credentials that were sound at start are probably half way through their renewal.
            self._warn("credentials", f"{failure}; trying again")
            retries -= 1
            time.sleep(1)

    def _hear(self, error: KafkaError) -> None:
        self.errors = self.errors | {error.code(): error}  # A copy: other threads read it.
        self._warn(error.code(), error.str())

    def _warn(self, kind: object, message: str) -> None:
        if self.connected and self._throttle.allows(kind):
            log.warning("Kafka: %s", message)


def _long_enough_polls(properties: dict[str, str]) -> Config:
    """No consumer can be made whose session is longer than its poll interval, 5 minutes."""
    session = properties.get("session.timeout.ms", "")
    return {"max.poll.interval.ms": session} if session.isdecimal() and int(session) > 3e5 else {}


class _ClientLog:
    """Stands in for a client's logger: some failures are reported nowhere else."""

    def __init__(
        self, warn: Callable[[str, str], None], on_lost_request: Callable[[str], None] | None
    ) -> None:
        self._warn, self._on_lost_request = warn, on_lost_request

    def log(self, level: int, form: str, facility: str, client: str, message: str) -> None:
        if facility in ("FATAL", "TXNERR"):
            level = logging.DEBUG  # The worker reports these itself, and gets over most of them.
        _client_log.log(level, form, facility, client, message)
        if facility in ("REQTMOUT", "SESSTMOUT"):
            self._warn(facility, message.partition("]: ")[2] or message)
        lost = facility in ("FAIL", "REQTMOUT") and not _NOTHING_WAS_SENT.search(message)
        if lost and self._on_lost_request:
            self._on_lost_request(message)
