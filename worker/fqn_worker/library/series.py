"""The rule on one series in memory: `detect`, `rolling` and `qn`."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fqn_worker.binding import kernel
from fqn_worker.datatypes.rule import Direction, Method, Mode, Rule, Ties
from fqn_worker.library.arrays import as_series, chunk_length, tested_positions
from fqn_worker.library.labels import labels_at, own_labels
from fqn_worker.library.results import Detection, Rolling
from fqn_worker.library.window import Window


def detect(
    x: ArrayLike,
    half_window: int = 100,
    threshold: float = 3.0,
    mode: Mode = "centered",
    ties: Ties = "resolution",
    min_scale: float = 0.0,
    method: Method = "fast",
    *,
    direction: Direction = "both",
) -> Detection:
    """The outliers of a series: the values that are far from the median of their window.

    x: the values. NaN, infinities, None, pd.NA and masked values are skipped. Positions still
        refer to `x`, and a pandas series' labels come beside them.
    half_window: w; a window holds 2w + 1 valid values.
    threshold: a value is an outlier when |value - median| > threshold * scale.
    mode: "centered" tests the window's middle value, and ignores level shifts. "trailing" tests
        its newest.
    ties: where Qn is 0, "resolution" takes the scale from the smallest gap among the other
        values, and "paper" keeps the 0.
    min_scale: the least scale, in the values' unit.
    method: "fast", or "paper" for a full selection in every window. The results are the same.
    direction: "high" or "low" for the outliers on one side of the median only, or "both".
    """
    window = Window(half_window, threshold, mode, ties, min_scale, method, direction=direction)
    found = window.push(as_series(x))
    return replace(found, label=labels_at(own_labels(x), found.index))


def rolling(
    x: ArrayLike, half_window: int = 100, method: Method = "fast", *, mode: Mode = "centered"
) -> Rolling:
    """For each value, the median and Qn of the window that `detect` tests it in.

    x: the values. NaN, infinities, None, pd.NA and masked values are skipped, and get NaN.
    half_window: w; a window holds 2w + 1 valid values.
    method: "fast", or "paper" for a full selection in every window. The results are the same.
    mode: "centered" for the window around a value, or "trailing" for the one that it ends.
    """
    bank = kernel.Bank(method)
    rule = Rule(half_window, mode=mode)
    slot = bank.add(rule)
    series = as_series(x)
    valid = np.flatnonzero(np.isfinite(series))
    result = Rolling(np.full(len(series), np.nan), np.full(len(series), np.nan), own_labels(x))
    filling, newest = np.split(valid, [2 * rule.half_window])
    tested, step = tested_positions(valid, rule), chunk_length(rule)
    bank.roll(slot, series[filling])
    for start in range(0, len(newest), step):
        ends, rows = newest[start : start + step], tested[start : start + step]
        result.median[rows], result.qn[rows] = bank.roll(slot, series[ends])
    return result


def qn(x: ArrayLike) -> float:
    """Rousseeuw and Croux's robust scale of a whole series; NaN for fewer than two valid values.

    x: the values. NaN, infinities, None, pd.NA and masked values are skipped.
    """
    series = as_series(x)
    return kernel.qn(series[np.isfinite(series)])
