"""The Compose file as Compose's own loader reads it, and its Prometheus as a local process."""

import functools
import json
import subprocess
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path
from typing import Any, Self

import yaml

from tests.deploy.chart import ROOT
from tests.support import tools
from tests.support.broker import free_port
from tests.support.worker import wait_for

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@functools.cache
def services() -> dict[str, Any]:
    """Fails for a file that `docker compose` would refuse."""
    command = [tools.or_skip(tools.compose_loader), "-format=json", "compose.yaml"]
    output = subprocess.check_output(command, cwd=ROOT / "deploy", text=True)
    return json.loads(output)["services"]


def mounted(service: str, path: str) -> Path:
    """The file in the checkout that the service sees at `path`."""
    for volume in services()[service]["volumes"]:
        if Path(path).is_relative_to(volume["target"]):
            return ROOT / "deploy" / volume["source"] / Path(path).relative_to(volume["target"])
    raise LookupError(f"{service} has nothing mounted at {path}")


def prometheus_config() -> dict[str, Any]:
    """The stack's, with its rule files where they are in the checkout."""
    flags = dict(flag.split("=") for flag in services()["prometheus"]["command"])
    config = yaml.safe_load(mounted("prometheus", flags["--config.file"]).read_text())
    config["rule_files"] = [str(mounted("prometheus", path)) for path in config["rule_files"]]
    return config


class Prometheus:
    """The stack's Prometheus, but quicker, and scraping a worker on loopback."""

    def __init__(self, directory: Path, worker_port: int) -> None:
        config = prometheus_config()
        config["global"] = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
        (job,) = config["scrape_configs"]
        del job["dns_sd_configs"]
        job["static_configs"] = [{"targets": [f"127.0.0.1:{worker_port}"]}]
        (directory / "prometheus.yaml").write_text(yaml.safe_dump(config))
        self._address = f"127.0.0.1:{free_port()}"
        self._log = directory / "prometheus.log"
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [
                    tools.or_skip(tools.prometheus),
                    *(flag for flag in services()["prometheus"]["command"] if "config" not in flag),
                    f"--config.file={directory / 'prometheus.yaml'}",
                    f"--storage.tsdb.path={directory / 'tsdb'}",
                    f"--web.listen-address={self._address}",
                ],
                cwd=directory,
                stdout=log,
                stderr=log,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()

    def wait_ready(self) -> None:
        wait_for(lambda: "Server is ready" in self._log.read_text(), self._log.read_text)

    def ask(self, endpoint: str, **parameters: object) -> Any:
        url = f"http://{self._address}/api/v1/{endpoint}?{urllib.parse.urlencode(parameters)}"
        try:
            with _DIRECT.open(url, timeout=30) as response:
                return json.load(response)["data"]
        except urllib.error.HTTPError as error:
            raise AssertionError(f"{parameters}: {error.read().decode()}") from None

    def query(self, expression: str) -> list[dict[str, Any]]:
        return self.ask("query", query=expression)["result"]
