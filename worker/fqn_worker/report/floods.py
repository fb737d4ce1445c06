"""Why a sensor has so many outliers, and a value to try."""

import math
import re
from array import array
from collections import Counter

import msgspec
import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.rule import Rule

FLOOD_SHARE = 0.05
"""Nearly twenty times what the defaults flag in normal noise."""

_LEAST_FLOOD, _LEAST_REPEATS = 10, 3
_KEPT = 128
_SMALL_HALF_WINDOW = 10
_ROUNDING = 1e-12
"""Of a value's size: a few thousand of a double's last bits."""
_MISSING_MARK = re.compile(
    r"-?9{3,}(\.9+)?|-?99(\.9+)?|-200|-127|-?3276[78]|65535|-?[\d.]+e\+3[078]"
)


class _Outlier(msgspec.Struct, gc=False):
    value: float
    median: float
    qn: float | None
    scale: float | None


_decode = msgspec.json.Decoder(_Outlier).decode


class Evidence:
    """A sensor's latest outliers."""

    __slots__ = ("_numbers",)

    def __init__(self) -> None:
        self._numbers = array("d")

    def add(self, event: bytes) -> None:
        found = _decode(event)
        self._numbers.extend((found.value, found.median, found.qn or 0, found.scale or 0))
        if len(self._numbers) > 4 * _KEPT:
            del self._numbers[:4]

    def hint(self, outliers: int, tested: int, rule: Rule) -> str | None:
        """What follows the sensor's name."""
        if outliers < _LEAST_REPEATS:
            return None
        values, medians, qns, scales = np.array(self._numbers).reshape(-1, 4).T
        share = f"floods: {outliers / tested:.0%} of its tested readings are outliers."
        commonest, count = Counter(values.tolist()).most_common(1)[0]
        spelt = f"{commonest:.15g}"
        if count >= max(_LEAST_REPEATS, len(values) / 4) and _MISSING_MARK.fullmatch(spelt):
            return f"has many outliers of {spelt}. If that marks a gap, try --gap-words={spelt}"
        with np.errstate(all="ignore"):
            distances = np.abs(values - medians)
            noise = _ROUNDING * np.maximum(np.abs(values), np.abs(medians))
            scores = distances / scales
        floor = f"--min-scale {round_up(_most(distances) * 1.05 / rule.threshold)}"
        is_frequent = outliers >= FLOOD_SHARE * tested
        rounded = (distances <= noise) | (is_frequent & (scales > 0) & (scales <= noise))
        if rounded.mean() > 0.5:
            return (
                f"{share} Its values differ by rounding noise, which makes the scale as small as "
                f"{np.median(scales[rounded]):.0e}: try {floor}"
            )
        if not is_frequent or outliers < _LEAST_FLOOD:
            return None
        if (qns == 0).mean() > 0.5:
            return (
                f"{share} Most of its values are equal: set --min-scale to the least change that "
                f"matters, or try {floor}"
            )
        is_far = _most(scores) > 30 * rule.threshold
        if is_far or (np.median(scores) > 1.5 * rule.threshold and _are_bunched(distances)):
            at = np.argsort(distances)[len(distances) // 2]
            return (
                f"{share} It has several levels, such as {medians[at]:.4g} and {values[at]:.4g}: "
                f"try {floor}. If they are different sensors, name those with --sensor"
            )
        return f"{share} {_remedy(rule, _most(scores))}"


def round_up(number: float) -> str:
    """To two digits."""
    if not 1e-300 < number < 1e300:
        return f"{number:.2g}"
    unit = 10.0 ** (math.floor(math.log10(number)) - 1)
    return f"{math.ceil(number / unit) * unit:.6g}"


def _most(numbers: NDArray[np.float64]) -> float:
    """Nine in ten are no larger."""
    return float(np.quantile(numbers, 0.9, method="lower"))


def _are_bunched(distances: NDArray[np.float64]) -> bool:
    """A third of them lie within a fifth of one another, as those of a heavy tail do not."""
    ranked, third = np.sort(distances), len(distances) // 3
    return bool((ranked[third:] / 1.2 <= ranked[:-third]).any())


def _remedy(rule: Rule, score: float) -> str:
    if rule.half_window < _SMALL_HALF_WINDOW:
        return f"A small window over-flags noise: try --half-window {2 * _SMALL_HALF_WINDOW}"
    if rule.mode == "trailing":
        return f"Trailing mode flags drift: try --mode centered, or --threshold {round_up(score)}"
    return f"Try --threshold {round_up(score)}, or keep one event a burst with --emit incidents"
