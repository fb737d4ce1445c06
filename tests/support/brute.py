"""The whole rule by brute force: every distance of every window. Shares no code with the kernel."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

SMALL_SAMPLE = {2: 0.399, 3: 0.994, 4: 0.512, 5: 0.844, 6: 0.611, 7: 0.857, 8: 0.669, 9: 0.872}


class BruteOutliers(NamedTuple):
    index: np.ndarray
    value: np.ndarray
    median: np.ndarray
    qn: np.ndarray
    scale: np.ndarray
    score: np.ndarray


def factor(n):
    return SMALL_SAMPLE.get(n, n / (n + (1.4 if n % 2 else 3.8))) * 2.2219


@lru_cache(maxsize=2)
def _pairs(n):
    return np.triu_indices(n, 1)


@np.errstate(over="ignore")
def brute_stat(values):
    """The k-th smallest of all the distances."""
    first, second = _pairs(len(values))
    distances = np.abs(values[first] - values[second])
    h = len(values) // 2 + 1
    k = h * (h - 1) // 2
    if np.count_nonzero(distances == 0) >= k:  # where numpy's partition is at its slowest
        return 0.0
    distances.partition(k - 1)
    return distances[k - 1]


def brute_qn(x):
    values = np.asarray(x, dtype=np.float64)
    values = values[np.isfinite(values)]
    return factor(len(values)) * float(brute_stat(values))


def _tested_place(half_window, mode):
    return {"centered": half_window, "trailing": 2 * half_window}[mode]


def _windows(x, half_window):
    """The positions of the valid values, and every full window of them with its median and stat."""
    x = np.asarray(x, dtype=np.float64)
    positions = np.flatnonzero(np.isfinite(x))
    size = 2 * half_window + 1
    full = len(positions) >= size
    windows = sliding_window_view(x[positions], size) if full else np.empty((0, size))
    # Adding 0 gives a zero median one sign, whichever zero the sort put in the middle.
    medians = np.array([np.sort(window)[half_window] for window in windows]) + 0.0
    return positions, windows, medians, np.array([brute_stat(window) for window in windows])


@np.errstate(over="ignore")
def brute_rolling(x, half_window, mode="centered"):
    """The median and Qn of the window that each value is tested in, as long as `x`."""
    positions, windows, medians, stats = _windows(x, half_window)
    tested = positions[_tested_place(half_window, mode) :][: len(windows)]
    median, qn = np.full(len(x), np.nan), np.full(len(x), np.nan)
    median[tested] = medians
    qn[tested] = factor(2 * half_window + 1) * stats
    return median, qn


@np.errstate(all="ignore")
def brute_judge(
    x,
    half_window=100,
    threshold=3.0,
    mode="centered",
    ties="resolution",
    min_scale=0.0,
    direction="both",
):
    """Every value of `x` that is tested, and which of those are outliers.

    Non-finite values are skipped; `index` holds positions in `x`.
    """
    positions, windows, median, stats = _windows(x, half_window)
    tested = _tested_place(half_window, mode)
    qn = factor(2 * half_window + 1) * stats
    if {"resolution": True, "paper": False}[ties]:
        for row in np.flatnonzero(stats == 0):
            gaps = np.diff(np.unique(np.delete(windows[row], tested)))
            stats[row] = gaps.min() if len(gaps) else 0.0
    scale = np.maximum(factor(2 * half_window + 1) * stats, min_scale)
    value = windows[:, tested]
    deviation = np.abs(value - median)
    score = np.where(scale > 0, deviation / scale, np.nan)
    flagged = deviation > threshold * scale
    flagged &= {"both": True, "high": value > median, "low": value < median}[direction]
    index = positions[tested : tested + len(windows)]
    return BruteOutliers(index, value, median, qn, scale, score), flagged


def brute_detect(x, *rule, **named):
    """The outliers among them."""
    judged, flagged = brute_judge(x, *rule, **named)
    return BruteOutliers(*(column[flagged] for column in judged))
