"""From a fault in a topic to a webhook and back to quiet, through the chart's own rule.

The worker, its rules and its relabelling are as the chart renders them, and Alertmanager's routes
are those of docs/paging.md. Only the addresses and the timers are changed.
"""

import json
import re
import time
from contextlib import ExitStack

import numpy as np
import pytest
import yaml

from tests.deploy.manual import blocks
from tests.deploy.pod import Pod
from tests.deploy.servers import Alertmanager, Prometheus, Webhook

pytestmark = [pytest.mark.broker, pytest.mark.deploy_tools, pytest.mark.slow]

FAULTS = {
    "pump-7/pressure": 1234.5,
    'tank "B" \\ `{level}` {{ .Value }} %s': -987.25,
    "<b>Größe</b> & 温度 🌡": 4321.0,
}
HEALTHY = "healthy"
SCRAPE = EVALUATION = GROUP_WAIT = GROUP_INTERVAL = "1s"
VALUES = {
    "config": {"alerts": True, "alert_hold": 3},
    "serviceMonitor": {"enabled": True},
    "prometheusRule": {"enabled": True},
}


def alertmanager_config(webhook):
    (config,) = (block for block in blocks("docs/paging.md", "yaml") if "route:" in block)
    config = yaml.safe_load(re.sub(r"https://\S+", webhook.url, config))
    for route in (config["route"], *config["route"]["routes"]):
        route.update(group_wait=GROUP_WAIT, group_interval=GROUP_INTERVAL)
    return config


def prometheus_config(pod, alertmanager, directory):
    """What the Prometheus Operator makes of the release."""

    def relabelling(steps):
        snake = {"sourceLabels": "source_labels", "targetLabel": "target_label"}
        return [{snake.get(key, key): value for key, value in step.items()} for step in steps]

    rules = directory / "rules.yaml"
    rules.write_text(yaml.safe_dump(pod.release.one("PrometheusRule")["spec"]))
    (endpoint,) = pod.release.one("ServiceMonitor")["spec"]["endpoints"]
    service = pod.release.one("Service")["metadata"]
    labels = {"namespace": service["namespace"]}
    labels |= {"__meta_kubernetes_pod_name": pod.name, "__meta_kubernetes_pod_uid": "1f0c"}
    job = {
        "job_name": service["name"],
        "static_configs": [{"targets": [f"127.0.0.1:{pod.port}"], "labels": labels}],
        "relabel_configs": relabelling(endpoint["relabelings"]),
        "metric_relabel_configs": relabelling(endpoint["metricRelabelings"]),
    }
    return {
        "global": {"scrape_interval": SCRAPE, "evaluation_interval": EVALUATION},
        "rule_files": [str(rules)],
        "alerting": {"alertmanagers": [{"static_configs": [{"targets": [alertmanager.address]}]}]},
        "scrape_configs": [job],
    }


def send(site, readings):
    site.send([(name.encode(), json.dumps({"value": v}).encode()) for name, v in readings])


def test_a_fault_pages_with_its_sensor_reason_and_value_and_then_resolves(site, tmp_path):
    random = np.random.default_rng(0)

    def send_noise(count):
        send(site, [(name, v) for name in (*FAULTS, HEALTHY) for v in random.normal(size=count)])

    def wait_for_all(status):
        def heard():
            alerts = {
                a["labels"]["sensor"]: a for a in webhook.alerts[::-1] if a["status"] == status
            }
            return alerts if alerts.keys() >= FAULTS.keys() else None

        return pod.wait_until(heard, f"every {status} notification", seconds=180)

    site.create(site.input, 2)
    send_noise(1500)
    pod = Pod(site, VALUES)
    with ExitStack() as running:
        webhook = running.enter_context(Webhook())
        alertmanager = running.enter_context(Alertmanager(tmp_path, alertmanager_config(webhook)))
        config = prometheus_config(pod, alertmanager, tmp_path)
        prometheus = running.enter_context(Prometheus(tmp_path, config))
        site.drain()
        pod.wait_until(lambda: prometheus.query("fqn_readings_total == 6000"), "a scrape")
        pod.wait_until(lambda: prometheus.ask("alertmanagers")["activeAlertmanagers"], "discovery")
        assert webhook.alerts == []

        # Only the process's series change with the pod, which FqnWorkerRestarting relies on.
        assert prometheus.query('process_start_time_seconds{pod_uid="1f0c"}')
        assert prometheus.query('{__name__=~"fqn_.+", pod_uid!=""}') == []

        began = time.monotonic()
        send(site, FAULTS.items())
        pages = wait_for_all("firing")
        for sensor, value in FAULTS.items():
            reason = "high" if value > 0 else "low"
            assert pages[sensor]["labels"] == {
                "alertname": "FqnSensorCritical",
                "namespace": "sensors",
                "job": "fqn-worker",
                "sensor": sensor,
                "reason": reason,
                "severity": "critical",
            }
            description = pages[sensor]["annotations"]["description"]
            assert description.startswith(f"{sensor}: {reason}, value {value:g}, score ")

        recovered = time.monotonic()
        send_noise(200)
        resolutions = wait_for_all("resolved")

    for sensor in FAULTS:
        assert resolutions[sensor]["fingerprint"] == pages[sensor]["fingerprint"]
        assert f"value {FAULTS[sensor]:g}," in resolutions[sensor]["annotations"]["description"]
    assert {alert["labels"].get("sensor") for alert in webhook.alerts} == FAULTS.keys()
    to_page = max(page["received"] for page in pages.values()) - began
    to_resolve = max(each["received"] for each in resolutions.values()) - recovered
    print(
        f"\nfault to page: {to_page:.1f} s; recovery to resolution: {to_resolve:.1f} s "
        f"(scrape {SCRAPE}, evaluation {EVALUATION}, group_wait {GROUP_WAIT}, "
        f"group_interval {GROUP_INTERVAL}, alert_hold {VALUES['config']['alert_hold']}s)"
    )
