"""The Compose stack as local processes, with every dashboard and alert query run against it.

Every service but Grafana gets the settings and commands of the Compose file. Only the addresses and
Prometheus's intervals are changed. Grafana's part, filling in variables, is done here.
"""

import math
import re
import time
from contextlib import ExitStack
from dataclasses import dataclass

import pytest

from tests.deploy.compose import alertmanager_config, other_flags, prometheus_config, services
from tests.deploy.monitoring import ALERTS, DASHBOARDS, panel_queries, promtool
from tests.deploy.pod import Container
from tests.deploy.servers import Alertmanager, Prometheus
from tests.support.broker import LocalBroker, free_port
from tests.support.site import Site

pytestmark = [pytest.mark.broker, pytest.mark.deploy_tools]

AWKWARD_SENSOR = 'tank-01/"B"\\{level}<b>é'


@dataclass(frozen=True)
class Stack:
    worker: Container
    prometheus: Prometheus
    alertmanager: Alertmanager


def on_loopback(config, worker, alertmanager):
    config["global"] = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
    (job,) = config["scrape_configs"]
    del job["dns_sd_configs"]
    job["static_configs"] = [{"targets": [f"127.0.0.1:{worker.port}"]}]
    config["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": [alertmanager.address]}]
    return config


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    directory = tmp_path_factory.mktemp("stack")
    ports = {port: free_port() for port in ("9092", "19092", "19093")}

    def local(text):
        address = r"(?:kafka|127\.0\.0\.1|(?<=//)):(9092|1909[23])\b"
        return re.sub(address, lambda found: f"127.0.0.1:{ports[found[1]]}", str(text))

    def start(name, **more):
        service = services()[name]
        variables = {k: local(v) for k, v in service.get("environment", {}).items()} | more
        command = [local(word) for word in service["command"]]
        return running.enter_context(Container(command, variables, directory / f"{name}.log"))

    kafka = {
        name.removeprefix("KAFKA_").lower().replace("_", "."): local(value)
        for name, value in services()["kafka"]["environment"].items()
    }
    with ExitStack() as running:
        broker = running.enter_context(LocalBroker(directory / "kafka", kafka, port=ports["9092"]))
        first = start("first-readings")
        assert first.wait_exit() == 0, first.log
        fleet = start("fleet")
        worker = start("worker", FQN_METRICS_HOST="127.0.0.1", FQN_METRICS_PORT="0")
        alertmanager = running.enter_context(Alertmanager(directory, alertmanager_config()))
        config = on_loopback(prometheus_config(), worker, alertmanager)
        prometheus = running.enter_context(Prometheus(directory, config, other_flags("prometheus")))

        worker.wait_until(lambda: prometheus.query("fqn_records_total > 0"), "a scrape")
        spiky = [b'{"value": %d}' % (900 if n % 7 == 0 else n % 5) for n in range(600)]
        records = [(AWKWARD_SENSOR.encode(), value) for value in [*spiky, b'{"value": null}', b"{"]]
        Site(broker.address, directory).send(records, topic="readings")
        seen = (
            "max(fqn_noisiest_sensor_outliers) > 50"
            " and on () increase(fqn_dead_letters_total[1m]) > 0"
        )
        worker.wait_until(lambda: prometheus.query(seen), "the noisy sensor and its dead letter")
        worker.wait_until(alertmanager.alerts, "a fault of the fleet to reach Alertmanager")
        assert fleet.running, fleet.log
        yield Stack(worker, prometheus, alertmanager)


def filled(expression, namespace="compose", job="fqn-worker"):
    variables = {"$namespace": namespace, "$job": job, "$__rate_interval": "1m"}
    variables["${sensor:raw}"] = AWKWARD_SENSOR
    return re.sub(r"\$\w+|\$\{.*?\}", lambda found: variables[found[0]], expression)


def test_promtool_has_no_remark_on_the_metrics(stack):
    assert promtool("check", "metrics", stdin=stack.worker.get("/metrics")[1]) == ""


def test_every_panel_has_data_and_the_labels_of_its_legend(stack):
    now = time.time()
    for name, target in panel_queries():
        query = filled(target["expr"])
        if target.get("instant"):
            series = stack.prometheus.query(query)
            values = [one["value"][1] for one in series]
        else:
            span = {"start": now - 30, "end": now, "step": 1}
            series = stack.prometheus.ask("query_range", query=query, **span)["result"]
            values = [value for one in series for _, value in one["values"]]
        assert any(math.isfinite(float(value)) for value in values), name
        legend = set(re.findall(r"\{\{(\w+)\}\}", target["legendFormat"]))
        assert all(legend <= one["metric"].keys() for one in series), name


def test_no_panel_shows_another_deployment(stack):
    for name, target in panel_queries():
        assert stack.prometheus.query(filled(target["expr"], namespace="other")) == [], name
        assert stack.prometheus.query(filled(target["expr"], job="other")) == [], name


def test_the_variables_offer_this_deployment(stack):
    for dashboard in DASHBOARDS.values():
        offered = {}
        for variable in dashboard["templating"]["list"][1:]:
            series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
            offered[label] = stack.prometheus.ask(
                f"label/{label}/values", **{"match[]": filled(series)}
            )
        if dashboard is DASHBOARDS["detection"]:
            assert {"boiler-01/temperature", AWKWARD_SENSOR} <= set(offered.pop("sensor"))
        assert offered == {"namespace": ["compose"], "job": ["fqn-worker"]}


def test_a_fault_of_the_fleet_is_in_alertmanager_the_table_and_the_timeline(stack):
    def answer(panel):
        (query,) = (target["expr"] for name, target in panel_queries() if panel in name)
        return {
            (one["metric"]["sensor"], one["metric"]["reason"]): float(one["value"][1])
            for one in stack.prometheus.query(filled(query))
        }

    alerts = [alert["labels"] for alert in stack.alertmanager.alerts()]
    assert {labels["alertname"] for labels in alerts} == {"FqnSensorCritical"}
    paged = {(labels["sensor"], labels["reason"]) for labels in alerts}
    assert AWKWARD_SENSOR not in dict(paged), "only the fleet's own faults should alert"
    assert paged & answer("Worst alerts: score").keys() & answer("Worst alerts: value").keys()
    timeline = answer("Alert timeline")
    (panel,) = (p for p in DASHBOARDS["detection"]["panels"] if p["title"] == "Alert timeline")
    words = panel["fieldConfig"]["defaults"]["mappings"][0]["options"]
    assert {words[f"{timeline[key]:g}"]["text"] for key in paged & timeline.keys()} == {"critical"}


def test_the_watched_sensors_median_lies_inside_its_band(stack):
    drawn = {
        target["legendFormat"]: float(stack.prometheus.query(filled(target["expr"]))[0]["value"][1])
        for name, target in panel_queries()
        if "Watched sensor" in name
    }
    assert drawn["low"] < drawn["median"] < drawn["high"]
    assert drawn["value"] == 599 % 5


def test_the_noisiest_sensor_comes_first_under_its_own_name(stack):
    (query,) = (target["expr"] for name, target in panel_queries() if "Noisiest sensors:" in name)
    ranked = stack.prometheus.query(filled(query))
    assert ranked[0]["metric"] == {"sensor": AWKWARD_SENSOR}
    assert len(ranked) <= 10


def test_every_alert_runs_finds_its_series_and_only_the_fleets_faults_fire(stack):
    (group,) = stack.prometheus.ask("rules")["groups"]
    assert {rule["name"]: rule["health"] for rule in group["rules"]} == dict.fromkeys(ALERTS, "ok")
    assert [rule["name"] for rule in group["rules"] if rule["state"] == "firing"] == [
        "FqnSensorCritical"
    ]
    for name, rule in ALERTS.items():
        for selector in re.findall(r"\w+\{[^}]*\}", rule["expr"]):
            assert stack.prometheus.query(selector), f"{name}: {selector}"


def test_the_alerts_that_join_two_metrics_find_their_pairs(stack):
    # With its comparisons always true, a rule gives nothing only if labels fail to match up.
    joining = [name for name, rule in ALERTS.items() if rule["expr"].count('job="fqn-worker"') > 1]
    for name in set(joining) - {"FqnLagGrowing"}:  # Its slope needs two minutes of samples.
        always = re.sub(r"(==|>=?|<=) [0-9.]+", "> -1", ALERTS[name]["expr"])
        assert stack.prometheus.query(always), name
