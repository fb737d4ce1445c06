"""Outliers and alerts in sensor streams, by a sliding window's median and robust Qn scale."""

from importlib import import_module
from typing import TYPE_CHECKING

from fqn_worker.version import VERSION

if TYPE_CHECKING:
    from fqn_worker.library.cleaning import INLIER, OUTLIER, UNTESTED, clean
    from fqn_worker.library.monitoring import alerts
    from fqn_worker.library.results import Alerts, Detection, Rolling
    from fqn_worker.library.series import detect, qn, rolling
    from fqn_worker.library.window import Window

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

# Imported on first use, so that the command handles Ctrl-C before numpy loads.
_MODULES = ("results", "window", "series", "cleaning", "monitoring")


def __getattr__(name: str) -> object:
    for module in _MODULES if name in __all__ else ():
        if hasattr(found := import_module(f"fqn_worker.library.{module}"), name):
            return globals().setdefault(name, getattr(found, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
