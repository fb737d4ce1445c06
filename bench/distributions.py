"""Seeded input for benchmarks: the FQN paper's twelve distributions, and harder signals."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Series = NDArray[np.float64]
Recipe = Callable[[Generator, int], NDArray[np.float64] | NDArray[np.int64]]


def _zipf(rng: Generator, n: int) -> NDArray[np.int64]:
    draws = rng.zipf(2.2, n + 100)
    return draws[draws <= 100_000_000][:n]


# The paper gives Mathematica's parameters: its Zipf(1.2) has exponent 2.2, and its
# half-normal(1/2) has mean 2.
PAPER: dict[str, Recipe] = {
    "beta": lambda rng, n: rng.beta(2, 0.25, n),
    "chi-squared": lambda rng, n: rng.chisquare(3, n),
    "exponential": lambda rng, n: rng.exponential(2, n),
    "gamma": lambda rng, n: rng.gamma(1, 2, n),
    "half-normal": lambda rng, n: np.abs(rng.normal(0, 2 * np.sqrt(np.pi / 2), n)),
    "inverse Gaussian": lambda rng, n: rng.wald(2, 1, n),
    "log-normal": lambda rng, n: rng.lognormal(1, 3, n),
    "normal": lambda rng, n: rng.normal(1, 3, n),
    "Pareto": lambda rng, n: 3 * (1 + rng.pareto(0.75, n)),
    "Poisson": lambda rng, n: rng.poisson(3, n),
    "uniform": lambda rng, n: rng.uniform(0, 100_000, n),
    "Zipf": _zipf,
}

SIGNALS: dict[str, Recipe] = {
    "random walk": lambda rng, n: np.cumsum(rng.normal(size=n)),
    "ramp": lambda rng, n: 0.1 * np.arange(n, dtype=np.float64),
    "noisy ramp": lambda rng, n: 0.1 * np.arange(n) + rng.normal(size=n),
    "noise in steps of 0.1": lambda rng, n: np.round(rng.normal(20, 1, n), 1),
    "noise in steps of 0.01": lambda rng, n: np.round(rng.normal(20, 1, n), 2),
    "counter among zeros": lambda rng, n: np.arange(n) * (rng.random(n) < 0.45),
    "walk in steps of 0.5": lambda rng, n: np.round(np.cumsum(rng.normal(0, 0.1, n))) / 2,
}


def _growing(rng: Generator, n: int) -> Series:
    """Each value half as large again as the last, so Qn moves by as much at every step."""
    return np.resize(1.5 ** np.arange(-1500.0, 1500.0), n)


def _scattered(rng: Generator, n: int) -> Series:
    """Every magnitude alike, so a count of distances says little about their size."""
    return np.exp(rng.uniform(-690, 690, n))


def _flipping(rng: Generator, n: int) -> Series:
    """Every other value is tiny, so Qn jumps between the two scales at every step."""
    return rng.normal(size=n) * np.where(np.arange(n) % 2, 1e-100, 1e100)


def _flipping_ties(rng: Generator, n: int) -> Series:
    """Every other value is 0, so Qn is 0 in every other window."""
    return np.where(np.arange(n) % 2, 0.0, rng.normal(size=n))


HOSTILE: dict[str, Recipe] = {
    "geometric growth": _growing,
    "600 orders of magnitude": _scattered,
    "two scales in turn": _flipping,
    "ties in turn": _flipping_ties,
}
"""Built to defeat a start from the previous window's Qn."""


def draw(name: str, length: int, seed: int = 0) -> Series:
    recipe = (PAPER | SIGNALS | HOSTILE)[name]
    return recipe(np.random.default_rng(seed), length).astype(np.float64)
