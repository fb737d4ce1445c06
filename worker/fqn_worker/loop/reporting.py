"""Tells the log and the metrics how the tasks stand."""

import logging
import time
from collections.abc import Collection, Set

from fqn_worker.kafka.clients import Partition
from fqn_worker.loop.restore import Restored
from fqn_worker.loop.task import Task, TaskState
from fqn_worker.loop.window_task import WindowTask
from fqn_worker.observe.metrics import Metrics

_REFRESH_SECONDS = 0.25
_FINDINGS_IN_THE_LOG = 10

log = logging.getLogger(__name__)


def report_restore(name: str, restored: Restored, seconds: float, metrics: Metrics) -> None:
    for cause, _ in restored.findings:
        metrics.breaks.labels(cause).inc()
    for cause, said in restored.findings[:_FINDINGS_IN_THE_LOG]:
        log.warning("%s %s: %s", name, cause, said)
    if more := len(restored.findings[_FINDINGS_IN_THE_LOG:]):
        log.warning("%s: %d more breaks, mostly damaged snapshots", name, more)
    if restored.windows is None:
        return
    changed, unjudged = restored.retuned
    if changed:
        log.info(
            "%s: %d sensors keep their windows under new settings; %d pending readings go unjudged",
            name,
            changed,
            unjudged,
        )
    metrics.restores.inc()
    metrics.replayed.inc(restored.replayed)
    metrics.restore_time.observe(seconds)
    log.info(
        "%s: restored %d sensors and replayed %d records in %.2f s; running from offset %d",
        name,
        len(restored.windows.detector.sensors),
        restored.replayed,
        seconds,
        restored.start,
    )


class Gauges:
    """Keeps the gauges in step with the partitions that the worker holds."""

    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._lagging: set[Partition] = set()
        self._refreshed = 0.0

    def refresh(self, assigned: Set[Partition], tasks: Collection[Task]) -> None:
        metrics, now = self._metrics, time.monotonic()
        if now - self._refreshed < _REFRESH_SECONDS:
            return
        self._refreshed = now
        sensors, warming = sum(t.sensors for t in tasks), sum(t.warming for t in tasks)
        metrics.sensors.set(sensors)
        metrics.warming.set(warming)
        with_windows = {task.partition[1] for task in tasks if isinstance(task, WindowTask)}
        metrics.board.keep_only(with_windows)
        metrics.watched.keep_only(with_windows)
        tasks = [task for task in tasks if task.partition in assigned]
        running = sum(task.state is TaskState.RUNNING for task in tasks)
        metrics.partitions.labels("running").set(running)
        metrics.partitions.labels("restoring").set(len(assigned) - running)
        for partition in self._lagging - assigned:
            metrics.lag.remove(*partition)
            metrics.position.remove(*partition)
        self._lagging &= assigned
        for task in tasks:
            if (lag := task.lag) is not None:
                metrics.lag.labels(*task.partition).set(lag)
                metrics.position.labels(*task.partition).set(task.position)
                self._lagging.add(task.partition)
        metrics.noisiest.publish(now)
        behind = sum(task.lag or 0 for task in tasks)
        metrics.totals.report(now, sensors=sensors, warming=warming, lag=behind)
