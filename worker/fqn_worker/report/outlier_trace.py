"""What a plot of outliers needs of a series of any length."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.rule import Rule
from fqn_worker.detection import Policy
from fqn_worker.detection.band import band_of
from fqn_worker.report.recording import BUCKETS, Points, Recording, Rows, Series

_BAND_WORK = 2 * 10**7
"""The most readings, over all of a sensor's windows, that are sorted to draw its band."""


@dataclass(frozen=True, slots=True)
class OutlierTrace:
    """One sensor. Thinning keeps the highest and lowest reading and outlier of each bucket."""

    policy: Policy
    readings: Points
    outliers: Points
    median: Points
    scale: NDArray[np.float64]
    """At the same readings as `median`."""


def outlier_trace(recording: Recording, name: bytes) -> OutlierTrace:
    policy = recording.policy(name)
    with recording.series(name) as series:
        flagged = _extreme_outliers(recording.outliers(name), series.step)
        at, median, scale = _band(series, policy.rule, flagged)
        centre = Points(at, series.points(at).time, median)
        readings = series.points(series.extremes())
        return OutlierTrace(policy, readings, series.points(flagged), centre, scale)


def _extreme_outliers(chunks: Rows, step: int) -> NDArray[np.int64]:
    buckets: dict[int, list[tuple[float, int]]] = {}
    for chunk in chunks:
        for _, index, value in chunk.tolist():
            rivals = [*buckets.get(index // step, ()), (value, index)]
            buckets[index // step] = [min(rivals), max(rivals)]
    return np.array(sorted({index for pair in buckets.values() for _, index in pair}), np.int64)


def _band(
    series: Series, rule: Rule, flagged: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.float64]]:
    """The median and scale at evenly spaced readings, and at the outliers that are drawn."""
    size = 2 * rule.half_window + 1
    tested = rule.half_window if rule.mode == "centered" else size - 1
    windows = max(series.length - size + 1, 0)
    most = _BAND_WORK // size // 2
    even = np.linspace(0, windows - 1, min(windows, BUCKETS, most)).round().astype(np.int64)
    at = np.union1d(even + tested, flagged[:: len(flagged) // most + 1])
    windows_at = (series.read(index - tested, size)["value"].copy() for index in at.tolist())
    bands = np.array([band_of(window, rule, tested) for window in windows_at]).reshape(-1, 4)
    return at, bands[:, 0], bands[:, 1]
