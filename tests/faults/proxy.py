"""A loopback TCP proxy that shows each Kafka request to traps, to strike at an exact step."""

import select
import socket
import struct
import threading
from contextlib import contextmanager, suppress

from tests.faults.kafka_tool import KafkaTool
from tests.faults.protocol import Request, read_frame, request_names, write_frame
from tests.support.broker import LocalBroker


class Proxy:
    """A trap is a function of a Request that returns one of `actions`, or None to let it pass.

    It runs on the connection's thread before the broker gets the request, and may block. Like a
    broker, the proxy takes a connection's requests one at a time, which keeps the responses in
    order. Each request must expect one, so no producer may use `acks=0`.
    """

    def __init__(self):
        request_names()
        self.tool = KafkaTool()
        self._listener = socket.create_server(("127.0.0.1", 0), backlog=512)
        self.port = self._listener.getsockname()[1]
        self.broker_port = None
        self._traps, self._clients = [], set()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        for side in (self._listener, *self._clients.copy()):
            with suppress(OSError):
                side.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.tool.close()

    @contextmanager
    def trap(self, trap):
        """Set for the length of the block. Of several, the earliest that gives an action wins.

        What the trap or its action raises is raised here, lest it pass for a dropped connection.
        """
        entry = (trap, failures := [])
        self._traps.append(entry)
        try:
            yield trap
        finally:
            self._traps.remove(entry)
        if failures:
            raise failures[0]

    def connect_to_broker(self):
        return socket.create_connection(("127.0.0.1", self.broker_port))

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        self._clients.add(client)
        with suppress(OSError), client, self.connect_to_broker() as broker:
            connection = Connection(self, client, broker)
            while True:
                self._handle(connection, connection.next_request())
        self._clients.discard(client)

    def _handle(self, connection, request):
        for trap, failures in self._traps.copy():
            try:
                if action := trap(request):
                    return action.apply(connection, request)
            except OSError:
                raise
            except Exception as failure:
                failures.append(failure)
                connection.reset()
        return connection.respond(connection.deliver(request))


class Connection:
    """A client's connection, and the one to the broker that serves it. OSError ends both."""

    def __init__(self, proxy, client, broker):
        self.proxy, self._client, self._broker = proxy, client, broker
        self._readable = select.poll()
        for side in (client, broker):
            side.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._readable.register(side, select.POLLIN)

    def next_request(self):
        if self._broker.fileno() in dict(self._readable.poll()):
            raise ConnectionResetError("the broker closed the connection")
        return Request.parse(read_frame(self._client))

    def deliver(self, request):
        """The broker's response."""
        write_frame(self._broker, request.data)
        return read_frame(self._broker)

    def respond(self, response):
        write_frame(self._client, response)

    def ignore(self):
        """Discard all that the client sends, until it gives the connection up."""
        while True:
            read_frame(self._client)

    def reset(self):
        self._client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        raise ConnectionResetError("a trap reset the connection")


@contextmanager
def proxied_broker(directory, settings=None):
    """A broker of our own, and the proxy through which clients reach it."""
    proxy = Proxy()
    try:
        broker = LocalBroker(directory, settings, advertised_port=proxy.port)
        proxy.broker_port = broker.port
        with broker:
            proxy.tool.ask("ping")
            yield broker, proxy
    finally:
        proxy.close()
