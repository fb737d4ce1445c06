"""What a trap can have the proxy do to a request. With `delivered`, the broker acts on it first."""

import threading
from dataclasses import dataclass

from tests.faults.protocol import read_frame, retriable_error, write_frame


@dataclass(frozen=True)
class Drop:
    """Reset the client's connection."""

    delivered: bool = False

    def apply(self, connection, request):
        if self.delivered:
            connection.deliver(request)
        connection.reset()


@dataclass(frozen=True)
class NeverAnswer:
    """Leave the connection open and silent. No later request on it reaches a trap or the broker."""

    delivered: bool = False

    def apply(self, connection, request):
        if self.delivered:
            connection.deliver(request)
        connection.ignore()


@dataclass(frozen=True)
class AnswerError:
    """Answer with an error, named as in Kafka's `Errors`; by default a retriable one.

    It is set on every topic or partition that the request names.
    """

    error: str | None = None
    delivered: bool = False

    def apply(self, connection, request):
        # The error response to Metadata is made from the real one, to keep its list of brokers.
        real = [connection.deliver(request)] if self.delivered or request.name == "Metadata" else []
        error = self.error or retriable_error(request.name)
        response = connection.proxy.tool.ask("error-response", error, request.data, *real)
        connection.respond(bytes.fromhex(response))


class Delay:
    """Hold the request on its live connection for so long, or until `release`."""

    def __init__(self, seconds=90.0):
        self._seconds, self._released = seconds, threading.Event()

    def release(self):
        self._released.set()

    def apply(self, connection, request):
        self._released.wait(self._seconds)
        connection.respond(connection.deliver(request))


class DeliverLate:
    """Reset the client's connection, and keep the request for `deliver`. It serves one request."""

    def __init__(self):
        self._held = threading.Event()

    def apply(self, connection, request):
        self._proxy, self._request = connection.proxy, request
        self._held.set()
        connection.reset()

    def deliver(self, seconds=30.0):
        """Hand it to the broker. Gives the names of the errors in the response, or None if none
        came in time. Called from a trap, it takes effect before the request that the trap sees.
        """
        assert self._held.wait(seconds), "no request was held"
        with self._proxy.connect_to_broker() as broker:
            write_frame(broker, self._request.data)
            broker.settimeout(seconds)
            try:
                response = read_frame(broker)
            except TimeoutError:
                return None
        return set(self._proxy.tool.ask("errors", self._request.data, response).split())
