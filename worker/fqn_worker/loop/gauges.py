"""Keeps the gauges in step with the partitions that the worker holds."""

import time
from collections.abc import Collection

from fqn_worker.kafka.group import Partition
from fqn_worker.loop.task import Task
from fqn_worker.observe.metrics import Metrics

_REFRESH_SECONDS = 0.25


class Gauges:
    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._lagging: set[Partition] = set()
        self._refreshed = 0.0

    def refresh(self, assigned: set[Partition], tasks: Collection[Task]) -> None:
        metrics, now = self._metrics, time.monotonic()
        if now - self._refreshed < _REFRESH_SECONDS:
            return
        self._refreshed = now
        running = sum(task.running for task in tasks)
        metrics.sensors.set(sum(task.sensors for task in tasks))
        metrics.warming.set(sum(task.warming for task in tasks))
        metrics.partitions.labels("running").set(running)
        metrics.partitions.labels("restoring").set(len(assigned) - running)
        for partition in self._lagging - assigned:
            metrics.lag.remove(*partition)
        self._lagging &= assigned
        for task in tasks:
            if (lag := task.lag) is not None:
                metrics.lag.labels(*task.partition).set(lag)
                self._lagging.add(task.partition)
        metrics.noisiest.publish(now)
