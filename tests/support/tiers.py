"""Sorts the tests into tiers, which are pytest markers. CONTRIBUTING.md describes them."""

from pathlib import Path

import pytest

from tests.support import tools

TESTS = Path(__file__).parents[1]
BROKER_FIXTURES = {"brokers", "site"}
BROKER_FOLDERS = (TESTS / "faults", TESTS / "secure")

WITH_TOOLS = ("broker", "deploy_tools")


def _is_marked(item, *names):
    return any(map(item.get_closest_marker, names))


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if BROKER_FIXTURES.intersection(item.fixturenames) or any(
            map(item.path.is_relative_to, BROKER_FOLDERS)
        ):
            item.add_marker("broker")
        if not _is_marked(item, *WITH_TOOLS, "slow"):
            item.add_marker("quick")
    # Files with long tests go first, so that all processes of a run end at about the same time.
    slow = {item.path for item in items if _is_marked(item, "slow")}
    long = {item.path for item in items if not _is_marked(item, "quick")}
    items.sort(key=lambda item: (item.path not in slow, item.path not in long))


@pytest.hookimpl(tryfirst=True)  # before its fixtures
def pytest_runtest_setup(item):
    """In every run, so that a missing marker shows on a machine that has the tools too."""
    tools.forbidden = not _is_marked(item, *WITH_TOOLS)
