"""The Compose file's wiring. test_stack.py runs its commands."""

import re
from urllib.parse import urlsplit

import pytest
import yaml

from fqn_worker.settings import Settings
from tests.deploy.chart import CHART, ROOT
from tests.deploy.compose import mounted, other_flags, prometheus_config, services
from tests.deploy.monitoring import ALERTS, ALERTS_FILE, promtool
from tests.support.broker_jars import KAFKA_VERSION
from tests.support.tools import ALERTMANAGER_VERSION

pytestmark = pytest.mark.deploy_tools

PROVISIONING = "/etc/grafana/provisioning"


def test_every_mount_and_dockerfile_exists():
    for service in services().values():
        for volume in service.get("volumes", []):
            assert (ROOT / "deploy" / volume["source"]).exists()
        if build := service.get("build"):
            assert (ROOT / "deploy" / build["context"]).resolve() == ROOT
            assert (ROOT / build["dockerfile"]).is_file()


def test_ports_are_published_on_loopback_only():
    ports = [port for service in services().values() for port in service.get("ports", [])]
    assert {port["host_ip"] for port in ports} == {"127.0.0.1"}


def test_kafka_and_alertmanager_are_the_versions_that_the_tests_run():
    assert services()["kafka"]["image"] == f"apache/kafka:{KAFKA_VERSION}"
    assert services()["alertmanager"]["image"] == f"prom/alertmanager:{ALERTMANAGER_VERSION}"


def test_the_worker_has_time_to_stop():
    grace = re.fullmatch(r"(\d+)s", services()["worker"]["stop_grace_period"])
    assert int(grace[1]) > Settings.model_fields["shutdown_timeout"].default


def test_prometheus_looks_for_the_worker_and_has_the_charts_alerts(tmp_path):
    config = prometheus_config()
    (tmp_path / "prometheus.yaml").write_text(yaml.safe_dump(config))
    assert f"{len(ALERTS)} rules found" in promtool("check", "config", tmp_path / "prometheus.yaml")
    assert ALERTS_FILE.samefile(*config["rule_files"])
    (lookup,) = config["scrape_configs"][0]["dns_sd_configs"]
    assert services()[lookup["names"][0]]["command"] == ["run"]
    assert lookup["port"] == Settings.model_fields["metrics_port"].default


def test_prometheus_sends_to_an_alertmanager_that_has_no_peers():
    (found,) = prometheus_config()["alerting"]["alertmanagers"][0]["static_configs"]
    host, port = found["targets"][0].split(":")
    assert services()[host]["ports"][0]["target"] == int(port)
    assert other_flags(host) == ["--cluster.listen-address="]


def test_grafana_is_given_prometheus_and_the_charts_dashboards():
    def provisioned(path):
        return yaml.safe_load(mounted("grafana", f"{PROVISIONING}/{path}").read_text())

    (source,) = provisioned("datasources/prometheus.yaml")["datasources"]
    url = urlsplit(source["url"])
    assert services()[url.hostname]["ports"][0]["target"] == url.port
    # Grafana works out $__rate_interval from this.
    assert source["jsonData"]["timeInterval"] == prometheus_config()["global"]["scrape_interval"]

    (provider,) = provisioned("dashboards/fqn-worker.yaml")["providers"]
    assert mounted("grafana", provider["options"]["path"]).samefile(CHART / "files/dashboards")
    home = services()["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert mounted("grafana", home).is_file()
