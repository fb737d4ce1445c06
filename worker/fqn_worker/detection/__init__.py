"""Readings in, outlier events and alerts out. Pure: no clock and no network."""

from fqn_worker.detection.alerts import Alert, AlertChange
from fqn_worker.detection.detector import Detector
from fqn_worker.detection.events import Events, Origins, encode
from fqn_worker.detection.policy import Policies, Policy
from fqn_worker.detection.verdicts import Verdicts

__all__ = [
    "Alert",
    "AlertChange",
    "Detector",
    "Events",
    "Origins",
    "Policies",
    "Policy",
    "Verdicts",
    "encode",
]
