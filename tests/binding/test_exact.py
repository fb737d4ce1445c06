"""One contract for both methods and every instruction set: the bits of brute force."""

from dataclasses import asdict
from itertools import product

import numpy as np
import pytest

from fqn_worker.binding import kernel
from fqn_worker.datatypes.rule import Rule
from tests.support.brute import brute_detect, brute_qn, brute_rolling
from tests.support.streams import (
    STREAMS,
    assert_same_bits,
    assert_same_outliers,
    cuts,
    joined,
    push,
    stream,
)

PATHS = list(product(["fast", "paper"], kernel.INSTRUCTION_SETS))


def detect_in_pieces(path, rule, x, rng):
    bank = kernel.Bank(*path)
    slot = bank.add(rule)
    return joined([push(bank, slot, x[piece], piece) for piece in cuts(rng, len(x), 6)])


def roll(path, half_window, x):
    bank = kernel.Bank(*path)
    medians, qns = bank.roll(bank.add(Rule(half_window)), x)
    return medians[2 * half_window :], qns[2 * half_window :]


@pytest.mark.parametrize("name", STREAMS)
def test_outliers_are_those_of_brute_force(name):
    rng = np.random.default_rng(list(STREAMS).index(name))
    for mode, ties in product(["centered", "trailing"], ["resolution", "paper"]):
        for half_window in rng.integers([1, 5, 12], [5, 12, 45]):
            x = stream(name, 600, seed=rng.integers(2**32))
            # A low threshold asks for exact answers often, and a high one seldom.
            threshold = rng.choice([0.1, 1.0, 3.0])
            min_scale = rng.choice([0.0, 0.0, abs(x[0] / 2 - x[1] / 2)])
            rule = Rule(half_window, threshold, str(mode), str(ties), min_scale)
            expected = brute_detect(x, **asdict(rule))
            for path in PATHS:
                found = detect_in_pieces(path, rule, x, rng)
                assert_same_outliers(found, expected, f"{path} {rule}")


@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.parametrize("half_window", [1, 2, 3, 4, 7, 8, 31, 100])
def test_every_median_and_qn_is_that_of_brute_force(name, half_window):
    x = stream(name, 4 * half_window + 250, seed=half_window)
    expected = brute_rolling(x, half_window)
    for path in PATHS:
        for found, column in zip(roll(path, half_window, x), expected, strict=True):
            assert_same_bits(found, column[half_window:-half_window], str(path))


@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.slow
def test_methods_agree_on_windows_too_large_for_brute_force(name):
    x = stream(name, 4000)
    rule = Rule(half_window=500, threshold=1.5)
    rng = np.random.default_rng(0)
    qns = roll(("paper", None), 500, x)[1]
    outliers = detect_in_pieces(("paper", None), rule, x, rng)
    assert qns[-1] == brute_qn(x[-1001:])
    for isa in kernel.INSTRUCTION_SETS:
        assert_same_bits(roll(("fast", isa), 500, x)[1], qns, isa)
        assert_same_outliers(detect_in_pieces(("fast", isa), rule, x, rng), outliers, isa)


@pytest.mark.parametrize("name", STREAMS)
def test_qn_of_any_length_is_that_of_brute_force(name):
    for length in [*range(2, 70), 127, 128, 129, 130, 500, 513]:
        x = stream(name, length, seed=length)
        expected = brute_qn(x).hex()
        for isa in kernel.INSTRUCTION_SETS:
            assert kernel.qn(x, isa).hex() == expected, (length, isa)


@pytest.mark.parametrize("path", PATHS, ids=str)
def test_a_reading_exactly_on_the_threshold_is_an_inlier(path):
    base = [-1.0, 0.0, 0.0, 1.0]
    limit = 3.0 * brute_qn([*base, 100.0])
    for value, flagged in [(limit, 0), (np.nextafter(limit, np.inf), 1)]:
        bank = kernel.Bank(*path)
        slot = bank.add(Rule(half_window=2, mode="trailing"))
        found = push(bank, slot, [*base, value] * 20, range(100))
        assert len(found) == 20 * flagged
