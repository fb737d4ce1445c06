"""The kernel as the worker calls it: batches of readings interleaved over many sensors."""

import time
from collections.abc import Iterator

import numpy as np

from bench.distributions import PAPER, draw
from bench.kernel_timing import RUNS, best_seconds, print_table
from fqn_worker.binding.kernel import Bank
from fqn_worker.datatypes.rule import Rule

BATCH = 4000
BATCHES = 150
RULE = Rule()
SETTLED = 500
"""Readings a sensor before the timing starts, so that windows are full and out of step."""


def _fleet_row(sensors: int, distribution: str) -> list[str]:
    rng, recipe, bank = np.random.default_rng(0), PAPER[distribution], Bank()
    stamps, tags = np.arange(BATCH), np.zeros(BATCH, np.uint32)
    for _ in range(sensors):
        bank.push_series(bank.add(RULE), recipe(rng, SETTLED).astype(float), stamps[:SETTLED])
    times, outliers = [], 0
    for _ in range(RUNS):
        slots = rng.integers(0, sensors, (BATCHES, BATCH), np.int32)
        values = recipe(rng, slots.size).astype(float).reshape(slots.shape)
        start = time.thread_time()
        for batch in range(BATCHES):
            outliers += len(bank.push(slots[batch], values[batch], stamps, stamps, tags))
        times.append(time.thread_time() - start)
    readings = BATCH * BATCHES
    return [
        f"{sensors:,}",
        distribution,
        f"{outliers / readings / RUNS:.1%}",
        f"{min(times) / readings * 1e9:.0f}",
        f"{bank.memory / sensors:,.0f}",
    ]


def _snapshot_rows() -> Iterator[list[str]]:
    bank, numbers, calls = Bank(), np.arange(SETTLED), range(10_000)
    slot = bank.add(RULE)
    # A reading a second, on a partition shared with 999 other sensors.
    slots, tags = np.full(SETTLED, slot, np.int32), np.zeros(SETTLED, np.uint32)
    bank.push(slots, draw("normal", SETTLED), numbers * 10**9, numbers * 1000, tags)
    dump = bank.dump(slot)
    dumping = best_seconds(lambda: sum(len(bank.dump(slot)) for _ in calls))
    loading = best_seconds(lambda: [bank.load(RULE, dump) for _ in calls])
    for name, seconds in [("dump", dumping), ("load", loading)]:
        yield [name, f"{seconds / len(calls) * 1e6:.1f}", f"{len(dump):,}"]


def report_fleets(largest: int) -> None:
    print_table(
        "Many sensors, w = 100",
        ["Sensors", "Readings", "Outliers", "ns a reading", "Bytes a sensor"],
        (
            _fleet_row(sensors, distribution)
            for distribution in ("normal", "log-normal")
            for sensors in (largest // 100, largest // 10, largest)
        ),
    )
    print_table("One window's snapshot, w = 100", ["Call", "µs", "Bytes"], _snapshot_rows())
