"""Outliers in sensor streams, by the median and the robust Qn scale of a sliding window."""
