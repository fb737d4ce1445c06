"""The log's account of the work: a line of totals each minute, and the first alerts by name."""

import logging
from collections import Counter

from fqn_worker.detection import Alert
from fqn_worker.observe.tally import Tally
from fqn_worker.text import one_line, sensor_text

_FIRST_SECONDS, _SECONDS = 10, 60
"""The first line comes early, for someone who is watching it start."""
_ALERTS_NAMED = 10
"""Of each severity, between two lines of totals."""
_NAME_LENGTH = 200

log = logging.getLogger(__name__)


class Totals:
    def __init__(self, now: float) -> None:
        self._since, self._due = now, now + _FIRST_SECONDS
        self._counts: Counter[str] = Counter()
        self._highest: tuple[float, bytes] = (0, b"")

    def add(self, tally: Tally) -> None:
        self._counts.update(
            records=tally.records,
            readings=tally.readings,
            gaps=tally.gaps,
            skipped=tally.skipped.total() + tally.ignored,
            dead_letters=tally.dead_letters.total(),
            outliers=tally.outliers,
            events=tally.events,
        )
        self._highest = max(self._highest, tally.highest)
        for alerts in tally.alerts.values():
            for alert in alerts:
                if alert.status == "firing":
                    self._name(alert)

    def report(self, now: float, *, sensors: int, warming: int, lag: int) -> None:
        if now < self._due:
            return
        counts, (score, sensor) = self._counts, self._highest
        done = [f"{counts[name]:,} {name}" for name in ("records", "readings", "events")]
        rare = ("gaps", "skipped", "dead_letters", "warning_alerts", "critical_alerts")
        done += [f"{counts[name]:,} {name.replace('_', ' ')}" for name in rare if counts[name]]
        parts = [", ".join(done), f"{sensors:,} sensors, {warming:,} warming up", f"lag {lag:,}"]
        if score:
            name = one_line(sensor_text(sensor), _NAME_LENGTH)
            parts.append(f"highest score {score:.4g}, of sensor '{name}'")
        log.info("in the last %.0f s: %s", now - self._since, "; ".join(parts))
        self._since, self._due = now, now + _SECONDS
        self._counts, self._highest = Counter(), (0, b"")

    def _name(self, alert: Alert) -> None:
        self._counts[kind := f"{alert.severity}_alerts"] += 1
        if self._counts[kind] <= _ALERTS_NAMED:
            name = one_line(alert.sensor, _NAME_LENGTH)
            said = "%s alert for sensor '%s': %s, at value %g, with score %.3g"
            log.info(said, alert.severity, name, alert.reason, alert.value, alert.score)
