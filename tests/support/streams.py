"""Seeded streams that are awkward for an exact Qn, and ways to push and compare them."""

import numpy as np

from tests.support.brute import BruteOutliers

HUGE = np.finfo(np.float64).max


def _constant_runs(rng, n):
    return np.repeat(rng.normal(size=n), rng.integers(1, 60, n))[:n]


def _scale_changes(rng, n):
    return rng.normal(size=n) * np.repeat(10.0 ** rng.integers(-200, 200, n), n // 5 + 1)[:n]


def _lone_spikes(rng, n):
    return np.where(rng.random(n) < 0.03, rng.integers(-3, 9, n), 2.0)


STREAMS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "heavy tail": lambda rng, n: rng.lognormal(1, 3, n),
    "crowded at one end": lambda rng, n: rng.beta(2, 0.05, n),
    "few integers": lambda rng, n: rng.poisson(3, n),
    "mostly one value": lambda rng, n: rng.zipf(2.2, n),
    "steps of 0.1": lambda rng, n: np.round(rng.normal(20, 1, n), 1),
    "steps of 0.01": lambda rng, n: np.round(rng.laplace(20, 1, n), 2),
    "constant": lambda rng, n: np.full(n, 4.25),
    "constant runs": _constant_runs,
    "lone spikes": _lone_spikes,
    "counter among zeros": lambda rng, n: np.arange(n) ** 2 * (rng.random(n) < 0.4),
    "signed zeros": lambda rng, n: rng.choice([0.0, -0.0, 1.0, -1.0], n, p=[0.3, 0.3, 0.2, 0.2]),
    "subnormals": lambda rng, n: rng.integers(-300, 300, n) * 5e-324,
    "overflowing distances": lambda rng, n: rng.uniform(-1, 1, n) * HUGE,
    "overflowing gaps": lambda rng, n: rng.choice([-HUGE, HUGE, 0.0], n, p=[0.6, 0.39, 0.01]),
    "large offset": lambda rng, n: 1e15 + 20 * rng.standard_t(2, n),
    "scale changes": _scale_changes,
    "every magnitude": lambda rng, n: rng.choice([-1, 1], n) * np.exp(rng.uniform(-740, 709, n)),
    "random walk": lambda rng, n: np.cumsum(rng.normal(size=n)),
    "ramp": lambda rng, n: 0.1 * np.arange(n),
    "two scales in turn": lambda rng, n: rng.normal(size=n) * 1e100 ** (np.arange(n) % 2),
    "zeros in turn": lambda rng, n: rng.normal(size=n) * (np.arange(n) % 2),
}


def stream(name, length, seed=0):
    return STREAMS[name](np.random.default_rng(seed), length).astype(np.float64)


def cuts(rng, length, pieces):
    """The positions up to `length` in consecutive pieces, some of them empty."""
    return np.split(np.arange(length), np.sort(rng.integers(0, length + 1, pieces - 1)))


def push(bank, slots, values, numbers):
    """Push with stamps made from `numbers`, which come back as the outliers' offsets."""
    numbers = np.asarray(numbers, np.int64)
    slots = np.broadcast_to(np.asarray(slots, np.int32), numbers.shape)
    values = np.asarray(values, np.float64)
    return bank.push(slots, values, 1000 * numbers, numbers, (~numbers).astype(np.uint32))


def joined(parts):
    columns = ([getattr(part, name) for part in parts] for name in BruteOutliers._fields)
    return BruteOutliers(*map(np.concatenate, columns))


def assert_same_bits(found, expected, label=""):
    assert found.dtype == expected.dtype, label
    if found.tobytes() != expected.tobytes():
        np.testing.assert_array_equal(found, expected, err_msg=label)
        raise AssertionError(f"{label}: equal numbers with different bits")


def assert_same_outliers(found, expected, label=""):
    for name in BruteOutliers._fields:
        assert_same_bits(getattr(found, name), getattr(expected, name), f"{label} {name}")
