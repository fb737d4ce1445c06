"""Which rule applies to which sensor."""

import fnmatch
import re
from dataclasses import dataclass, field

from fqn_worker.datatypes.alerts import AlertRule
from fqn_worker.datatypes.rule import Direction, Rule
from fqn_worker.datatypes.transform import ANY_VALUE, Transform, ValidRange
from fqn_worker.settings.detection import DetectionSettings
from fqn_worker.text import sensor_text


@dataclass(frozen=True, slots=True)
class Policy:
    """All that decides one sensor's events and alerts."""

    rule: Rule
    direction: Direction
    hold_off: int
    alerts: AlertRule | None = None
    valid_range: ValidRange = ANY_VALUE
    transform: Transform = "auto"
    _hash: int = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        parts = self.rule, self.direction, self.hold_off, self.alerts, self.valid_range
        object.__setattr__(self, "_hash", hash((*parts, self.transform)))

    def __hash__(self) -> int:
        """Every snapshot looks its policy up."""
        return self._hash


class Policies:
    def __init__(self, settings: DetectionSettings) -> None:
        self._default = _policy(settings)
        self._by_pattern = [
            (
                re.compile(fnmatch.translate(rule.match)),
                None
                if rule.ignore
                else _policy(settings.model_copy(update=rule.model_dump(exclude_none=True))),
            )
            for rule in settings.rules
        ]

    def of(self, sensor: bytes) -> Policy | None:
        """The policy of the first rule that matches; None if the sensor is ignored."""
        for pattern, policy in self._by_pattern:
            if pattern.match(sensor_text(sensor)):
                return policy
        return self._default


def _policy(given: DetectionSettings) -> Policy:
    rule = Rule(given.half_window, given.threshold, given.mode, given.ties, given.min_scale)
    hold_off = given.half_window if given.hold_off is None else given.hold_off
    alerts = AlertRule(given.alert_threshold, given.warm_up, given.silence, given.direction)
    low, high = given.valid_range or ANY_VALUE
    return Policy(
        rule=rule,
        direction=given.direction,
        hold_off=hold_off,
        alerts=alerts if given.alerts else None,
        valid_range=(low, high),
        transform=given.transform,
    )
