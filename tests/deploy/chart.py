"""Renders the chart with the real Helm."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from tests.support import tools

ROOT = Path(__file__).resolve().parents[2]
CHART = ROOT / "helm" / "fqn-worker"
VALUE_SETS = [*sorted((CHART / "ci").glob("*-values.yaml")), ROOT / "deploy/strimzi/values.yaml"]
MINIMAL = CHART / "ci/minimal-values.yaml"
EVERYTHING = CHART / "ci/everything-values.yaml"
MSK = CHART / "ci/msk-values.yaml"
PLAIN_EXTRAS = CHART / "ci/plain-extras-values.yaml"

CUSTOM_KINDS = {"ServiceMonitor", "PrometheusRule", "ScaledObject", "TriggerAuthentication"}

Manifest = dict[str, Any]


class RefusedError(Exception):
    """Helm refused the values. The message is what it printed."""


class _StrictLoader(yaml.CSafeLoader):
    """Refuses a key that is given twice, as Kubernetes does."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        keys = [key.value for key, _ in node.value]
        assert len(keys) == len(set(keys)), f"a key is given twice among {keys}"
        return super().construct_mapping(node, deep)


@dataclass(frozen=True)
class Release:
    manifests: list[Manifest]

    def all(self, kind: str) -> list[Manifest]:
        return [manifest for manifest in self.manifests if manifest["kind"] == kind]

    def one(self, kind: str) -> Manifest:
        (manifest,) = self.all(kind)
        return manifest

    @property
    def template(self) -> Manifest:
        return self.one("StatefulSet")["spec"]["template"]

    @property
    def pod(self) -> Manifest:
        return self.template["spec"]

    @property
    def container(self) -> Manifest:
        (container,) = self.pod["containers"]
        return container

    @property
    def config_text(self) -> str:
        return self.template["metadata"]["annotations"]["fqn-worker/config"]

    @property
    def config(self) -> Manifest:
        return yaml.safe_load(self.config_text)


def helm(*arguments: str | Path, stdin: str = "") -> str:
    command = [tools.or_skip(tools.helm), *arguments]
    result = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=120)
    if result.returncode != 0:
        raise RefusedError(result.stdout + result.stderr)
    return result.stdout


def render(
    values: Manifest | None = None,
    *flags: str,
    base: Path = MINIMAL,
    name: str = "fqn-worker",
    namespace: str = "sensors",
    chart: Path = CHART,
) -> Release:
    """The release that `values`, then `flags`, give on top of the file `base`."""
    arguments = ["template", name, chart, "--namespace", namespace, "-f", base, "-f", "-", *flags]
    output = helm(*arguments, stdin=json.dumps(values or {}, ensure_ascii=False))
    return Release([manifest for manifest in yaml.load_all(output, _StrictLoader) if manifest])
