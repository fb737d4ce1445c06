"""The parameters of the outlier rule."""

from dataclasses import dataclass
from typing import Literal

Mode = Literal["centered", "trailing"]
Ties = Literal["resolution", "paper"]
Method = Literal["fast", "paper"]

MAX_HALF_WINDOW = 100_000


@dataclass(frozen=True, slots=True)
class Rule:
    """A reading is an outlier when |x - median| > threshold * max(qn, min_scale)."""

    half_window: int = 100
    threshold: float = 3.0
    mode: Mode = "centered"
    ties: Ties = "resolution"
    min_scale: float = 0.0
