"""The settings that decide which readings are outliers, and which are alerts."""

import math
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from fqn_worker.datatypes.alerts import MAX_SILENCE, MAX_WARM_UP, THRESHOLD, WARM_UP
from fqn_worker.datatypes.rule import MAX_HALF_WINDOW, Direction, Mode, Ties
from fqn_worker.datatypes.transform import Transform
from fqn_worker.settings.durations import Duration

HalfWindow = Annotated[int, Field(ge=1, le=MAX_HALF_WINDOW)]
Threshold = Annotated[float, Field(gt=0, allow_inf_nan=False)]
MinScale = Annotated[float, Field(ge=0, allow_inf_nan=False)]
HoldOff = Annotated[int, Field(ge=0, le=10**9)]
WarmUp = Annotated[int, Field(ge=0, le=MAX_WARM_UP)]
Silence = Annotated[Duration, Field(ge=0.001, le=MAX_SILENCE)]

_TWO_NUMBERS = "give two numbers, such as [-40, 125], or null for an open end"


def _low_and_high(given: object) -> tuple[float, float]:
    """From a list of two, or the same as text. An end that is empty or null is open."""
    ends = given.strip().strip("[]").split(",") if isinstance(given, str) else given
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise ValueError(_TWO_NUMBERS)
    low, high = _end(ends[0], -math.inf), _end(ends[1], math.inf)
    if not low <= high:
        raise ValueError("give the lowest valid value first, and then the highest")
    return low, high


def _end(given: object, unbounded: float) -> float:
    text = str(given).strip().replace(".inf", "inf")  # YAML's spelling
    try:
        return unbounded if given is None or text in ("", "null") else float(text)
    except ValueError:
        raise ValueError(_TWO_NUMBERS) from None


LowAndHigh = Annotated[tuple[float, ...], BeforeValidator(_low_and_high)]


class SensorRule(BaseModel):
    """Overrides for the sensors whose names match a pattern."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    match: str = Field(min_length=1, description="Pattern for the whole name: *, ? and [abc].")
    ignore: bool = Field(False, description="Keep no window and publish nothing.")
    valid_range: LowAndHigh | None = None
    transform: Transform | None = None
    half_window: HalfWindow | None = None
    threshold: Threshold | None = None
    mode: Mode | None = None
    ties: Ties | None = None
    min_scale: MinScale | None = None
    direction: Direction | None = None
    hold_off: HoldOff | None = None
    alerts: bool | None = None
    alert_threshold: Threshold | None = None
    warm_up: WarmUp | None = None
    silence: Silence | None = None


class DetectionSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    valid_range: LowAndHigh | None = Field(
        default=None, description="[low, high]: a value outside, as it was sent, is skipped."
    )
    transform: Transform = Field(
        default="auto",
        description="Judge a counter by its steps; auto is rate where the format marks a counter.",
    )
    half_window: HalfWindow = Field(
        default=100, description="w: a window holds a sensor's last 2w + 1 readings."
    )
    threshold: Threshold = Field(
        default=3.0, description="How many scales from the median make an outlier."
    )
    mode: Mode = Field(
        default="centered", description="Test the window's middle reading, or its newest."
    )
    ties: Ties = Field(
        default="resolution",
        description="When Qn is 0, use the sensor's resolution as the scale, or keep 0.",
    )
    min_scale: MinScale = Field(default=0.0, description="The least scale, in the sensor's unit.")
    direction: Direction = Field(
        default="both", description="Report what is too high, too low, or both."
    )
    hold_off: HoldOff | None = Field(
        default=None,
        description="Outliers at most this many readings apart share an incident; default w.",
    )
    emit: Literal["outliers", "incidents", "all", "none"] = Field(
        default="outliers",
        description="Publish each outlier, an incident's first, every judged reading, or none.",
    )
    alerts: bool = Field(
        default=False, description="Publish alerts: what a sensor does not usually do."
    )
    alert_threshold: Threshold = Field(
        default=THRESHOLD, description="The score that opens an alert; 3 times it can be critical."
    )
    warm_up: WarmUp = Field(
        default=WARM_UP,
        description="Readings before a new sensor may alert; never under 128 or its window.",
    )
    silence: Silence | None = Field(
        default=None,
        description="A longer silence is a critical alert; by default each sensor's is learnt.",
    )
    rules: list[SensorRule] = Field(
        default=[], description="Overrides by sensor name; the first match wins."
    )
    max_name_bytes: int = Field(
        default=1024, ge=1, le=16_384, description="The longest sensor name."
    )

    @property
    def any_alerts(self) -> bool:
        return self.alerts or any(rule.alerts and not rule.ignore for rule in self.rules)

    @property
    def largest_half_window(self) -> int:
        return max([self.half_window, *(rule.half_window or 0 for rule in self.rules)])
