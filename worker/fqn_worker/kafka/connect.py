"""Finds out whether the brokers can be reached, and whether they let the worker in."""

import logging
import math
import time

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from fqn_worker.kafka import diagnosis
from fqn_worker.kafka.client_thread import GRACE_SECONDS, REQUEST_SECONDS, ClientThread
from fqn_worker.kafka.clients import Clients
from fqn_worker.observe.logs import Throttle
from fqn_worker.steps import UNLOGGED, Steps

_FIRST_TRIES, _MOST_TRIES = 4, 16
"""Seconds until a client is replaced: it may be stuck, or its handshake only slow."""

log = logging.getLogger(__name__)


def connect(clients: Clients, seconds: float) -> Steps[None]:
    """Wait until a broker answers a new client; for ever if `seconds` is 0. Raises FqnError."""
    brokers, began, throttle = clients.settings.brokers, time.monotonic(), Throttle(30)
    properties = clients.settings.properties
    if not clients.settings.msk_iam_region:
        diagnosis.raise_without_token_source(properties)
    tries = _FIRST_TRIES
    while True:
        probe = ClientThread("probe", lambda: clients.make(AdminClient, {}, {}))
        try:
            for _ in range(tries):
                if (cluster := (yield from _cluster_id(probe))) is not None:
                    clients.connected, clients.errors = True, {}
                    clients.embedded = cluster.startswith("mockCluster")
                    return
                if refusal := diagnosis.refusal(clients.errors, brokers):
                    raise refusal
                waited = time.monotonic() - began
                failure = diagnosis.unreachable(clients.errors, brokers, round(waited), properties)
                if 0 < seconds <= waited:
                    raise failure
                # A wait that will soon end in that error says nothing, so that there is one line.
                long_wait = REQUEST_SECONDS < waited < (seconds or math.inf) - REQUEST_SECONDS
                if long_wait and throttle.allows(None):
                    log.warning("%s; still trying", failure)
        finally:
            probe.close()
        tries = min(2 * tries, _MOST_TRIES)


def _cluster_id(probe: ClientThread[AdminClient]) -> Steps[str | None]:
    def ask(client: AdminClient) -> str:
        try:
            return client.list_topics(timeout=1).cluster_id or ""
        finally:
            client.poll(0)

    try:
        return (yield from probe.call(ask, UNLOGGED, 1 + GRACE_SECONDS))
    except KafkaException:
        return None
