"""What an input's first readings show and its outliers do not: merged series and hidden spikes."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.kernel import Bank
from fqn_worker.datatypes.readings import NO_TIME
from fqn_worker.datatypes.rule import Rule
from fqn_worker.report.floods import round_up

KEPT = 2**18
_LEAST_READINGS = 12
_QN_CONSTANT = 2.2219

Floats = NDArray[np.float64]
Times = NDArray[np.int64]


class Opening:
    def __init__(self) -> None:
        self._parts: list[tuple[NDArray[np.int32], Floats, Times]] = []
        self._room = KEPT

    def add(self, sensors: NDArray[np.int32], values: Floats, times: Times) -> None:
        if self._room > 0:
            self._parts.append((sensors, values, times))
            self._room -= len(sensors)

    def series(self) -> Iterator[tuple[int, Floats, Times]]:
        """Of each sensor that has enough readings."""
        if not self._parts:
            return
        sensors, values, times = map(np.concatenate, zip(*self._parts, strict=True))
        order, counts = np.argsort(sensors, kind="stable"), np.bincount(sensors)
        ends = counts.cumsum()
        for sensor in np.flatnonzero(counts >= _LEAST_READINGS).tolist():
            rows = order[ends[sensor] - counts[sensor] : ends[sensor]]
            yield sensor, values[rows], times[rows]


@np.errstate(all="ignore")
def merged(values: Floats, times: Times) -> str | None:
    """Where times repeat, values lie far from those that the same times had before."""
    values, times = values[times != NO_TIME], times[times != NO_TIME].astype(float)
    if (np.diff(times) < 0).sum() > (np.diff(times) > 0).sum():
        times = -times
    again = np.append(False, times[1:] <= np.maximum.accumulate(times)[:-1])
    if again.sum() * 20 < len(times) or (~again).sum() < _LEAST_READINGS // 2:
        return None
    before = np.interp(times[again], times[~again], values[~again])
    apart = np.abs(values[again] - before)
    steps = np.sort(np.abs(np.diff(values[~again])))
    if not np.median(apart) > 4 * steps[: len(steps) * 9 // 10].mean() > 0:
        return None
    at = np.argsort(apart)[len(apart) // 2]
    return (
        f"looks like merged series: {again.mean():.0%} of its readings repeat a time, with values "
        f"such as {values[again][at]:.4g} beside {before[at]:.4g}. Give --sensor once for each "
        "column or field that tells them apart"
    )


@np.errstate(all="ignore")
def hidden_spikes(values: Floats, rule: Rule) -> str | None:
    """Under `ties: resolution`, rare spikes in one flat window pass for the sensor's step."""
    width = 2 * rule.half_window + 1
    if rule.ties != "resolution" or len(values) < width or (np.diff(values) == 0).mean() < 0.7:
        return None
    level = np.median(values)
    rows = np.flatnonzero(values != level)
    if not 2 <= len(rows) <= max(3, len(values) // 50):
        return None
    bank = Bank()
    slots, nothing = np.full(len(values), bank.add(rule), np.int32), np.zeros(len(values), np.int64)
    flagged = bank.push(slots, values, nothing, nothing, nothing.astype(np.uint32)).index
    first, last = (
        (rule.half_window, -rule.half_window) if rule.mode == "centered" else (width - 1, 0)
    )
    rows = np.setdiff1d(rows[(rows >= first) & (rows < len(values) + last)], flagged)
    # A flicker is a few of the last digit, or slight beside the level.
    digit = next((10.0**-n for n in range(6) if (values.round(n) == values).all()), 0)
    least = max(rule.threshold * max(_QN_CONSTANT * digit, rule.min_scale), abs(level) / 20)
    if not len(spikes := values[rows][np.abs(values[rows] - level) > least]):
        return None
    floor = round_up(np.abs(spikes - level).min() / (2 * rule.threshold))
    return (
        f"is flat at {level:g}, where spikes such as {spikes[0]:g} hide each other: "
        f"try --ties paper --min-scale {floor}"
    )
