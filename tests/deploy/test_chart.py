"""What the chart renders: valid, locked down, and wired together."""

import functools
from pathlib import Path

import kubernetes_validate
import pytest
import yaml

from fqn_worker.version import VERSION
from tests.deploy.chart import CHART, EVERYTHING, PLAIN_EXTRAS, VALUE_SETS, Release, helm, render

pytestmark = pytest.mark.deploy_tools

each_value_set = pytest.mark.parametrize("values", VALUE_SETS, ids=lambda path: path.stem)
CUSTOM_KINDS = {"ServiceMonitor", "PrometheusRule", "ScaledObject", "TriggerAuthentication"}


@functools.cache
def rendered(values: Path) -> Release:
    return render(base=values)


@each_value_set
def test_strict_lint_passes(values):
    assert "0 chart(s) failed" in helm("lint", "--strict", CHART, "-f", values)


@each_value_set
@pytest.mark.parametrize("kubernetes", ["1.27", "1.37"])
def test_resources_match_the_kubernetes_schemas(values, kubernetes):
    for manifest in rendered(values).manifests:
        if manifest["kind"] not in CUSTOM_KINDS:
            assert kubernetes_validate.validate(manifest, kubernetes, strict=True) == kubernetes


def test_the_default_needs_no_operator():
    kinds = sorted(manifest["kind"] for manifest in render().manifests)
    assert kinds == ["ConfigMap", "Service", "ServiceAccount", "StatefulSet"]


def test_the_value_sets_use_every_template():
    output = helm("template", CHART, "-f", EVERYTHING)
    for template in (CHART / "templates").glob("*.yaml"):
        assert f"# Source: fqn-worker/templates/{template.name}" in output


def test_the_default_image_is_this_version():
    assert render().container["image"] == f"fqn-worker:{VERSION}"


@each_value_set
def test_the_pod_meets_the_restricted_standard(values):
    pod, container = rendered(values).pod, rendered(values).container
    assert pod["securityContext"]["runAsNonRoot"] is True
    assert pod["securityContext"]["runAsUser"] > 0
    assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
    assert container["securityContext"] == {
        "allowPrivilegeEscalation": False,
        "readOnlyRootFilesystem": True,
        "capabilities": {"drop": ["ALL"]},
    }
    assert not {"hostNetwork", "hostPID", "hostIPC"} & pod.keys()
    assert not any("hostPort" in port for port in container["ports"])
    for volume in pod["volumes"]:
        assert volume.keys() <= {"name", "configMap", "projected", "secret", "emptyDir"}
    assert pod["automountServiceAccountToken"] is False


def test_every_selector_finds_what_it_is_for():
    release = rendered(EVERYTHING)
    service = release.one("Service")
    for selector in (
        release.one("StatefulSet")["spec"]["selector"]["matchLabels"],
        service["spec"]["selector"],
        release.one("PodDisruptionBudget")["spec"]["selector"]["matchLabels"],
        release.one("NetworkPolicy")["spec"]["podSelector"]["matchLabels"],
        release.pod["topologySpreadConstraints"][0]["labelSelector"]["matchLabels"],
    ):
        assert selector["app.kubernetes.io/instance"] == "fqn-worker"
        assert selector.items() <= release.template["metadata"]["labels"].items()
    monitor = release.one("ServiceMonitor")["spec"]
    assert monitor["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
    assert release.one("StatefulSet")["spec"]["serviceName"] == service["metadata"]["name"]


def test_one_port_is_served_probed_scraped_and_allowed():
    release = rendered(EVERYTHING)
    (port,) = release.container["ports"]
    (served,) = release.one("Service")["spec"]["ports"]
    (allowed,) = release.one("NetworkPolicy")["spec"]["ingress"][0]["ports"]
    assert release.config["metrics_port"] == port["containerPort"] == allowed["port"] == 9000
    assert served["targetPort"] == port["name"]
    assert release.one("ServiceMonitor")["spec"]["endpoints"][0]["port"] == served["name"]
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        assert release.container[probe]["httpGet"]["port"] == port["name"]


def test_the_standard_values_reach_the_pod():
    given, release = yaml.safe_load(EVERYTHING.read_text()), rendered(EVERYTHING)
    for name in (
        "imagePullSecrets",
        "priorityClassName",
        "nodeSelector",
        "tolerations",
        "affinity",
    ):
        assert release.pod[name] == given[name]
    assert given["extraEnv"][0] in release.container["env"]
    assert given["extraEnvFrom"] == release.container["envFrom"]
    assert given["extraVolumes"][0] in release.pod["volumes"]
    assert given["extraVolumeMounts"][0] in release.container["volumeMounts"]
    assert release.container["image"].startswith("registry.example.com/fqn-worker:1.0@sha256:")
    for manifest in release.manifests:
        assert manifest["metadata"]["labels"]["team"] == "sensors"
        is_dashboard = "grafana_dashboard" in manifest["metadata"]["labels"]
        assert manifest["metadata"]["namespace"] == ("monitoring" if is_dashboard else "plant")


def test_a_long_release_name_leaves_room_for_the_revision_label():
    name = render(name="x" * 53).one("StatefulSet")["metadata"]["name"]
    assert len(f"{name}-0123456789") <= 63


@pytest.mark.parametrize(
    ("values", "ports"), [(EVERYTHING, [9093, 9094]), (PLAIN_EXTRAS, [9092])], ids=["two", "one"]
)
def test_the_network_policy_lets_the_workers_reach_dns_and_the_brokers(values, ports):
    dns, brokers, *_ = rendered(values).one("NetworkPolicy")["spec"]["egress"]
    assert {(port["port"], port["protocol"]) for port in dns["ports"]} == {(53, "UDP"), (53, "TCP")}
    assert [port["port"] for port in brokers["ports"]] == ports


def test_the_sidecar_gets_the_dashboards_unchanged():
    found = {
        name: text
        for manifest in rendered(PLAIN_EXTRAS).all("ConfigMap")
        if manifest["metadata"]["labels"].get("grafana_dashboard") == "1"
        for name, text in manifest["data"].items()
    }
    assert found == {
        f"fqn-worker-{name}": (CHART / "files/dashboards" / name).read_text()
        for name in ("detection.json", "operations.json")
    }


def test_keda_owns_the_replicas_and_connects_as_the_worker_does():
    release = rendered(EVERYTHING)
    workers, scaled = release.one("StatefulSet"), release.one("ScaledObject")["spec"]
    assert "replicas" not in workers["spec"]
    assert scaled["scaleTargetRef"]["name"] == workers["metadata"]["name"]
    (trigger,) = scaled["triggers"]
    assert trigger["metadata"] == {
        "bootstrapServers": release.config["brokers"],
        "consumerGroup": "plant",
        "topic": "plant.readings",
        "lagThreshold": "2000000",
        "offsetResetPolicy": "earliest",
        "version": "2.1.0",
        "tls": "enable",
        "sasl": "scram_sha512",
    }
    authentication, username = release.one("TriggerAuthentication"), release.one("Secret")
    assert trigger["authenticationRef"]["name"] == authentication["metadata"]["name"]
    references = authentication["spec"]["secretTargetRef"]
    assert {ref["parameter"]: (ref["name"], ref["key"]) for ref in references} == {
        "ca": ("kafka-ca", "ca.crt"),
        "cert": ("worker-certificate", "tls.crt"),
        "key": ("worker-certificate", "tls.key"),
        "keyPassword": ("worker-certificate", "key-password"),
        "username": (username["metadata"]["name"], *username["data"]),
        "password": ("worker-credentials", "password"),
    }


def test_keda_counts_the_routed_topic_too_when_repartitioning():
    release = rendered(PLAIN_EXTRAS)
    (trigger,) = release.one("ScaledObject")["spec"]["triggers"]
    assert "topic" not in trigger["metadata"]
    assert "authenticationRef" not in trigger
    assert not release.all("TriggerAuthentication")


def test_the_notes_name_the_pod_and_warn_of_sasl_in_the_clear():
    sasl = "kafka.sasl.mechanism=PLAIN,kafka.sasl.existingSecret=user"
    output = helm(
        "install", "north", CHART, "--dry-run=client", "--set", f"kafka.brokers=k:1,{sasl}"
    )
    notes = output.partition("NOTES:")[2]
    assert "logs north-fqn-worker-0" in notes
    assert "not encrypted" in notes
