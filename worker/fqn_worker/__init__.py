"""Outliers and alerts in sensor streams, by a sliding window's median and robust Qn scale."""

from fqn_worker.library.cleaning import INLIER, OUTLIER, UNTESTED, clean
from fqn_worker.library.monitoring import alerts
from fqn_worker.library.results import Alerts, Detection, Rolling
from fqn_worker.library.series import detect, qn, rolling
from fqn_worker.library.window import Window
from fqn_worker.version import VERSION

__version__ = VERSION

__all__ = [
    "INLIER",
    "OUTLIER",
    "UNTESTED",
    "Alerts",
    "Detection",
    "Rolling",
    "Window",
    "__version__",
    "alerts",
    "clean",
    "detect",
    "qn",
    "rolling",
]
