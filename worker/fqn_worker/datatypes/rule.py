"""The parameters of the outlier rule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

Mode = Literal["centered", "trailing"]
Ties = Literal["resolution", "paper"]
Direction = Literal["both", "high", "low"]
Method = Literal["fast", "paper"]

MAX_HALF_WINDOW = 100_000


@dataclass(frozen=True, slots=True)
class Rule:
    """A reading is an outlier when |x - median| > threshold * max(qn, min_scale).

    Raises ValueError for a field out of range. Numbers are kept as plain `int` and `float`.
    """

    half_window: int = 100
    threshold: float = 3.0
    mode: Mode = "centered"
    ties: Ties = "resolution"
    min_scale: float = 0.0

    def __post_init__(self) -> None:
        check_half_window(self.half_window)
        if not (is_finite(self.threshold) and float(self.threshold) > 0):
            raise ValueError(f"threshold must be a finite number above 0, not {self.threshold!r}")
        check_choice("mode", self.mode, get_args(Mode))
        check_choice("ties", self.ties, get_args(Ties))
        if not (is_finite(self.min_scale) and self.min_scale >= 0):
            raise ValueError(
                f"min_scale must be a finite number, 0 or more, not {self.min_scale!r}"
            )
        object.__setattr__(self, "half_window", int(self.half_window))
        object.__setattr__(self, "threshold", float(self.threshold))
        object.__setattr__(self, "min_scale", abs(float(self.min_scale)))  # never -0.0


def on_wanted_side(
    direction: Direction | NDArray[np.str_], value: NDArray[np.float64], median: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """Which values may be outliers under a direction, or under one each."""
    wanted: NDArray[np.bool_] = np.where(value > median, "low", "high") != direction
    return wanted


def check_half_window(value: object) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not 1 <= int(value) <= MAX_HALF_WINDOW
    ):
        raise ValueError(
            f"half_window must be a whole number from 1 to {MAX_HALF_WINDOW:,}, not {value!r}"
        )


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


def is_finite(value: object) -> bool:
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    try:
        return math.isfinite(value)
    except OverflowError:
        return False
