"""Serves /metrics, /healthz and /readyz."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import TCPServer
from typing import Any

from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from fqn_worker.errors import FqnError
from fqn_worker.observe.health import Health


class Server(ThreadingHTTPServer):
    def __init__(self, host: str, port: int, registry: CollectorRegistry, health: Health) -> None:
        self.registry, self.health = registry, health
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host, port), _Handler)
        except OSError as error:
            raise FqnError(
                f"cannot serve metrics on {host}:{port}: {error.strerror}; "
                "choose another --metrics-port or --metrics-host"
            ) from None
        threading.Thread(target=self.serve_forever, name="http", daemon=True).start()

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer's own looks the host up in DNS, which can hang.

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A client that hangs up is no news."""


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 10

    def do_GET(self) -> None:
        health, path = self.server.health, self.path.partition("?")[0]
        if path == "/metrics":
            encode, kind = choose_encoder(self.headers.get("Accept", ""))
            self._answer(200, encode(self.server.registry), kind)
        elif path == "/healthz":
            self._verdict(health.alive, b"the loop has stalled\n")
        elif path == "/readyz":
            self._verdict(health.ready and health.alive, b"not in the group, or refused\n")
        else:
            self._answer(404, b"try /metrics, /healthz or /readyz\n")

    def log_message(self, format: str, *args: Any) -> None:
        """Probes and scrapes would drown the log."""

    def _verdict(self, good: bool, otherwise: bytes) -> None:
        self._answer(200 if good else 503, b"ok\n" if good else otherwise)

    def _answer(self, status: int, body: bytes, kind: str = "text/plain; charset=utf-8") -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)
