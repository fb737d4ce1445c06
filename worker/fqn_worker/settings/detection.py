"""The settings that decide which readings are outliers."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from fqn_worker.datatypes.rule import MAX_HALF_WINDOW, Mode, Ties

Direction = Literal["both", "high", "low"]

HalfWindow = Annotated[int, Field(ge=1, le=MAX_HALF_WINDOW)]
Threshold = Annotated[float, Field(gt=0, allow_inf_nan=False)]
MinScale = Annotated[float, Field(ge=0, allow_inf_nan=False)]
HoldOff = Annotated[int, Field(ge=0, le=10**9)]


class SensorRule(BaseModel):
    """Overrides for the sensors whose names match a pattern."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    match: str = Field(min_length=1, description="Pattern for the whole name: *, ? and [abc].")
    ignore: bool = Field(False, description="Keep no window and publish nothing.")
    half_window: HalfWindow | None = None
    threshold: Threshold | None = None
    mode: Mode | None = None
    ties: Ties | None = None
    min_scale: MinScale | None = None
    direction: Direction | None = None
    hold_off: HoldOff | None = None


class DetectionSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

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
        default="both", description="Report outliers above the median, below it, or both."
    )
    hold_off: HoldOff | None = Field(
        default=None,
        description="Outliers at most this many readings apart share an incident; default w.",
    )
    emit: Literal["outliers", "incidents"] = Field(
        default="outliers", description="Publish every outlier, or the first of each incident."
    )
    rules: list[SensorRule] = Field(
        default=[], description="Overrides by sensor name; the first match wins."
    )
    max_name_bytes: int = Field(
        default=1024, ge=1, le=16_384, description="The longest sensor name."
    )

    @property
    def largest_half_window(self) -> int:
        return max([self.half_window, *(rule.half_window or 0 for rule in self.rules)])
