"""Every metric, declared once. The docs, dashboards and alerts are tested against this module."""

import platform
import time
from collections.abc import Callable
from itertools import product
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    Info,
    ProcessCollector,
    disable_created_metrics,
)

from fqn_worker.datatypes.alerts import Severity
from fqn_worker.datatypes.readings import Cause, Skip
from fqn_worker.observe.alert_board import AlertBoard
from fqn_worker.observe.computed import Computed, Series
from fqn_worker.observe.memory import memory_limit
from fqn_worker.observe.noisiest import Noisiest
from fqn_worker.observe.tally import Tally
from fqn_worker.observe.totals import Totals
from fqn_worker.observe.watched import Watched
from fqn_worker.settings import Settings
from fqn_worker.state.breaks import Break
from fqn_worker.version import VERSION

_QUICK = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)
_SLOW = (0.05, 0.1, 0.2, 0.3, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800)


class Metrics:
    def __init__(self, librdkafka: str = "", settings: Settings | None = None) -> None:
        settings = settings or Settings.model_construct(brokers="")
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"fqn_{name}", meaning, labels, registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"fqn_{name}", meaning, labels, registry=registry)

        def computed(name: str, meaning: str, series: Callable[[], Series], *labels: str) -> None:
            registry.register(Computed(f"fqn_{name}", meaning, labels, series))

        def seconds(name: str, meaning: str, buckets: tuple[float, ...]) -> Histogram:
            return Histogram(f"fqn_{name}_seconds", meaning, buckets=buckets, registry=registry)

        Info("fqn_build", "Versions of the worker and what it runs on.", registry=registry).info(
            {"version": VERSION, "python": platform.python_version(), "librdkafka": librdkafka}
        )
        self.records = counter("records", "Input records committed.")
        self.input_bytes = counter("input_bytes", "Key and value bytes of those records.")
        self.keyless = counter(
            "keyless_records", "Keyless records on several partitions, without repartitioning."
        )
        self.declined = counter(
            "declined_records", "Records that C left to Python to decode, which is far slower."
        )
        self.readings = counter("readings", "Valid readings that entered a window.")
        self.gaps = counter("gaps", "Missing and non-finite values, which are skipped.")
        self.skipped = counter(
            "skipped_readings", "Values that were filtered or passed over, by reason.", "reason"
        )
        self.late = counter("late_readings", "Readings older than their sensor's previous one.")
        self.ignored = counter("ignored_readings", "Readings of sensors that a rule ignores.")
        self.outliers = counter("outliers", "Outliers found.")
        self.incidents = counter("incidents", "Incidents opened.")
        self.events = counter("events", "Events published.")
        self.alerts = counter(
            "alerts", "Alert records published, by status and severity.", "status", "severity"
        )
        self.dead_letters = counter("dead_letters", "Records dead-lettered, by cause.", "cause")

        self.board = board = AlertBoard(settings.top_alerts, settings.alert_hold)
        of_alert = "sensor", "reason", "severity"
        computed(
            "alert_score",
            "The score of each alert that is open or within alert_hold; the top_alerts worst.",
            board.scores,
            *of_alert,
        )
        computed("alert_value", "The value that opened each of those.", board.values, *of_alert)
        computed("alerts_open", "All open alerts, named or not.", board.open_counts, "severity")
        self.watched = watched = Watched(settings.max_watched)
        computed("watched_value", "The newest value of a watched sensor.", watched.values, "sensor")
        computed("watched_median", "The median of its window.", watched.medians, "sensor")
        computed(
            "watched_band",
            "The low and the high edge of its band: median, less and plus threshold times scale.",
            watched.bands,
            "sensor",
            "edge",
        )

        self.sensors = gauge("sensors", "Sensors that have a window.")
        self.warming = gauge("sensors_warming", "Sensors whose window is not yet full.")
        limit = gauge("sensors_limit", "The most sensors that this worker admits.")
        limit.set(settings.max_sensors)
        memory = gauge("memory_limit_bytes", "The container's memory limit, or else the machine's.")
        memory.set_function(memory_limit)
        self.expired = counter("sensors_expired", "Sensors forgotten for their silence.")
        noisiest = gauge(
            "noisiest_sensor_outliers",
            "Outliers in the last 5 to 10 minutes, for the top_sensors noisiest sensors.",
            "sensor",
        )
        self.noisiest = Noisiest(noisiest, settings.top_sensors)
        self.totals = Totals(time.monotonic())

        self.partitions = gauge("partitions", "Assigned partitions, by state.", "state")
        self.lag = gauge(
            "lag_records", "Offsets not yet processed, by partition.", "topic", "partition"
        )
        self.position = gauge(
            "position_offset", "The next offset to process, by partition.", "topic", "partition"
        )
        self.progress = gauge("loop_timestamp_seconds", "When the loop last made a turn.")
        self.batch_time = seconds("batch_duration", "Time to decode and judge a batch.", _QUICK)
        self.commit_time = seconds("commit_duration", "Time to save state and commit.", _QUICK)
        self.latency = seconds(
            "latency", "Age of a transaction's oldest input record when it commits.", _SLOW
        )
        self.transactions = counter("transactions", "Transactions, by outcome.", "outcome")
        self.rebalances = counter("rebalances", "Changes to the assignment, by kind.", "kind")
        self.restores = counter("restores", "Partitions restored.")
        self.restore_time = seconds("restore_duration", "Time to restore a partition.", _SLOW)
        self.replayed = counter("replayed_records", "Records read again to rebuild windows.")
        self.state_bytes = counter("state_written_bytes", "Key and value bytes of state written.")
        self.breaks = counter(
            "state_breaks", "Breaks in a partition's history or state, by cause.", "cause"
        )

        # A series that starts at 0 lets increase() see its first step.
        for metric, values in (
            (self.dead_letters, tuple(Cause)),
            (self.skipped, tuple(Skip)),
            (self.breaks, tuple(Break)),
            (self.partitions, ("running", "restoring")),
            (self.transactions, ("committed", "aborted")),
            (self.rebalances, ("assigned", "revoked", "lost")),
        ):
            for value in values:
                metric.labels(value)
        for labels in product(("firing", "resolved"), get_args(Severity)):
            self.alerts.labels(*labels)

    def count(self, tally: Tally, now: float) -> None:
        """Record a committed transaction."""
        self.transactions.labels("committed").inc()
        self.input_bytes.inc(tally.input_bytes)
        self.keyless.inc(tally.keyless)
        self.declined.inc(tally.declined)
        self.readings.inc(tally.readings)
        self.gaps.inc(tally.gaps)
        self.late.inc(tally.late)
        self.ignored.inc(tally.ignored)
        self.outliers.inc(tally.outliers)
        self.noisiest.count(tally.noisy)
        self.incidents.inc(tally.incidents)
        self.events.inc(tally.events)
        self.expired.inc(tally.expired)
        self.state_bytes.inc(tally.state_bytes)
        self.totals.add(tally)
        for partition, alerts in tally.alerts.items():
            self.board.hear(partition, alerts)
            for alert in alerts:
                self.alerts.labels(alert.status, alert.severity).inc()
        for partition, looks in tally.watched.items():
            self.watched.hear(partition, looks)
        for reason, count in tally.skipped.items():
            self.skipped.labels(reason).inc(count)
        for cause, count in tally.dead_letters.items():
            self.dead_letters.labels(cause).inc(count)
        if tally.oldest_record is not None:
            self.latency.observe(max(0.0, now - tally.oldest_record))
        # Last, so that whoever sees these records counted also sees what they gave.
        self.records.inc(tally.records)
