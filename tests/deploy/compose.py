"""The Compose file as Compose's own loader reads it, and the files that it mounts."""

import functools
import json
import subprocess
from pathlib import Path
from typing import Any

import yaml

from tests.deploy.chart import ROOT
from tests.support import tools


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
    config = _config("prometheus")
    config["rule_files"] = [str(mounted("prometheus", path)) for path in config["rule_files"]]
    return config


def alertmanager_config() -> dict[str, Any]:
    return _config("alertmanager")


def other_flags(service: str) -> list[str]:
    return [flag for flag in services()[service]["command"] if "--config.file" not in flag]


def _config(service: str) -> dict[str, Any]:
    flags = dict(flag.split("=") for flag in services()[service]["command"])
    return yaml.safe_load(mounted(service, flags["--config.file"]).read_text())
