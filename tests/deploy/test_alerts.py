"""The alerts: when they fire, what the chart makes of them, and their runbook."""

import re
from pathlib import Path

import pytest
import yaml

from fqn_worker.datatypes.readings import Cause
from fqn_worker.state.breaks import Break
from tests.deploy.chart import EVERYTHING, PLAIN_EXTRAS, ROOT, render
from tests.deploy.monitoring import ALERTS, promtool

CASES = Path(__file__).with_name("alerts.test.yaml")
RUNBOOK = ROOT / "docs/runbook.md"


def rules_of(values: Path) -> dict[str, dict]:
    (group,) = render(base=values).one("PrometheusRule")["spec"]["groups"]
    return {rule.get("alert") or rule["record"]: rule for rule in group["rules"]}


@pytest.mark.deploy_tools
def test_the_alerts_fire_when_they_should_and_only_then():
    assert "SUCCESS" in promtool("test", "rules", CASES)


def test_every_alert_has_a_case_that_fires_it():
    cases = [
        c for test in yaml.safe_load(CASES.read_text())["tests"] for c in test["alert_rule_test"]
    ]
    assert {case["alertname"] for case in cases if "exp_alerts" in case} == ALERTS.keys()


def test_every_alert_and_cause_has_a_runbook_entry():
    runbook = RUNBOOK.read_text()
    assert re.findall(r"^## (Fqn\w+)$", runbook, re.MULTILINE) == list(ALERTS)
    assert [cause for cause in (*Break, *Cause) if f"`{cause}`" not in runbook] == []


@pytest.mark.deploy_tools
def test_the_chart_confines_every_selector_to_its_release():
    rules = rules_of(PLAIN_EXTRAS)
    assert rules.keys() == ALERTS.keys()
    for name, rule in rules.items():
        selectors = re.findall(r"\b(?:fqn_\w+|process_\w+|up)\b(\{[^}]*\})?", rule["expr"])
        assert selectors
        assert all('job="fqn-worker", namespace="sensors"' in text for text in selectors)
        assert rule["annotations"] == ALERTS[name]["annotations"]


@pytest.mark.deploy_tools
def test_values_change_single_alerts():
    rules = rules_of(EVERYTHING)
    flood = rules["FqnOutlierFlood"]
    assert flood["expr"].endswith(">= 100) > 0.4")
    assert flood["for"] == "1h"
    assert flood["labels"] == {"severity": "info", "team": "sensors"}
    assert flood["annotations"]["runbook_url"] == "https://docs.example.com/runbook#fqnoutlierflood"
    assert rules["FqnWorkerDown"]["labels"] == {"severity": "warning", "team": "sensors"}
    assert "FqnKeylessRecords" not in rules
    assert "job:fqn_events:rate5m" in rules


@pytest.mark.deploy_tools
def test_prometheus_accepts_the_changed_rules(tmp_path):
    spec = render(base=EVERYTHING).one("PrometheusRule")["spec"]
    (tmp_path / "rules.yaml").write_text(yaml.safe_dump(spec))
    assert f"{len(ALERTS)} rules found" in promtool("check", "rules", tmp_path / "rules.yaml")
