"""Windows with few distinct values, alone and in a fleet, against brute force."""

from dataclasses import asdict
from itertools import product

import numpy as np
import pytest

from fqn_worker.binding import kernel
from fqn_worker.datatypes.rule import Rule
from tests.support.brute import brute_detect, brute_rolling
from tests.support.streams import assert_same_bits, assert_same_outliers, cuts, joined, push

HALF_WINDOW = 40
SIZE = 2 * HALF_WINDOW + 1


def crossing(rng):
    """Stretches with few and with many distinct values, each long enough to change the form."""
    n = 2 * SIZE + 20
    return np.concatenate(
        [
            rng.poisson(1.5, n) * rng.choice([-1.0, 1.0], n),  # both zeros
            rng.normal(size=n),
            rng.zipf(2.5, n),  # Qn is 0, and levels come and go
            np.round(rng.normal(20, 0.7, n), 1),  # near the border
            np.where(rng.random(n) < 0.02, 9.0, -0.0),  # one level or two
        ]
    )


@pytest.mark.parametrize("isa", kernel.INSTRUCTION_SETS)
def test_a_window_crosses_the_border_both_ways_through_dumps(isa):
    rng = np.random.default_rng(0)
    for mode, ties in product(["centered", "trailing"], ["resolution", "paper"]):
        x, rule = crossing(rng), Rule(HALF_WINDOW, 1.5, mode, ties)
        bank, paper = kernel.Bank("fast", isa), kernel.Bank("paper")
        slot, paper_slot, parts = bank.add(rule), paper.add(rule), []
        for piece in cuts(rng, len(x), 4):
            parts.append(push(bank, slot, x[piece], piece))
            push(paper, paper_slot, x[piece], piece)
            assert bank.dump(slot) == paper.dump(paper_slot)
            slot = bank.load(rule, bank.dump(slot))
        assert_same_outliers(joined(parts), brute_detect(x, **asdict(rule)), str(rule))


@pytest.mark.parametrize("isa", kernel.INSTRUCTION_SETS)
def test_every_median_and_qn_is_exact_across_the_border(isa):
    x, bank = crossing(np.random.default_rng(1)), kernel.Bank("fast", isa)
    rolled = bank.roll(bank.add(Rule(HALF_WINDOW)), x)
    for found, expected in zip(rolled, brute_rolling(x, HALF_WINDOW), strict=True):
        assert_same_bits(found[2 * HALF_WINDOW :], expected[HALF_WINDOW:-HALF_WINDOW])


def test_levels_take_no_memory_of_their_own():
    bank = kernel.Bank()
    slot = bank.add(Rule(HALF_WINDOW))
    empty = bank.memory
    push(bank, slot, np.arange(500.0) % 3, range(500))
    assert bank.memory == empty


def test_a_fleet_in_one_batch_gives_each_sensors_outliers_in_the_order_decided():
    rng, rule, bank = np.random.default_rng(2), Rule(HALF_WINDOW, 1.5), kernel.Bank()
    series = np.array([crossing(rng) for _ in range(20)])
    slots = np.tile([bank.add(rule) for _ in series], series.shape[1])
    found = push(bank, slots, series.T.ravel(), np.arange(series.size))
    assert (np.diff(found.offset) > 0).all()
    for slot, x in enumerate(series):
        expected = brute_detect(x, **asdict(rule))
        assert found.index[found.slot == slot].tolist() == expected.index.tolist()
        assert_same_bits(found.scale[found.slot == slot], expected.scale)
