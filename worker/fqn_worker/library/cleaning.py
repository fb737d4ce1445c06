"""A series, or each column of a table, with its outliers replaced."""

from functools import partial
from typing import Any, Literal, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fqn_worker.datatypes.rule import Direction, Method, Mode, Rule, Ties, check_choice
from fqn_worker.library.arrays import as_series, tested_positions
from fqn_worker.library.containers import container_of
from fqn_worker.library.results import Detection
from fqn_worker.library.window import Window

Replacement = Literal["median", "nan"]

OUTLIER, INLIER, UNTESTED = 1, 0, -1

_VALUES_AT_ONCE = 2**18


def clean(
    x: Any,
    half_window: int = 100,
    threshold: float = 3.0,
    mode: Mode = "centered",
    ties: Ties = "resolution",
    min_scale: float = 0.0,
    method: Method = "fast",
    *,
    direction: Direction = "both",
    replace: Replacement = "median",
    return_mask: bool = False,
) -> Any:
    """A copy of `x` with each outlier replaced by its window's median: a Hampel filter on Qn.

    x: an array, or a pandas or polars series or frame; the result is of the same kind, with the
        same index and names. A frame or a 2-D array is cleaned column by column, and a frame's
        columns that hold no numbers stay as they are. So do NaN, infinities, None, pd.NA and
        masked values, which are skipped.
    half_window: w; a window holds 2w + 1 valid values, as they were before cleaning.
    threshold: a value is an outlier when |value - median| > threshold * scale.
    mode: "centered" tests the window's middle value, and keeps level shifts. "trailing" tests
        its newest.
    ties: where Qn is 0, "resolution" takes the scale from the smallest gap among the other
        values, and "paper" keeps the 0.
    min_scale: the least scale, in the values' unit.
    method: "fast", or "paper" for a full selection in every window. The results are the same.
    direction: "high" or "low" to replace the outliers on one side of the median only, or "both".
    replace: "median", which keeps the type of the values, or "nan", which turns a type that
        cannot hold a gap into float64.
    return_mask: return (cleaned, mask). The mask is of the same kind and shape, in int8: OUTLIER
        (1), INLIER (0), or UNTESTED (-1) for what was skipped or had no full window.
    """
    rule = Rule(half_window, threshold, mode, ties, min_scale)
    check_choice("method", method, get_args(Method))
    check_choice("direction", direction, get_args(Direction))
    check_choice("replace", replace, get_args(Replacement))
    window = partial(
        Window, half_window, threshold, mode, ties, min_scale, method, direction=direction
    )
    container = container_of(x)
    mask = np.full(container.shape, UNTESTED, np.int8, order="F")
    cleaned = {}
    for place, column in container.numeric_columns():
        values = as_series(column)
        valid, found = np.flatnonzero(np.isfinite(values)), window().push(values)
        mask[tested_positions(valid, rule), place] = INLIER
        mask[found.index, place] = OUTLIER
        if replace == "nan":
            cleaned[place] = container.blanked(column, mask[:, place] == OUTLIER)
        else:
            cleaned[place] = container.taken(column, _sources(values, valid, found, rule))
    result = container.with_columns(cleaned)
    return (result, container.like(mask)) if return_mask else result


def _sources(
    values: NDArray[np.float64], valid: NDArray[np.intp], found: Detection, rule: Rule
) -> NDArray[np.intp]:
    """For each position itself, or for an outlier the position of its window's median.

    A median is one of its window's values. Taken from there, it is exact in any type.
    """
    sources = np.arange(len(values))
    if not found:
        return sources
    size = 2 * rule.half_window + 1
    windows = sliding_window_view(values[valid], size)
    firsts = np.searchsorted(tested_positions(valid, rule), found.index)
    step = max(_VALUES_AT_ONCE // size, 1)
    for start in range(0, len(found), step):
        rows = slice(start, start + step)
        within = (windows[firsts[rows]] == found.median[rows, np.newaxis]).argmax(axis=1)
        sources[found.index[rows]] = valid[firsts[rows] + within]
    return sources
