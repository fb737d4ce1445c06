"""The few sensors with the most outliers lately."""

import time
from collections import Counter

from prometheus_client import Gauge

from fqn_worker.observe.computed import sensor_label

_PERIOD_SECONDS = 300
_RANKING_SECONDS = 5
_LABEL_LENGTH = 128


class Noisiest:
    """Keeps a gauge at no more than `size` series."""

    def __init__(self, gauge: Gauge, size: int) -> None:
        self._gauge, self._size = gauge, size
        self._earlier: Counter[bytes] = Counter()
        self._current: Counter[bytes] = Counter()
        self._period_began = time.monotonic()
        self._ranked = 0.0
        self._shown: set[str] = set()

    def count(self, outliers: Counter[bytes]) -> None:
        if self._size:
            self._current.update(outliers)

    def publish(self, now: float) -> None:
        if self._shown and now - self._ranked < _RANKING_SECONDS:
            return
        if now - self._period_began >= _PERIOD_SECONDS:
            self._earlier, self._current, self._period_began = self._current, Counter(), now
        top: Counter[str] = Counter()
        for name, count in (self._earlier + self._current).most_common(self._size):
            top[sensor_label(name)[:_LABEL_LENGTH]] += count
        for label in self._shown - top.keys():
            self._gauge.remove(label)
        for label, count in top.items():
            self._gauge.labels(label).set(count)
        self._ranked, self._shown = now, set(top)
