"""A loopback TCP proxy that reads Kafka's request headers, to strike at an exact step."""

import socket
import struct
import threading
from contextlib import suppress
from enum import Enum, IntEnum


class Api(IntEnum):
    FETCH = 1
    LIST_OFFSETS = 2
    ADD_OFFSETS_TO_TXN = 25
    END_TXN = 26
    TXN_OFFSET_COMMIT = 28


class Verdict(Enum):
    PASS = "pass"
    LOSE_REQUEST = "lose the request"
    LOSE_RESPONSE = "lose the response"


class Proxy:
    """`trap(client_id, api)` sees every request before the broker does, and returns a Verdict."""

    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.broker_port = None
        self.trap = None
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        _hang_up(self._listener)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        with (
            suppress(OSError),
            client,
            socket.create_connection(("127.0.0.1", self.broker_port)) as broker,
        ):
            for side in (client, broker):
                side.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            deaf = threading.Event()
            responses = threading.Thread(target=_relay, args=(broker, client, deaf), daemon=True)
            responses.start()
            with suppress(OSError):
                self._requests(client, broker, deaf)
            if deaf.is_set():
                responses.join(10)
            _hang_up(client, broker)
            responses.join()

    def _requests(self, client, broker, deaf):
        with client.makefile("rb") as stream:
            while len(prefix := stream.read(4)) == 4:
                request = stream.read(size := int.from_bytes(prefix))
                if len(request) < size:
                    return
                api, _, _, length = struct.unpack_from(">hhih", request)
                trap = self.trap
                verdict = trap(request[10 : 10 + length].decode(), api) if trap else Verdict.PASS
                if verdict is Verdict.LOSE_REQUEST:
                    return
                if verdict is Verdict.LOSE_RESPONSE:
                    deaf.set()
                broker.sendall(prefix + request)
                if deaf.is_set():
                    return


def _relay(broker, client, deaf):
    with suppress(OSError):
        while (data := broker.recv(1 << 18)) and not deaf.is_set():
            client.sendall(data)
    _hang_up(client, broker)


def _hang_up(*sockets):
    for side in sockets:
        with suppress(OSError):
            side.shutdown(socket.SHUT_RDWR)
