"""The manual is held to the code."""

import json
import re
import shlex
import subprocess

import pytest

from fqn_worker import cli
from fqn_worker.datatypes.alerts import Reason
from fqn_worker.datatypes.readings import Cause
from fqn_worker.state.breaks import Break
from tests.docs.reference import ROOT, refreshed, tables
from tests.support.events import SCHEMA, VALIDATOR
from tests.support.published_alerts import SCHEMA as ALERT_SCHEMA

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
RECIPES = sorted((ROOT / "docs/recipes").glob("*.md"))
each_page = pytest.mark.parametrize("page", PAGES + RECIPES, ids=lambda page: page.name)


def text(name):
    return (ROOT / name).read_text()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_tables_of_settings_and_metrics_are_current():
    both = text("docs/settings.md") + text("docs/metrics.md")
    assert all(f"<!-- table: {name} -->" in both for name in tables())
    assert both == refreshed(both), "run `make format`"


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("events", SCHEMA["properties"]),
        ("events", Cause),
        ("guarantees", Break),
        ("alerts", ALERT_SCHEMA["properties"]),
        ("alerts", Reason),
    ],
    ids=["event fields", "dead-letter causes", "breaks", "alert fields", "reasons"],
)
def test_every_name_is_explained(page, names):
    assert [name for name in names if f"`{name}`" not in text(f"docs/{page}.md")] == []


def test_the_readmes_event_fits_the_schema():
    assert VALIDATOR.is_valid(
        json.loads(re.search(r"```json\n(.*?)```", text("README.md"), re.S)[1])
    )


def test_the_readme_lists_every_page():
    names = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [name for name in names if name not in text("README.md")] == []


def test_inputs_lists_every_page_of_recipes():
    listed = re.findall(r"^\| \[.*\]\(recipes/(.*)\) \|", text("docs/inputs.md"), re.MULTILINE)
    assert sorted(listed) == [page.name for page in RECIPES]


def test_the_architecture_names_every_folder():
    package = ROOT / "worker/fqn_worker"
    folders = {path.parent.relative_to(package) for path in package.glob("*/**/*.py")}
    folders |= {path.parent.relative_to(ROOT) for path in ROOT.glob("native/**/*.[ch]")}
    named = re.findall(r"^\| `([\w/]+)/` \|", text("docs/architecture.md"), re.MULTILINE)
    assert sorted(named) == sorted(folder.as_posix() for folder in folders)


def test_every_make_target_is_in_the_help_and_explained():
    targets = re.search(r"^\.PHONY: (.*)", text("Makefile"), re.MULTILINE)[1].split()
    listed = subprocess.check_output(["make", "--silent", "help"], cwd=ROOT, text=True)
    assert sorted(re.findall(r"^make (\S+)", listed, re.MULTILINE)) == sorted(targets)
    assert [name for name in targets if f"| `make {name}` |" not in text("CONTRIBUTING.md")] == []


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_tests_that_the_guarantees_cite_exist():
    cited = re.findall(r"`(test_\w+)`", text("docs/guarantees.md"))
    source = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert cited
    assert [name for name in cited if f"def {name}(" not in source] == []


def commands_in(page):
    """The words after `fqn-worker`, up to a pipe, a redirection or a comment."""
    blocks = re.findall(r"```(?:sh|console)\n(.*?)```", page.read_text(), re.DOTALL)
    lines = "".join(blocks).replace("\\\n", "")
    pattern = r"(?:^ *|\$ |\| |bin/|\" +)fqn-worker ([a-z]+ .*?)(?: +[|>#&].*)?$"
    return [shlex.split(found) for found in re.findall(pattern, lines, re.MULTILINE)]


def test_every_command_that_is_shown_takes_its_flags(monkeypatch):
    for name in cli.COMMANDS:
        monkeypatch.setattr(f"fqn_worker.commands.{name}.main", lambda _: 7)
    shown = [words for page in PAGES + RECIPES for words in commands_in(page)]
    assert {words[0] for words in shown} >= cli.COMMANDS.keys() - {"demo"}
    assert [words for words in shown if cli.main(words) != 7] == []
