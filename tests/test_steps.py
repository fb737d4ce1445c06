import pytest

from fqn_worker import steps
from fqn_worker.steps import IDLE, UNLOGGED, Job, Wait, as_one_wait


@pytest.fixture
def logged(monkeypatch, caplog):
    """What the log says of a job that takes one of these steps a second."""
    clock = [0.0]
    monkeypatch.setattr(steps.time, "monotonic", lambda: clock[0])

    def run(generator):
        job = Job(generator)
        while not job.step():
            clock[0] += 1
        return caplog.messages

    return run


def each(*waits):
    yield from waits


def test_a_long_wait_is_logged_with_its_latest_cause_and_then_seldom(logged):
    assert logged(each(*[Wait("read")] * 3, *[Wait("read", "no leader")] * 40)) == [
        "still waiting to read, after 5 s: no leader",
        "still waiting to read, after 35 s: no leader",
    ]


def test_progress_and_idleness_are_not_logged(logged):
    short = [Wait("read")] * 4
    assert logged(each(*short, None, *short, Wait("write"), *[IDLE] * 9, *[UNLOGGED] * 9)) == []


def test_waits_that_take_turns_can_count_as_one(logged):
    turns = each(*[Wait("ask", "refused"), IDLE] * 4)
    assert logged(as_one_wait(Wait("create", "not there"), turns)) == [
        "still waiting to create, after 5 s: not there"
    ]
