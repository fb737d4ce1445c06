"""Readings in, outlier events out. Pure: no clock and no network."""

from fqn_worker.detection.detector import Detector, Verdicts
from fqn_worker.detection.events import Event, Origins, Outlier, encode
from fqn_worker.detection.policy import Policies, Policy

__all__ = ["Detector", "Event", "Origins", "Outlier", "Policies", "Policy", "Verdicts", "encode"]
