"""The sweep's cases, and how they are derived from the traffic of undisturbed runs."""

import random
from collections import Counter
from dataclasses import dataclass, replace

from tests.faults.trial import Setup

PHASES = ("start", "restore", "running", "handover")
FAULTS = ("drop", "never-answer", "error", "late")
CUT_OFF = "cut-off"
"""Not swept: from the request on, the worker loses the broker for a few seconds."""
STATE_END = "state-end"
"""An occurrence: the first request that asks for the state topic's latest offsets."""

MAIN = Setup("classic", static=True)
OTHER_GROUPS = (Setup("kip-848"), Setup("classic", alerts=False))
"""Swept only for the requests that the setups before them lack in a phase."""
REPARTITION = Setup("classic", static=True, repartition=True)
SETUPS = (MAIN, *OTHER_GROUPS, REPARTITION)
_REPARTITION_SAMPLE = 24

WHILE_RUNNING = frozenset(
    {"Fetch", "Heartbeat", "Metadata", "DescribeConfigs"}
    | {"AddPartitionsToTxn", "Produce", "AddOffsetsToTxn", "TxnOffsetCommit", "EndTxn"}
)
"""What a running worker of MAIN must send. Recordings cannot tell: the phase follows a start, whose
last connections and timers, such as a lookup of the coordinator, fall into it in most runs."""
_OTHER_HEARTBEAT = "ConsumerGroupHeartbeat"


@dataclass(frozen=True)
class Case:
    setup: Setup
    phase: str
    request: str
    fault: str
    occurrence: int | str = 0
    """How many requests of this kind pass in the phase before one is struck."""
    optional: bool = False
    """An undisturbed run may do without this request in this phase."""

    def __str__(self):
        return f"{self.setup}/{self.phase}/{self.request}/{self.fault}/{self.occurrence}"

    @classmethod
    def parse(cls, name):
        setup, phase, request, fault, occurrence = name.split("/")
        setups = {str(known): known for known in SETUPS}
        if setup not in setups or phase not in PHASES or fault not in (*FAULTS, CUT_OFF):
            raise ValueError(name)
        occurrence = occurrence if occurrence == STATE_END else int(occurrence)
        return cls(setups[setup], phase, request, fault, occurrence)


REGRESSIONS = (
    Case(MAIN, "restore", "ListOffsets", "drop", STATE_END),
    Case(MAIN, "running", "EndTxn", "late"),
    Case(MAIN, "running", "TxnOffsetCommit", CUT_OFF),
    Case(MAIN, "running", "TxnOffsetCommit", "never-answer"),
    Case(MAIN, "start", "InitProducerId", "never-answer"),
)
"""Each has lost or doubled output, hung a worker, or left it idle without a word."""


def derive(traffic, seed):
    """`traffic` has for each setup, from several runs, a Counter of (phase, request)."""
    cases, covered = [], set()
    for setup, runs in traffic.items():
        steps = set().union(*runs)
        if setup == REPARTITION:
            every = _cases_of(setup, steps, runs, seed)
            cases += random.Random(seed).sample(every, _REPARTITION_SAMPLE)
        else:
            cases += _cases_of(setup, steps - covered, runs, seed)
            covered |= steps
    return cases


def _cases_of(setup, steps, runs: list[Counter], seed):
    cases = []
    for phase, request in sorted(steps):
        fewest = min(run[phase, request] for run in runs)
        is_left_over = phase == "running" and request not in {*WHILE_RUNNING, _OTHER_HEARTBEAT}
        for fault in FAULTS:
            case = Case(setup, phase, request, fault, optional=is_left_over or not fewest)
            occurrence = random.Random(f"{seed} {case}").randrange(max(fewest, 1))
            cases.append(replace(case, occurrence=occurrence))
    return cases
