"""The chart against the worker's settings model: all reachable, and mistakes refused early."""

import argparse
import json

import pytest
from pydantic import SecretStr

from fqn_worker.settings import Settings, load
from tests.deploy.chart import CHART, MSK, VALUE_SETS, RefusedError, Release, helm, render

pytestmark = pytest.mark.deploy_tools

SECRET_SETTINGS = [
    name for name, field in Settings.model_fields.items() if field.annotation == SecretStr | None
]
SET_ELSEWHERE = {"brokers", "kafka", "instance_id", *SECRET_SETTINGS}


@pytest.fixture
def settings_of(tmp_path):
    def read(release: Release) -> Settings:
        path = tmp_path / "config.yaml"
        path.write_text(release.config_text)
        return load(Settings, argparse.Namespace(config=str(path)), environ={})

    return read


def test_without_brokers_it_says_what_to_set():
    with pytest.raises(RefusedError, match=r"kafka\.brokers is required: add --set kafka\.brokers"):
        helm("template", CHART)


@pytest.mark.parametrize("values", VALUE_SETS, ids=lambda path: path.stem)
def test_the_worker_accepts_the_rendered_config(values, settings_of):
    settings = settings_of(render(base=values))
    assert settings.connect_timeout == 0
    assert settings.top_sensors == 10


def test_every_setting_is_reachable(settings_of):
    wanted = Settings(
        brokers="kafka:9092",
        kafka={"fetch.max.bytes": "104857600"},
        group="plant",
        deployment="gone/fqn-worker",
        format="avro",
        schema_registry_url="https://registry.example.com",
        where={"q": True, "status.code": [None, 0]},
        min_scale=1e-9,
        sensor_ttl=10**10,
        rules=[{"match": "pump-*", "threshold": 4.5, "ignore": False, "direction": "low"}],
    )
    config = wanted.model_dump(mode="json", exclude=SET_ELSEWHERE, exclude_none=True)
    values = {"config": config, "kafka": {"properties": {"fetch.max.bytes": 104_857_600}}}
    assert settings_of(render(values)) == wanted
    schema = json.loads((CHART / "values.schema.json").read_text())
    assert schema["properties"]["config"]["properties"].keys() == Settings.model_fields.keys()


def test_settings_can_be_given_with_set(settings_of):
    flags = "config.threshold=3.5,config.group=42,config.rules[0].match=a*,config.value=temp"
    settings = settings_of(render({}, "--set", flags))
    assert (settings.threshold, settings.group, settings.value) == (3.5, "42", ["temp"])
    assert settings.rules[0].match == "a*"


def test_several_topics_and_a_range_with_an_open_end(settings_of):
    config = {"input_topic": ["a", "b-*"], "repartition": True, "valid_range": [-40, None]}
    release = render({"config": config, "keda": {"enabled": True}})
    settings = settings_of(release)
    assert (settings.input_topic, settings.valid_range) == ("a,b-*", (-40, float("inf")))
    trigger, _ = release.one("ScaledObject")["spec"]["triggers"]
    assert "topic" not in trigger["metadata"]


def test_text_stays_text(settings_of):
    texts = ["{{ .Release.Name }}", "a: b # c", "two\nlines", "$(HOME)", "no", "007", "1e3", "é<🌡>"]
    config = {"group": texts[0], "rules": [{"match": text} for text in texts]}
    release = render({"config": config, "keda": {"enabled": True}})
    assert [rule.match for rule in settings_of(release).rules] == texts
    trigger, _ = release.one("ScaledObject")["spec"]["triggers"]
    assert trigger["metadata"]["consumerGroup"] == settings_of(release).group == texts[0]


def test_two_releases_do_not_share_a_group():
    assert render(name="north").config["group"] == "north-fqn-worker"
    assert render(name="fqn-worker").config["group"] == Settings.model_fields["group"].default


def test_a_release_names_its_namespace_and_keeps_the_default_group(settings_of):
    north, south = (settings_of(render(namespace=name)) for name in ("north", "south"))
    assert (north.deployment, south.deployment) == ("north/fqn-worker", "south/fqn-worker")
    assert north.group == south.group == "fqn-worker"
    assert render({"namespaceOverride": "east"}).config["deployment"] == "east/fqn-worker"


def test_the_worker_accepts_msk_iam_with_an_authority_of_ones_own(settings_of):
    tls = {"enabled": True, "ca": {"existingSecret": "ca"}}
    settings = settings_of(render({"kafka": {"tls": tls}}, base=MSK))
    assert (settings.msk_iam_region, list(settings.properties)) == (
        "eu-west-1",
        ["ssl.ca.location"],
    )


def test_settings_too_large_for_a_pod_are_refused():
    rules = [{"match": f"{number:0200}"} for number in range(1250)]
    with pytest.raises(RefusedError, match="a pod holds 250000"):
        render({"config": {"rules": rules}})


def test_a_changed_setting_rolls_the_pods_and_scaling_does_not():
    before = render().template
    assert render({"replicaCount": 5}).template == before
    for change in (
        {"config": {"rules": [{"match": "*", "threshold": 4}]}},
        {"kafka": {"properties": {"client.rack": "a"}}},
        {"kafka": {"brokers": "other:9092"}},
    ):
        assert render(change).template != before


@pytest.mark.parametrize(("deadline", "grace"), [(25, 35), ("1.5m", 100), ("2500ms", 13)])
def test_the_grace_period_follows_the_shutdown_deadline(deadline, grace, settings_of):
    release = render({"config": {"shutdown_timeout": deadline}})
    assert release.pod["terminationGracePeriodSeconds"] == grace
    assert grace > settings_of(release).shutdown_timeout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("config.treshold=4", "'treshold' not allowed"),
        ("config.mode=sideways", "config/mode.*'centered', 'trailing'"),
        ("config.half_window=0", "config/half_window"),
        ("config.rules[0].threshold=4", "missing property 'match'"),
        ("config.metrics_port=0", "config/metrics_port"),
        ("config.shutdown_timeout=soon", "shutdown_timeout must be a duration"),
        ("config.brokers=a:1", r"comes from kafka\.brokers"),
        ("config.instance_id=one", "comes from the pod's name"),
        ("replicas=3", "'replicas' not allowed"),
        ("terminationGracePeriodSeconds=25", r"\(25\) must be above config\.shutdown_timeout"),
        ("kafka.tls.ca.existingSecret=ca", r"set kafka\.tls\.enabled=true"),
        ("kafka.sasl.mechanism=PLAIN", r"needs both .* kafka\.sasl\.existingSecret"),
        (r"kafka.tls.enabled=true,kafka.properties.security\.protocol=ssl", "already set"),
        (r"keda.enabled=true,kafka.properties.security\.protocol=ssl", "KEDA cannot follow"),
        ("keda.enabled=true,keda.minReplicas=9", r"above keda\.maxReplicas"),
        ("config.input_topic={a,b}", r"several topics: set config\.repartition=true"),
        ("config.msk_iam_region=eu-west-1,keda.enabled=true", "KEDA needs a role for MSK"),
        ("config.msk_iam_region=eu-west-1,networkPolicy.enabled=true", "their AWS credentials"),
        (
            "config.msk_iam_region=eu-west-1,kafka.sasl.mechanism=PLAIN,kafka.sasl.existingSecret=a",
            r"logs in with IAM: remove kafka\.sasl",
        ),
        ("keda.lagThreshold=1", "keda/lagThreshold"),
        ("prometheusRule.enabled=true,prometheusRule.alerts.Flood.for=1h", "no alert Flood"),
        (
            "prometheusRule.enabled=true,prometheusRule.alerts.FqnWorkerDown.threshold=1",
            "FqnWorkerDown has no threshold",
        ),
    ],
)
def test_a_mistake_is_named_before_anything_is_installed(flags, message):
    with pytest.raises(RefusedError, match=message):
        render({}, "--set", flags)


@pytest.mark.parametrize(
    "values",
    [
        *({"config": {name: "hunter2"}} for name in SECRET_SETTINGS),
        {"config": {"schema_registry_url": "https://me:hunter2@registry.example.com"}},
        *(
            {"kafka": {"properties": {name: "hunter2"}}}
            for name in ("sasl.password", "ssl.key.pem", "sasl.oauthbearer.client.secret")
        ),
    ],
    ids=json.dumps,
)
def test_a_secret_is_kept_out_of_the_manifests_and_the_message(values):
    with pytest.raises(RefusedError, match="give it from a Secret, with extraEnv") as refusal:
        render(values)
    assert "hunter2" not in str(refusal.value)
