"""One typed settings model behind flags, FQN_* variables and a YAML file."""

from fqn_worker.settings.detection import DetectionSettings, SensorRule
from fqn_worker.settings.flags import add_flags
from fqn_worker.settings.input import InputSettings
from fqn_worker.settings.model import AnalysisSettings, Settings
from fqn_worker.settings.sources import load

__all__ = [
    "AnalysisSettings",
    "DetectionSettings",
    "InputSettings",
    "SensorRule",
    "Settings",
    "add_flags",
    "load",
]
