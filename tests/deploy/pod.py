"""Runs a rendered pod as the kubelet would, with a folder in place of the container's root."""

import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from tests.deploy.chart import MINIMAL, Manifest, render
from tests.support.broker import free_port
from tests.support.site import Site
from tests.support.worker import WorkerProcess

Secrets = Mapping[str, Mapping[str, str]]
"""Each Secret's keys and values, by its name."""


class Container(WorkerProcess):
    """The image's entry point with these arguments and variables, and nothing added to them."""

    def __init__(self, arguments: list[str], variables: dict[str, str], log: Path, port: int = 0):
        self.log_path, self._port = log, port
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("FQN_")}
        with log.open("wb") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "fqn_worker", *arguments],
                env=inherited | variables,
                stdout=output,
                stderr=output,
            )

    def get(self, path: str) -> tuple[int | None, str]:
        """No status until the port is open."""
        try:
            return super().get(path)
        except OSError:
            return None, ""


class Pod(Container):
    """One pod of a release that works on the site's topics. The site kills it in the end."""

    def __init__(
        self,
        site: Site,
        values: Manifest | None = None,
        secrets: Secrets | None = None,
        ordinal: int = 0,
        base: Path = MINIMAL,
        namespace: str = "sensors",
    ) -> None:
        values, self._secrets = values or {}, secrets or {}
        ours = {"input_topic": site.input, "output_topic": site.output, "group": site.group}
        ours |= {"metrics_host": "127.0.0.1", "metrics_port": (port := free_port())}
        self.release = render(
            {
                **values,
                "kafka": {"brokers": site.brokers, **values.get("kafka", {})},
                "config": {**ours, **values.get("config", {})},
            },
            base=base,
            namespace=namespace,
        )
        self.name, self._manifest = self._choose(ordinal)
        self._root = site.directory / f"{site.group}-{len(site.workers)}-{self.name}"
        (self._container,) = self._manifest["spec"]["containers"]
        self.update_secrets(self._secrets)
        variables = {entry["name"]: self._value(entry) for entry in self._container["env"]}
        # The chart turns service links off, but a webhook or an edited chart may not.
        variables |= service_links("fqn-worker", port) | service_links("fqn-kafka", 9092)
        arguments = [self._inside(argument) for argument in self._container["args"]]
        super().__init__(arguments, variables, self._root.with_suffix(".log"), port)
        site.workers.append(self)

    def update_secrets(self, secrets: Secrets) -> None:
        """The kubelet rewrites the mounted files, and leaves the process alone."""
        self._secrets = secrets
        for mount in self._container["volumeMounts"]:
            self._mount(mount)

    def passes(self, probe: str) -> bool:
        return self.get(self._container[probe]["httpGet"]["path"])[0] == 200

    def wait_for_probe(self, probe: str) -> "Pod":
        self.wait_until(lambda: self.passes(probe), probe)
        return self

    def _choose(self, ordinal: int) -> tuple[str, Manifest]:
        """Its name, and its metadata and spec."""
        workers = self.release.one("StatefulSet")["metadata"]["name"]
        return f"{workers}-{ordinal}", self.release.template

    def _inside(self, text: str) -> str:
        for mount in self._container["volumeMounts"]:
            text = text.replace(mount["mountPath"], f"{self._root}{mount['mountPath']}")
        return text

    def _mount(self, mount: Manifest) -> None:
        (volume,) = (v for v in self._manifest["spec"]["volumes"] if v["name"] == mount["name"])
        if "downwardAPI" in volume:
            files = {
                item["path"]: self._inside(self._field(item["fieldRef"]["fieldPath"]))
                for item in volume["downwardAPI"]["items"]
            }
        else:
            files = {
                item["path"]: self._secrets[source["secret"]["name"]][item["key"]]
                for source in volume["projected"]["sources"]
                for item in source["secret"]["items"]
            }
        folder = Path(self._inside(mount["mountPath"]))
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text)

    def _value(self, entry: Manifest) -> str:
        match entry:
            case {"valueFrom": {"fieldRef": {"fieldPath": path}}}:
                return self._field(path)
            case {"valueFrom": {"secretKeyRef": {"name": name, "key": key}}}:
                return self._secrets[name][key]
        return self._inside(entry["value"])

    def _field(self, path: str) -> str:
        annotations = self._manifest["metadata"]["annotations"]
        fields = {f"metadata.annotations['{key}']": text for key, text in annotations.items()}
        return {"metadata.name": self.name, **fields}[path]


class CheckPod(Pod):
    """The pod that `helm test` starts."""

    def _choose(self, ordinal: int) -> tuple[str, Manifest]:
        manifest = self.release.one("Pod")
        return manifest["metadata"]["name"], manifest


def service_links(service: str, port: int) -> dict[str, str]:
    """The variables that Kubernetes gives every pod for a Service in its namespace."""
    name, host = service.upper().replace("-", "_"), "127.0.0.1"
    link = f"{name}_PORT_{port}_TCP"
    return {
        f"{name}_SERVICE_HOST": host,
        f"{name}_SERVICE_PORT": str(port),
        f"{name}_SERVICE_PORT_METRICS": str(port),
        f"{name}_PORT": f"tcp://{host}:{port}",
        link: f"tcp://{host}:{port}",
        f"{link}_PROTO": "tcp",
        f"{link}_PORT": str(port),
        f"{link}_ADDR": host,
    }
