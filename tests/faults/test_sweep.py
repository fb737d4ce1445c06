"""A seeded sample of the sweep, with the cases that have done harm. `make soak` runs it all."""

import random
from collections import Counter

import pytest

from tests.faults.sweep import PASSED, Sweep
from tests.faults.sweep_cases import (
    FAULTS,
    MAIN,
    OTHER_GROUPS,
    PHASES,
    REGRESSIONS,
    WHILE_RUNNING,
    Case,
    derive,
)

SEED = 7


@pytest.fixture(scope="module")
def sweep(proxied, tmp_path_factory):
    return Sweep(*proxied, tmp_path_factory.mktemp("sweep"), SEED, jobs=5)


@pytest.fixture(scope="module")
def regressions(sweep):
    return {result.case: result for result in sweep.run(REGRESSIONS)}


@pytest.mark.parametrize("case", REGRESSIONS, ids=str)
def test_a_request_that_has_done_harm_does_none(regressions, case):
    assert regressions[case].outcome == PASSED, str(regressions[case])


def test_a_sample_of_the_recorded_requests_does_no_harm(sweep):
    """Each phase and each fault once. A case that timing adds does not change the others' draws."""
    cases = [case for case in derive(sweep.record([MAIN]), SEED) if not case.optional]
    assert {case.request for case in cases if case.phase == "running"} == WHILE_RUNNING
    faults = random.Random(SEED).sample(FAULTS, len(PHASES))
    sample = [
        min((case for case in cases if (case.phase, case.fault) == pair), key=_draw)
        for pair in zip(PHASES, faults, strict=True)
    ]
    failures = [str(result) for result in sweep.run(sample) if result.outcome != PASSED]
    assert not failures, "\n".join(failures)


def test_cases_follow_from_the_traffic():
    always, sometimes, new = ("start", "Fetch"), ("start", "Metadata"), ("start", "LeaveGroup")
    traffic = {
        MAIN: [Counter({always: 9, sometimes: 1}), Counter({always: 3})],
        OTHER_GROUPS[0]: [Counter({always: 1, new: 1})],
    }
    cases = derive(traffic, SEED)
    assert Counter((case.setup, case.request, case.optional) for case in cases) == {
        (MAIN, "Fetch", False): len(FAULTS),
        (MAIN, "Metadata", True): len(FAULTS),
        (OTHER_GROUPS[0], "LeaveGroup", False): len(FAULTS),
    }
    assert {derive(traffic, seed)[0].occurrence for seed in range(30)} == {0, 1, 2}
    assert Case.parse(str(cases[0])) == cases[0]


def test_a_request_left_over_from_the_start_is_swept_but_not_demanded():
    run = Counter(
        (phase, request)
        for phase in ("start", "running")
        for request in ("FindCoordinator", "ListOffsets", "EndTxn")
    )
    cases = derive({MAIN: [run] * 3}, SEED)
    assert {(case.phase, case.request) for case in cases if case.optional} == {
        ("running", "FindCoordinator"),
        ("running", "ListOffsets"),
    }


def _draw(case):
    return random.Random(f"{SEED} {case.phase} {case.request}").random()
