"""Outliers in sensor streams, by the median and the robust Qn scale of a sliding window."""

from fqn_worker.library.series import Detection, Rolling, Window, detect, qn, rolling

__all__ = ["Detection", "Rolling", "Window", "detect", "qn", "rolling"]
