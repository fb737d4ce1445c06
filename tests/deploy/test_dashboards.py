"""What can be told of the dashboards without data. test_stack.py runs their queries."""

import re
from itertools import combinations

import pytest

from fqn_worker.observe.metrics import Metrics
from tests.deploy.monitoring import ALERTS, DASHBOARDS, panel_queries

each_dashboard = pytest.mark.parametrize("dashboard", DASHBOARDS.values(), ids=DASHBOARDS)
SUFFIXES = {"counter": ["_total"], "info": ["_info"], "histogram": ["_bucket", "_sum", "_count"]}


def test_the_queries_use_every_metric_and_no_other():
    expressions = [target["expr"] for _, target in panel_queries()]
    expressions += [rule["expr"] for rule in ALERTS.values()]
    used = set(re.findall(r"\bfqn_\w+", " ".join(expressions)))
    declared = {
        family.name: {family.name + suffix for suffix in SUFFIXES.get(family.type, [""])}
        for family in Metrics().registry.collect()
        if family.name.startswith("fqn_")
    }
    assert used - set().union(*declared.values()) == set()
    assert [name for name, series in declared.items() if not series & used] == []


def test_every_query_follows_the_three_variables():
    for name, target in panel_queries():
        assert target["datasource"]["uid"] == "${datasource}", name
        selectors = re.findall(r"\b(?:fqn_\w+|process_\w+|up)\b(\{[^}]*\})?", target["expr"])
        assert selectors, name
        assert all('namespace=~"$namespace", job=~"$job"' in text for text in selectors), name


def test_a_query_by_sensor_is_bounded():
    by_sensor = [target["expr"] for _, target in panel_queries() if "by (sensor" in target["expr"]]
    assert by_sensor
    assert all(re.search(r"topk\([12]0, ", expression) for expression in by_sensor)


@pytest.mark.parametrize(("name", "more"), [("operations", []), ("detection", ["sensor"])])
def test_the_variables_are_data_source_namespace_and_job(name, more):
    names = [variable["name"] for variable in DASHBOARDS[name]["templating"]["list"]]
    assert names == ["datasource", "namespace", "job", *more]


def test_detection_opens_with_the_alerts_and_a_watched_sensor():
    first_screen = [p["title"] for p in DASHBOARDS["detection"]["panels"] if p["gridPos"]["y"] < 10]
    assert {"Critical", "Warnings", "Alert timeline", "Watched sensor: $sensor"} <= {*first_screen}


@each_dashboard
def test_the_panels_tile_the_page(dashboard):
    def cells(panel):
        x, y, w, h = (panel["gridPos"][key] for key in "xywh")
        return {(column, row) for column in range(x, x + w) for row in range(y, y + h)}

    areas = [cells(panel) for panel in dashboard["panels"]]
    assert not any(first & second for first, second in combinations(areas, 2))
    covered = set().union(*areas)
    assert len(covered) == 24 * (1 + max(row for _, row in covered))
    assert len({panel["id"] for panel in dashboard["panels"]}) == len(areas)
