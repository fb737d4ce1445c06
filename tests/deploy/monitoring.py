"""The dashboards and alerts as data, and Prometheus's own checker."""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path

import yaml

from tests.deploy.chart import CHART
from tests.support import tools

ALERTS_FILE = CHART / "files/alerts.yaml"
ALERTS = {
    rule["alert"]: rule
    for group in yaml.safe_load(ALERTS_FILE.read_text())["groups"]
    for rule in group["rules"]
}
DASHBOARDS = {
    path.stem: json.loads(path.read_text())
    for path in sorted((CHART / "files/dashboards").glob("*.json"))
}


def panel_queries() -> Iterator[tuple[str, dict]]:
    """Every query of every panel, after a name for it."""
    for name, dashboard in DASHBOARDS.items():
        for panel in dashboard["panels"]:
            for target in panel.get("targets", []):
                yield f"{name}: {panel['title']}: {target['legendFormat']}", target


def promtool(*arguments: str | Path, stdin: str = "") -> str:
    command = [tools.or_skip(tools.promtool), *arguments]
    result = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr
