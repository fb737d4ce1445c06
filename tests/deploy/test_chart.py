"""What the chart renders: valid, locked down, and wired together."""

import functools
import shutil
from pathlib import Path

import kubernetes_validate
import pytest
import yaml

from fqn_worker.version import VERSION
from tests.deploy.chart import (
    CHART,
    CUSTOM_KINDS,
    EVERYTHING,
    MINIMAL,
    MSK,
    PLAIN_EXTRAS,
    VALUE_SETS,
    Release,
    helm,
    render,
)

pytestmark = pytest.mark.deploy_tools

each_value_set = pytest.mark.parametrize("values", VALUE_SETS, ids=lambda path: path.stem)
OVERLAPPING_LABELS = {
    "commonLabels": {"app.kubernetes.io/name": "a", "app.kubernetes.io/version": "b", "tier": "c"},
    "podLabels": {"app.kubernetes.io/instance": "d", "tier": "e"},
    "serviceMonitor": {"additionalLabels": {"app.kubernetes.io/instance": "f", "tier": "g"}},
    "prometheusRule": {"additionalLabels": {"tier": "h"}},
    "dashboards": {"labels": {"tier": "i"}},
}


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
    assert kinds == ["Pod", "Service", "ServiceAccount", "StatefulSet"]


def test_the_value_sets_use_every_template():
    output = helm("template", CHART, "-f", EVERYTHING)
    templates = [path.name for path in (CHART / "templates").glob("*.yaml")]
    unused = [name for name in templates if f"# Source: fqn-worker/templates/{name}" not in output]
    assert unused == ["configmap.yaml"], "only an upgrade renders that: see test_chart_upgrade.py"


def test_the_default_image_is_this_version():
    assert render().container["image"] == f"fqn-worker:{VERSION}"


@each_value_set
@pytest.mark.parametrize("role", ["worker", "check"])
def test_the_pods_meet_the_restricted_standard(values, role):
    pod = rendered(values).pod if role == "worker" else rendered(values).one("Pod")["spec"]
    (container,) = pod["containers"]
    assert pod["securityContext"]["runAsNonRoot"] is True
    assert pod["securityContext"]["runAsUser"] > 0
    assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
    assert container["securityContext"] == {
        "allowPrivilegeEscalation": False,
        "readOnlyRootFilesystem": True,
        "capabilities": {"drop": ["ALL"]},
    }
    assert not {"hostNetwork", "hostPID", "hostIPC"} & pod.keys()
    assert not any("hostPort" in port for port in container.get("ports", []))
    for volume in pod["volumes"]:
        assert volume.keys() <= {"name", "downwardAPI", "projected", "secret", "emptyDir"}
    assert pod["automountServiceAccountToken"] is False


def selects(selector, manifest):
    labels = manifest["metadata"]["labels"]
    assert {each["operator"] for each in selector.get("matchExpressions", [])} <= {"In"}
    return selector["matchLabels"].items() <= labels.items() and all(
        labels.get(each["key"]) in each["values"] for each in selector.get("matchExpressions", [])
    )


@pytest.mark.parametrize("values", [{}, OVERLAPPING_LABELS], ids=["plain", "overlapping labels"])
def test_every_selector_finds_what_it_is_for(values):
    release, other = (render(values, base=EVERYTHING, name=name) for name in ("one", "other"))
    service, check = release.one("Service"), release.one("Pod")
    for selector in (
        release.one("StatefulSet")["spec"]["selector"],
        {"matchLabels": service["spec"]["selector"]},
        release.one("PodDisruptionBudget")["spec"]["selector"],
        release.pod["topologySpreadConstraints"][0]["labelSelector"],
    ):
        assert selects(selector, release.template)
        assert not selects(selector, check)
        assert not selects(selector, other.template)
    policy = release.one("NetworkPolicy")["spec"]["podSelector"]
    pods = release.template, check, other.template, other.one("Pod")
    assert [selects(policy, pod) for pod in pods] == [True, True, False, False]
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


def test_of_two_labels_with_one_key_the_more_specific_wins():
    release = render(OVERLAPPING_LABELS, base=EVERYTHING)
    resources = release.one("Service"), release.template, release.one("ServiceMonitor")
    resources += release.one("PrometheusRule"), *release.all("ConfigMap")
    labels = [resource["metadata"]["labels"] for resource in resources]
    assert [each["tier"] for each in labels] == list("ceghii")
    assert {each["app.kubernetes.io/version"] for each in labels} == {"b"}
    assert labels[2]["app.kubernetes.io/instance"] == "f"


def test_a_tag_may_be_a_number():
    for release in (
        render({}, "--set", "image.tag=20261220"),
        render({"image": {"tag": 20261220}}),
    ):
        assert release.container["image"] == "fqn-worker:20261220"


def test_the_check_runs_with_all_that_a_worker_has():
    release = rendered(EVERYTHING)
    pod = release.one("Pod")
    (check,) = pod["spec"]["containers"]
    assert check["args"] == ["check", "--as-worker", *release.container["args"][1:]]
    for field in ("image", "env", "envFrom", "volumeMounts", "resources"):
        assert check[field] == release.container[field]
    for field in ("volumes", "serviceAccountName", "imagePullSecrets", "tolerations", "affinity"):
        assert pod["spec"][field] == release.pod[field]
    annotations = pod["metadata"]["annotations"]
    assert release.template["metadata"]["annotations"].items() <= annotations.items()
    assert pod["spec"]["restartPolicy"] == "Never"
    assert not [field for field in check if field.endswith("Probe")]
    assert annotations["helm.sh/hook"] == "test,pre-upgrade"
    assert rendered(MINIMAL).one("Pod")["metadata"]["annotations"]["helm.sh/hook"] == "test"


@pytest.mark.parametrize(
    ("values", "passes"),
    [
        ({}, 3),
        ({"minReadySeconds": 0}, 1),
        ({"minReadySeconds": 31, "readinessProbe": {"periodSeconds": 10}}, 5),
        ({"readinessProbe": {"successThreshold": 2}}, 2),
    ],
)
def test_the_readiness_probe_must_pass_for_min_ready_seconds(values, passes):
    assert render(values).container["readinessProbe"]["successThreshold"] == passes


def test_open_shift_picks_the_ids_also_under_a_parent_chart(tmp_path):
    shutil.copytree(CHART, tmp_path / "charts/fqn-worker")
    (tmp_path / "Chart.yaml").write_text("{apiVersion: v2, name: parent, version: 1.0.0}")
    (tmp_path / "values.yaml").write_text("fqn-worker: {openShift: true, kafka: {brokers: k}}")
    release = render(chart=tmp_path)
    for pod in (release.pod, release.one("Pod")["spec"]):
        assert pod["securityContext"].keys() == {"runAsNonRoot", "seccompProfile"}


def test_a_long_release_name_leaves_room_for_the_revision_label():
    name = render(name="x" * 53).one("StatefulSet")["metadata"]["name"]
    assert len(f"{name}-0123456789") <= 63


@pytest.mark.parametrize(
    ("values", "ports"), [(EVERYTHING, [9093, 9094]), (PLAIN_EXTRAS, [9092])], ids=["two", "one"]
)
def test_the_network_policy_lets_the_workers_reach_dns_and_the_brokers(values, ports):
    dns, brokers, *_ = rendered(values).one("NetworkPolicy")["spec"]["egress"]
    allowed = {(port["port"], port["protocol"]) for port in dns["ports"]}
    assert allowed == {(port, protocol) for port in (53, 5353) for protocol in ("UDP", "TCP")}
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
    trigger, _ = scaled["triggers"]
    assert trigger["useCachedMetrics"], "KEDA would ignore pollingInterval"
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
    trigger, _ = release.one("ScaledObject")["spec"]["triggers"]
    assert "topic" not in trigger["metadata"]
    assert "authenticationRef" not in trigger
    assert not release.all("TriggerAuthentication")


@pytest.mark.parametrize(
    ("limit", "percent", "targets"),
    [
        ("2560Mi", 50, ["1280Mi"]),
        ("3Gi", 50, ["1.5Gi"]),
        ("0.5G", 70, ["0.35G"]),
        (4_000_000_000, 50, ["2000000000"]),
        ("3Gi", 0, []),
        (None, 50, []),
    ],
)
def test_keda_keeps_enough_workers_for_the_windows(limit, percent, targets):
    keda = {"enabled": True, "memoryPercent": percent}
    release = render({"keda": keda, "resources": {"limits": {"memory": limit}}})
    _, *triggers = release.one("ScaledObject")["spec"]["triggers"]
    metadata = [{"containerName": release.container["name"], "value": value} for value in targets]
    assert triggers == [
        {"type": "memory", "metricType": "AverageValue", "metadata": each} for each in metadata
    ]


def test_keda_and_the_network_policy_follow_msk_iam():
    release = rendered(MSK)
    trigger, _ = release.one("ScaledObject")["spec"]["triggers"]
    login = {"tls": "enable", "sasl": "oauthbearer", "saslTokenProvider": "aws_msk_iam"}
    assert (login | {"awsRegion": "eu-west-1"}).items() <= trigger["metadata"].items()
    authentication = release.one("TriggerAuthentication")
    assert trigger["authenticationRef"]["name"] == authentication["metadata"]["name"]
    assert authentication["spec"] == {
        "podIdentity": {"provider": "aws", "identityOwner": "workload"}
    }
    _, *rules = release.one("NetworkPolicy")["spec"]["egress"]
    assert [port["port"] for rule in rules for port in rule["ports"]] == [9098, 443]


def test_the_notes_name_the_pod_and_warn_of_sasl_in_the_clear():
    sasl = "kafka.sasl.mechanism=PLAIN,kafka.sasl.existingSecret=user"
    output = helm(
        "install", "north", CHART, "--dry-run=client", "--set", f"kafka.brokers=k:1,{sasl}"
    )
    notes = output.partition("NOTES:")[2]
    assert "logs north-fqn-worker-0" in notes
    assert "not encrypted" in notes
    assert "a lost node stops detection" in notes
