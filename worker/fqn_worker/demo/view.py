"""Outliers or alerts as they arrive, above a line of running totals."""

import time
from collections import deque
from dataclasses import dataclass, field

from rich.console import Console
from rich.live import Live
from rich.text import Text

from fqn_worker.demo.process import Committed
from fqn_worker.demo.round_trip import ReadBack
from fqn_worker.detection import Alert
from fqn_worker.report import lines

LINES_A_SECOND = 10
"""No one reads faster. The rest are counted."""
_FIRST_LINES = 20
_REMARK_HEADING = "  injected fault"
_RATE_SECONDS = 2.0


@dataclass(slots=True)
class AlertCount:
    opened: int = 0
    critical: int = 0
    open: set[str] = field(default_factory=set)

    def add(self, records: list[Alert]) -> None:
        for alert in records:
            if alert.status == "resolved":
                self.open.discard(alert.id)
            else:
                self.opened += alert.id not in self.open
                self.critical += alert.severity == "critical"
                self.open.add(alert.id)


class View:
    """On a terminal the totals update in place; elsewhere they are printed every few seconds."""

    def __init__(self, console: Console, *, alerting: bool) -> None:
        self.unlisted = 0
        self.alerts = AlertCount()
        self._alerting = alerting
        self._console = console
        self._live = Live(console=console, transient=True, auto_refresh=False)
        self._status_seconds = 0.2 if console.is_terminal else 2.0
        self._status_at = self._began = time.monotonic()
        self._listed = 0
        self._history: deque[tuple[float, int]] = deque([(self._began, 0)])
        if console.is_terminal:
            self._live.start()

    def show(self, back: ReadBack, remarks: dict[str, str], committed: Committed) -> None:
        """`remarks` are on alerts, by id."""
        now = time.monotonic()
        room = _FIRST_LINES + int((now - self._began) * LINES_A_SECOND) - self._listed
        if self._alerting:
            self.alerts.add(back.alerts)
            # One that has turned critical already needs no line as a warning.
            firing = [*{a.id: a for a in back.alerts if a.status == "firing"}.values()]
            heading, count = lines.ALERT_HEADING + _REMARK_HEADING * bool(remarks), len(firing)
            shown = [lines.alert_line(alert, remarks.get(alert.id, "")) for alert in firing[:room]]
        else:
            heading, count = lines.OUTLIER_HEADING, len(back.events)
            shown = [lines.outlier_line(event) for event in back.events[:room]]
        if shown and not self._listed:
            self._console.print(heading.rstrip(), style="bold", soft_wrap=True)
        for line in shown:
            self._console.print(line, soft_wrap=True)
        self._listed += len(shown)
        self.unlisted += count - len(shown)
        if now - self._status_at >= self._status_seconds:
            self._status_at = now
            status = self._status(now, committed)
            if self._console.is_terminal:
                self._live.update(Text("\n") + status, refresh=True)
            else:
                self._console.print(Text("... ") + status)

    def close(self) -> None:
        self._live.stop()

    def _status(self, now: float, committed: Committed) -> Text:
        self._history.append((now, committed.records))
        while len(self._history) > 2 and now - self._history[0][0] > _RATE_SECONDS:
            self._history.popleft()
        then, records = self._history[0]
        rate = (committed.records - records) / (now - then)
        found = f"{committed.outliers:,} outliers   {committed.incidents:,} incidents"
        if self._alerting:
            found = f"{self.alerts.opened:,} alerts   {len(self.alerts.open):,} open"
        return Text(
            f"{now - self._began:.0f} s   {committed.records:,} records   {rate:,.0f} a second   "
            f"{found}",
            style="bold cyan",
        )
