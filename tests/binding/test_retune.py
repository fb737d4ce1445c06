"""Changing a window's rule while it runs."""

from dataclasses import asdict
from itertools import product

import numpy as np
import pytest

from fqn_worker.binding.kernel import Bank
from fqn_worker.datatypes.rule import Rule
from tests.support.brute import BruteOutliers, brute_detect
from tests.support.streams import assert_same_outliers, push, stream

# Every reading but a median is an outlier, so the outliers show which readings were judged.
RULES = [Rule(w, 1e-9, mode) for w, mode in product([1, 3, 4, 9], ["centered", "trailing"])]
LENGTH = 70


def delay(rule):
    return rule.half_window if rule.mode == "centered" else 0


def judged(rule, first_held):
    return set(range(first_held + 2 * rule.half_window - delay(rule), LENGTH - delay(rule)))


@pytest.mark.parametrize("old", RULES, ids=lambda rule: f"{rule.half_window}-{rule.mode}")
@pytest.mark.parametrize("restore", [False, True])
def test_no_reading_is_judged_twice_and_every_loss_is_counted(old, restore):
    x = stream("normal", LENGTH)
    for new, at in product(RULES, [0, 1, 3, 5, 8, 12, 19, 30]):
        bank = Bank()
        slot = bank.add(old)
        push(bank, slot, x[:at], range(at))
        lost = bank.retune(slot, new)
        kept = min(at, 2 * old.half_window + 1, 2 * new.half_window + 1)
        assert (bank.counts()[slot], bank.warming) == (at, kept <= 2 * new.half_window)
        if restore:
            slot = bank.load(new, bank.dump(slot))
        found = push(bank, slot, x[at:], range(at, LENGTH))

        first_open = at - min(delay(old), delay(new))
        reached = {index for index in judged(new, at - kept) if index >= first_open}
        unbroken = brute_detect(x, **asdict(new))
        own = np.isin(unbroken.index, list(reached))
        label = f"{old} to {new} at {at}"
        assert_same_outliers(found, BruteOutliers(*(column[own] for column in unbroken)), label)
        assert np.array_equal(found.offset, found.index), label
        pending = judged(old, 0) & set(range(at - delay(old), at))
        assert lost == len(pending - reached), label


@pytest.mark.parametrize(
    ("new", "lost"),
    [
        (Rule(threshold=5, ties="paper", min_scale=1), 0),
        (Rule(mode="trailing"), 100),
        (Rule(half_window=60), 40),
        (Rule(half_window=120), 19),
        (Rule(half_window=500), 100),
    ],
)
def test_losses_from_the_default_rule(new, lost):
    bank = Bank()
    slot = bank.add(Rule())
    push(bank, slot, stream("heavy tail", 1000), range(1000))
    assert bank.retune(slot, new) == lost
    assert bank.retune(slot, new) == 0
