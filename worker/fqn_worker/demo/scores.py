"""Holds what is read back from the topics to what the fleet knows it did."""

from statistics import median_low

from fqn_worker.datatypes.alerts import Reason
from fqn_worker.demo.fault_log import Episode, FaultLog
from fqn_worker.demo.fleet import Fault
from fqn_worker.demo.round_trip import ReadBack
from fqn_worker.detection import Alert, Policies
from fqn_worker.report.alert_findings import first_alerting_index
from fqn_worker.report.wording import many

_NO_FAULT = "none"


class OutlierScore:
    """Counts faulty readings."""

    def __init__(self, log: FaultLog, policies: Policies) -> None:
        self._log, self._policies = log, policies
        self._caught = self._others = 0

    def observe(self, back: ReadBack) -> dict[str, str]:
        for event in (each for each in back.events if each.outlier):
            episode = self._log.latest(event.sensor.encode(), event.index)
            faulty = episode is not None and event.index <= episode.last
            self._caught += faulty
            self._others += not faulty
        return {}

    def summary(self) -> list[str]:
        tested = sum(
            self._was_tested(sensor, index)
            for sensor, episodes in self._log.episodes.items()
            for episode in episodes
            for index in range(episode.first, episode.last + 1)
        )
        return [
            f"Faults   {self._caught:,} of the {tested:,} faulty readings in full windows "
            f"reported, and {self._others:,} others"
        ]

    def _was_tested(self, sensor: bytes, index: int) -> bool:
        if (policy := self._policies.of(sensor)) is None:
            return False
        rule = policy.rule
        after = rule.half_window if rule.mode == "centered" else 0
        return 2 * rule.half_window - after <= index < self._log.readings[sensor] - after


class AlertScore:
    """A fault is caught by an alert that opens while it lasts.

    An alert within a window after a fault is about the recovery. Any other is false.
    """

    def __init__(self, log: FaultLog, policies: Policies) -> None:
        self._log, self._policies = log, policies
        self._delays: dict[Episode, int] = {}
        """For each fault that was caught, in readings."""
        self._remarks: dict[str, str] = {}
        """By id, for the alerts that are open."""
        self._during = self._after = self._false = self._false_and_critical = 0

    def observe(self, back: ReadBack) -> dict[str, str]:
        remarks = {}
        for alert in back.alerts:
            if alert.status == "resolved":
                del self._remarks[alert.id]
                continue
            if alert.id not in self._remarks:
                self._remarks[alert.id] = self._judge(alert)
            remarks[alert.id] = remark = self._remarks[alert.id]
            self._false_and_critical += remark == _NO_FAULT and alert.severity == "critical"
        return remarks

    def summary(self) -> list[str]:
        by_fault: dict[Fault, list[Episode]] = {fault: [] for fault in Fault if fault}
        for sensor, episodes in self._log.episodes.items():
            for episode in episodes:
                if self._could_alert(sensor, episode):
                    by_fault[episode.fault].append(episode)
        faults = [episode for episodes in by_fault.values() for episode in episodes]
        caught = sum(episode in self._delays for episode in faults)
        return [
            f"Faults   {caught:,} of {len(faults):,} caught",
            *(self._line(fault, episodes) for fault, episodes in by_fault.items() if episodes),
            f"Alerts   {self._during:,} during faults, {self._after:,} as sensors recovered, and "
            f"{self._false:,} false, of which {self._false_and_critical:,} critical",
        ]

    def _judge(self, alert: Alert) -> str:
        sensor = alert.sensor.encode()
        episode, policy = self._log.latest(sensor, alert.index), self._policies.of(sensor)
        silent = alert.reason is Reason.SILENT
        if episode and policy:
            name, beyond = episode.fault.name.lower(), alert.index - episode.last
            if beyond <= 0 and silent == (episode.fault is Fault.SILENT):
                self._during += 1
                self._delays.setdefault(episode, alert.index - episode.first)
                return name
            if 0 < beyond <= 2 * policy.rule.half_window + 1 and not silent:
                self._after += 1
                return f"after {name}"
        self._false += 1
        return _NO_FAULT

    def _could_alert(self, sensor: bytes, episode: Episode) -> bool:
        """It began after the warm-up, and was over when the feed ended."""
        policy = self._policies.of(sensor)
        if policy is None or policy.alerts is None:
            return False
        over = episode.last + 1 < self._log.readings[sensor]
        return over and episode.first >= first_alerting_index(policy)

    def _line(self, fault: Fault, episodes: list[Episode]) -> str:
        delays = [self._delays[episode] for episode in episodes if episode in self._delays]
        line = f"{'':9}{fault.name.lower():8}{len(delays):4,} of {len(episodes):,}"
        if not delays or fault is Fault.SILENT:
            return line
        return f"{line:30}median delay {many(median_low(delays), 'reading')}"
