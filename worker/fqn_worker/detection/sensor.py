"""What is known of a sensor besides its window, and how the kernel's findings change it."""

from dataclasses import dataclass

from fqn_worker.binding.monitors import Change, Notice
from fqn_worker.detection import alerts
from fqn_worker.detection.alerts import AlertChange, OpenAlerts
from fqn_worker.detection.events import Place
from fqn_worker.detection.policy import Policy


@dataclass(slots=True)
class Sensor:
    name: bytes
    policy: Policy
    incident: str = ""
    """The id of its latest incident, or empty."""
    last_outlier: int = 0
    """The index of that incident's latest outlier."""
    alerts: OpenAlerts = ()


def alert_change(sensor: Sensor, notice: Notice, place: Place) -> AlertChange | None:
    """Brings the sensor's open alerts up to date."""
    before = alerts.concerned(sensor.alerts, notice)
    if notice.change is Change.OPENS:
        alert = alerts.opened(sensor.name, notice, place)
    elif before:
        alert = alerts.changed(before, notice)
    else:
        return None  # Its opening was withdrawn, or its snapshot is at odds with itself.
    others = tuple(other for other in sensor.alerts if other is not before)
    ends = notice.change is Change.ENDS
    sensor.alerts = others if ends else (*others, alert)
    end = notice.reading if ends else None
    return AlertChange(sensor.name, alert, notice.change, notice.slot, notice.row, end)
