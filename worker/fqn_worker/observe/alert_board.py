"""The alerts that /metrics shows: the worst of those that are open, or were a moment ago."""

import heapq
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Set
from typing import NamedTuple, get_args

from fqn_worker.datatypes.alerts import Severity
from fqn_worker.detection import Alert
from fqn_worker.observe.computed import Series
from fqn_worker.text import one_line

_ENDED_KEPT = 4
"""Times the number of series."""

Labels = tuple[str, str, str]
"""Sensor, reason and severity."""


class _Entry(NamedTuple):
    """Worse ones compare greater."""

    critical: bool
    score: float
    labels: Labels
    value: float
    held_until: float


class AlertBoard:
    """The loop tells it what has been committed, and scrapes read it from their own threads."""

    def __init__(self, size: int, hold: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._size, self._hold, self._clock = size, hold, clock
        self._open: dict[int, dict[str, _Entry]] = {}
        """By partition of windows, and then by id."""
        self._ended: list[_Entry] = []
        self._lock = threading.Lock()

    def hear(self, partition: int, alerts: Iterable[Alert]) -> None:
        with self._lock:
            entries = self._open.setdefault(partition, {})
            for alert in alerts:
                before, critical = entries.pop(alert.id, None), alert.severity == "critical"
                labels = one_line(alert.sensor), alert.reason, alert.severity
                entry = _Entry(
                    critical, alert.score, labels, alert.value, self._clock() + self._hold
                )
                if alert.status == "firing":
                    entries[alert.id] = entry
                elif before:
                    self._end([entry._replace(held_until=before.held_until)])

    def restore(self, partition: int, still_open: Iterable[Alert]) -> None:
        self.keep_only(self._open.keys() - {partition})
        self.hear(partition, still_open)

    def keep_only(self, partitions: Set[int]) -> None:
        """The others' open alerts are their next owner's to show."""
        with self._lock:
            for partition in self._open.keys() - partitions:
                self._end(self._open.pop(partition).values())

    def scores(self) -> Series:
        return [(entry.labels, entry.score) for entry in self._worst()]

    def values(self) -> Series:
        return [(entry.labels, entry.value) for entry in self._worst()]

    def open_counts(self) -> Series:
        with self._lock:
            counts = Counter(e.labels[2] for each in self._open.values() for e in each.values())
        return [((severity,), counts[severity]) for severity in get_args(Severity)]

    def _end(self, entries: Iterable[_Entry]) -> None:
        self._ended += entries
        if len(self._ended) > 2 * _ENDED_KEPT * self._size:
            self._ended = self._best_of(self._held(), _ENDED_KEPT * self._size)

    def _held(self) -> list[_Entry]:
        now = self._clock()
        return [entry for entry in self._ended if entry.held_until > now]

    def _worst(self) -> list[_Entry]:
        with self._lock:
            entries = self._held() + [e for each in self._open.values() for e in each.values()]
        return self._best_of(entries, self._size)

    @staticmethod
    def _best_of(entries: list[_Entry], count: int) -> list[_Entry]:
        """Those of one series become one: its worst, for as long as any of them is held."""
        series: dict[Labels, _Entry] = {}
        for entry in entries:
            if other := series.get(entry.labels):
                until = max(entry.held_until, other.held_until)
                entry = max(entry, other)._replace(held_until=until)
            series[entry.labels] = entry
        return heapq.nlargest(count, series.values())
