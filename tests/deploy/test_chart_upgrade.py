"""Upgrades in place: from the released chart, and to KEDA."""

import shutil
import subprocess

import pytest

from tests.deploy.chart import CHART, ROOT, render
from tests.deploy.cluster import installed, upgrade
from tests.support import released
from tests.support.data import skip_or_fail

pytestmark = pytest.mark.deploy_tools

IMMUTABLE = ("selector", "serviceName", "podManagementPolicy", "volumeClaimTemplates")
KEDA = {"keda": {"enabled": True}}


@pytest.fixture(scope="module")
def old_chart(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", released.COMMIT, "helm"], capture_output=True
    )
    if archive.returncode != 0:
        skip_or_fail("git cannot find the released chart; clone with the whole history")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder / "helm/fqn-worker"


@pytest.fixture(scope="module")
def reusing_values(old_chart, tmp_path_factory):
    """With --reuse-values, Helm puts the old chart's defaults in place of the new one's."""
    chart = shutil.copytree(CHART, tmp_path_factory.mktemp("reusing") / "fqn-worker")
    shutil.copy(old_chart / "values.yaml", chart)
    return chart


@pytest.mark.parametrize("values", ["minimal", "everything", "plain-extras"])
def test_the_released_values_give_the_same_resources_and_settings(
    old_chart, reusing_values, values
):
    def names(release):
        return {(m["kind"], m["metadata"]["name"]) for m in release.manifests}

    def rules(release):
        groups = [group for m in release.all("PrometheusRule") for group in m["spec"]["groups"]]
        return {r.get("alert"): (r.get("for"), r.get("labels")) for g in groups for r in g["rules"]}

    base = old_chart / f"ci/{values}-values.yaml"
    old = render(base=base, chart=old_chart)
    (settings,) = (
        m["data"]["config.yaml"] for m in old.all("ConfigMap") if "config.yaml" in m["data"]
    )
    for chart in (CHART, reusing_values):
        new = render(base=base, chart=chart)
        assert names(old) ^ names(new) == {("ConfigMap", "fqn-worker"), ("Pod", "fqn-worker-check")}
        before, after = (each.one("StatefulSet")["spec"] for each in (old, new))
        for field in (*IMMUTABLE, "replicas", "updateStrategy"):
            assert after.get(field) == before.get(field)
        kept = [line for line in new.config_text.splitlines() if not line.startswith("deployment:")]
        assert kept == settings.splitlines()
        assert rules(old).items() <= rules(new).items()


def test_the_released_pods_keep_their_settings_until_all_are_replaced(old_chart, tmp_path):
    live = installed(render({"config": {"threshold": 4}}, chart=old_chart))
    settings = live.one("ConfigMap")["data"]
    bad = {"config": {"timezone": "Mars/Olympus"}}

    first = upgrade(live, bad, tmp_path)
    assert first.config["timezone"] == "Mars/Olympus"
    assert first.one("ConfigMap")["data"] == settings

    live = installed(first)
    live.one("StatefulSet")["status"]["updateRevision"] = "stopped at its first pod"
    second = upgrade(live, {}, tmp_path)
    assert second.one("ConfigMap")["data"] == settings

    assert upgrade(installed(second), {}, tmp_path).all("ConfigMap") == []


def test_a_config_map_that_is_not_the_releases_is_left_alone(old_chart, tmp_path):
    live = installed(render(chart=old_chart))
    live.one("ConfigMap")["metadata"]["annotations"].clear()
    assert upgrade(live, {}, tmp_path).all("ConfigMap") == []


def test_turning_keda_on_keeps_the_running_count_then_and_later(tmp_path):
    turned_on = upgrade(installed(render({"replicaCount": 5})), KEDA, tmp_path)
    assert turned_on.one("StatefulSet")["spec"]["replicas"] == 5

    live = installed(turned_on)
    live.one("StatefulSet")["spec"]["replicas"] = 7
    assert upgrade(live, KEDA, tmp_path).one("StatefulSet")["spec"]["replicas"] == 7


def test_helm_never_claims_the_count_of_a_release_that_began_with_keda(old_chart, tmp_path):
    live = installed(render(KEDA, chart=old_chart))
    live.one("StatefulSet")["spec"]["replicas"] = 7
    assert "replicas" not in upgrade(live, KEDA, tmp_path).one("StatefulSet")["spec"]
