"""Prometheus, Alertmanager and a webhook, as local servers on loopback."""

import json
import subprocess
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Sequence
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any, Self

import yaml

from tests.support import tools
from tests.support.broker import free_port
from tests.support.worker import wait_for

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class _Server:
    def __init__(self, program: str, directory: Path, config: dict, flags: Sequence[str]) -> None:
        """It keeps its data in a new folder of `directory`, where it is started."""
        folder = directory / Path(program).name
        folder.mkdir()
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        self.address, self._log = f"127.0.0.1:{free_port()}", folder / "log"
        command = [program, "--config.file=config.yaml", f"--web.listen-address={self.address}"]
        with self._log.open("wb") as log:
            self._process = subprocess.Popen([*command, *flags], cwd=folder, stdout=log, stderr=log)

    def __enter__(self) -> Self:
        try:
            wait_for(self._is_ready, self._log.read_text)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()

    def _is_ready(self) -> bool:
        assert self._process.poll() is None, self._log.read_text()
        try:
            return bool(self._get("-/ready"))
        except OSError:
            return False

    def _get(self, path: str) -> bytes:
        with _DIRECT.open(f"http://{self.address}/{path}", timeout=30) as response:
            return response.read()


class Alertmanager(_Server):
    def __init__(self, directory: Path, config: dict) -> None:
        flags = ["--storage.path=data", "--cluster.listen-address="]
        super().__init__(tools.or_skip(tools.alertmanager), directory, config, flags)

    def alerts(self) -> list[dict[str, Any]]:
        return json.loads(self._get("api/v2/alerts"))


class Prometheus(_Server):
    def __init__(self, directory: Path, config: dict, flags: Sequence[str] = ()) -> None:
        flags = ["--storage.tsdb.path=data", *flags]
        super().__init__(tools.or_skip(tools.prometheus), directory, config, flags)

    def ask(self, endpoint: str, **parameters: object) -> Any:
        try:
            answer = self._get(f"api/v1/{endpoint}?{urllib.parse.urlencode(parameters)}")
        except urllib.error.HTTPError as error:
            raise AssertionError(f"{parameters}: {error.read().decode()}") from None
        return json.loads(answer)["data"]

    def query(self, expression: str) -> list[dict[str, Any]]:
        return self.ask("query", query=expression)["result"]


class Loopback(HTTPServer):
    """Serves from a thread while it is entered."""

    def __init__(self, handler: type[BaseHTTPRequestHandler]) -> None:
        super().__init__(("127.0.0.1", 0), handler)
        self.url = f"http://127.0.0.1:{self.server_port}"

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()


class JsonHandler(BaseHTTPRequestHandler):
    def reply(self, status: int, document: object) -> None:
        body = json.dumps(document).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        """A test's output has no use for it."""


class Webhook(Loopback):
    def __init__(self) -> None:
        super().__init__(_Receiver)
        self.alerts: list[dict[str, Any]] = []
        """As Alertmanager sent them, each with the monotonic time when it was `received`."""


class _Receiver(JsonHandler):
    server: Webhook

    def do_POST(self) -> None:
        notification = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.alerts += [a | {"received": time.monotonic()} for a in notification["alerts"]]
        self.reply(200, {})
