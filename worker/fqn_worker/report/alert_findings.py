"""Alerts by sensor, reason and severity, and those that are still open."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from msgspec import UNSET

from fqn_worker.binding.monitors import Change
from fqn_worker.datatypes.alerts import LEAST_WARM_UP, Reason
from fqn_worker.detection import Alert, Policy, Verdicts, encode
from fqn_worker.report.findings import Hint
from fqn_worker.report.wording import label, many

_OPEN_SHOWN = 10


def first_alerting_index(policy: Policy) -> int:
    """No earlier reading can open an alert: the window must be full, and the warm-up over."""
    warm_up = policy.alerts.warm_up if policy.alerts else 0
    return max(2 * policy.rule.half_window, warm_up, LEAST_WARM_UP)


@dataclass(slots=True)
class _Counts:
    reasons: Counter[Reason] = field(default_factory=Counter)
    critical: int = 0
    open: int = 0


class AlertFindings:
    noun = "alerts"
    columns: tuple[str, ...] = ("alerts", "critical", "open", "reasons")
    text_columns = 1

    def __init__(self) -> None:
        self._counts: defaultdict[bytes | None, _Counts] = defaultdict(_Counts)
        self._open: dict[str, tuple[bytes, Alert]] = {}
        """By id, in the order of opening."""

    def records(self, verdicts: Verdicts) -> list[bytes]:
        return [encode(change.alert) for change in verdicts.alerts]

    def add(self, verdicts: Verdicts) -> None:
        for change in verdicts.alerts:
            alert, opens = change.alert, change.change is Change.OPENS
            if ends := change.change is Change.ENDS:
                del self._open[alert.id]
            else:
                self._open[alert.id] = change.sensor, alert
            for counts in (self._counts[change.sensor], self._counts[None]):
                counts.reasons[alert.reason] += opens
                counts.critical += alert.severity == "critical" and not ends
                counts.open += opens - ends

    def count(self, sensor: bytes | None = None) -> int:
        return self._counts[sensor].reasons.total()

    def rank(self, sensor: bytes) -> tuple[int, ...]:
        return self.count(sensor), self._counts[sensor].critical

    def covers(self, policy: Policy) -> bool:
        return policy.alerts is not None

    def cells(self, sensor: bytes | None) -> list[str]:
        counts = self._counts[sensor]
        numbers = (self.count(sensor), counts.critical, counts.open)
        reasons = (f"{count:,} {reason}" for reason, count in counts.reasons.most_common())
        return [*(f"{number:,}" for number in numbers), ", ".join(reasons)]

    def caption(self, sensor: bytes, readings: int, policy: Policy) -> str:
        count, critical = self.count(sensor), self._counts[sensor].critical
        if not count and readings <= first_alerting_index(policy):
            return "still in its warm-up"
        return many(count, "alert") + (f", {critical:,} critical" if critical else "")

    def notes(self, *, verbose: bool) -> list[str]:
        alerts = sorted(self._open.values(), key=lambda each: each[1].severity != "critical")
        lines = [
            f"open at the end: {label(sensor, verbose=verbose)}, {alert.reason} since "
            f"{_start(alert)}, {alert.severity}"
            for sensor, alert in (alerts if verbose else alerts[:_OPEN_SHOWN])
        ]
        if len(lines) < len(alerts):
            lines.append(f"open at the end: {len(alerts) - len(lines):,} more; --verbose lists all")
        return lines

    def hints(self, sensor: bytes, readings: int, policy: Policy) -> Iterator[Hint]:
        if readings > (first := first_alerting_index(policy)):
            return
        lower = []
        if policy.alerts and readings <= policy.alerts.warm_up:
            lower.append("--warm-up")
        if readings <= 2 * policy.rule.half_window:
            lower.append("--half-window")
        yield Hint(
            f"{label(sensor)} is too short to be past its warm-up ({readings:,} of {first + 1:,} "
            f"readings), so no value could alert: give more, or lower {' and '.join(lower)}",
            "are too short to be past their warm-up",
        )


def _start(alert: Alert) -> str:
    place = f"offset {alert.offset}" if alert.row is UNSET else f"line {alert.row}"
    return alert.timestamp or place
