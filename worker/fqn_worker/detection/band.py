"""The band of one window, for showing it. The kernel finds the same without keeping it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.kernel import qn
from fqn_worker.datatypes.rule import Rule


class Band(NamedTuple):
    """A reading below `low` or above `high` is an outlier."""

    median: float
    scale: float
    low: float
    high: float


def band_of(window: NDArray[np.float64], rule: Rule, tested: int = -1) -> Band | None:
    """For the reading at that place in the window; None unless the window is full."""
    if len(window) < 2 * rule.half_window + 1:
        return None
    scale = qn(window)
    if scale == 0 and rule.ties == "resolution":
        with np.errstate(over="ignore"):
            steps = np.diff(np.unique(np.delete(window, tested)))
        # A quarter of the way through this series' sorted distances lies 1, so this is Qn's factor.
        scale = (
            qn(np.resize(np.arange(5.0), len(window))) * float(steps.min()) if len(steps) else 0.0
        )
    median, scale = float(np.median(window)), max(scale, rule.min_scale)
    return Band(median, scale, median - rule.threshold * scale, median + rule.threshold * scale)
