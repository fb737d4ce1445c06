"""The manual's values, commands and figures for the chart are held to the chart."""

import re
import shlex

import pytest
import yaml

from fqn_worker.observe.health import STALL_SECONDS
from tests.deploy.chart import CHART, ROOT, helm, render
from tests.deploy.manual import blocks

pytestmark = pytest.mark.deploy_tools

PAGES = ["docs/deploying.md", "docs/paging.md", "docs/runbook.md", "helm/fqn-worker/README.md"]


def commands(program):
    scripts = [block for page in PAGES for block in blocks(page, "sh")]
    lines = "".join(scripts).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True) for line in lines if re.match(rf" *{program}", line)]


def test_every_install_renders_and_names_an_image_that_can_be_pulled(monkeypatch):
    monkeypatch.chdir(ROOT)
    installs = commands("helm install")
    assert installs
    for _, _, *arguments in installs:
        assert "registry.example.com/fqn-worker:" in helm("template", *arguments)


def test_every_example_of_values_renders():
    examples = [yaml.safe_load(block) for page in PAGES for block in blocks(page, "yaml")]
    known = yaml.safe_load((CHART / "values.yaml").read_text()).keys()
    values = [example for example in examples if example.keys() & known]
    assert len(values) >= 4
    for example in values:
        assert render(example).config.items() >= example.get("config", {}).items()


def test_kafkas_tools_are_given_credentials():
    found = commands("kafka-")
    assert found
    assert [command for command in found if "--command-config" not in command] == []


def test_the_time_to_restart_a_stuck_loop_follows_from_the_probes():
    release = render()
    probe = release.container["livenessProbe"]
    failing = probe["periodSeconds"] * probe["failureThreshold"]
    seconds = STALL_SECONDS + failing + release.pod["terminationGracePeriodSeconds"]
    assert f"after about {seconds:.0f} seconds" in (ROOT / "docs/deploying.md").read_text()
