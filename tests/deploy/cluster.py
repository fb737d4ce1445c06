"""A stand-in for Kubernetes' API that holds a few objects, for Helm's `lookup` to find."""

import json
from pathlib import Path

import pytest

from tests.deploy.chart import Manifest, Release, render
from tests.deploy.servers import JsonHandler, Loopback

_KINDS = {
    "v1": ["ConfigMap", "Pod", "Service", "ServiceAccount"],
    "apps/v1": ["StatefulSet"],
    "keda.sh/v1alpha1": ["ScaledObject"],
}
_OWNER = {"meta.helm.sh/release-name": "fqn-worker", "meta.helm.sh/release-namespace": "sensors"}


def installed(release: Release) -> Release:
    """Its objects as Helm leaves them in a cluster, once the rollout has ended."""
    objects = json.loads(json.dumps([m for m in release.manifests if m["kind"] != "Pod"]))
    for each in objects:
        each["metadata"].setdefault("annotations", {}).update(_OWNER)
    live = Release(objects)
    live.one("StatefulSet")["status"] = {"currentRevision": "a", "updateRevision": "a"}
    return live


def upgrade(live: Release, values: Manifest, directory: Path) -> Release:
    """What an upgrade would apply to a cluster that holds `live`."""
    with _Api(live) as api:
        kubeconfig = {
            "clusters": [{"name": "test", "cluster": {"server": api.url}}],
            "contexts": [{"name": "test", "context": {"cluster": "test"}}],
            "current-context": "test",
        }
        (path := directory / "kubeconfig").write_text(json.dumps(kubeconfig))
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("KUBECACHEDIR", str(directory / "cache"))
            flags = ["--dry-run=server", "--is-upgrade", "--disable-openapi-validation"]
            return render(values, *flags, f"--kubeconfig={path}")


def _root(version: str) -> str:
    return f"/apis/{version}" if "/" in version else f"/api/{version}"


class _Api(Loopback):
    def __init__(self, live: Release) -> None:
        super().__init__(_Reader)
        groups = [
            {"name": name, "versions": [{"groupVersion": f"{name}/{version}", "version": version}]}
            for name, version in (each.split("/") for each in _KINDS if "/" in each)
        ]
        self.documents: dict[str, Manifest] = {
            "/version": {"major": "1", "minor": "33", "gitVersion": "v1.33.0"},
            "/api": {"kind": "APIVersions", "versions": ["v1"]},
            "/apis": {"kind": "APIGroupList", "groups": groups},
        }
        for version, kinds in _KINDS.items():
            resources = [
                {"name": f"{kind.lower()}s", "kind": kind, "namespaced": True, "verbs": ["get"]}
                for kind in kinds
            ]
            self.documents[_root(version)] = {"groupVersion": version, "resources": resources}
        for each in live.manifests:
            place = f"{_root(each['apiVersion'])}/namespaces/{each['metadata']['namespace']}"
            self.documents[f"{place}/{each['kind'].lower()}s/{each['metadata']['name']}"] = each


class _Reader(JsonHandler):
    server: _Api

    def do_GET(self) -> None:
        if document := self.server.documents.get(self.path.partition("?")[0]):
            self.reply(200, document)
        else:
            status = {"apiVersion": "v1", "kind": "Status", "status": "Failure"}
            self.reply(404, status | {"reason": "NotFound", "code": 404})
