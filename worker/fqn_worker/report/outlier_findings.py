"""Outliers and incidents by sensor, and hints where they suggest other settings."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from fqn_worker.datatypes.rule import Rule
from fqn_worker.detection import Policy, Verdicts
from fqn_worker.report.findings import FLOOD, Hint
from fqn_worker.report.floods import Evidence
from fqn_worker.report.wording import label, many
from fqn_worker.settings import DetectionSettings


@dataclass(slots=True)
class _Counts:
    outliers: int = 0
    incidents: int = 0
    evidence: Evidence = field(default_factory=Evidence)


class OutlierFindings:
    noun = "outliers"
    columns: tuple[str, ...] = ("outliers", "incidents")
    text_columns = 0

    def __init__(self, settings: DetectionSettings) -> None:
        self._emit = settings.emit
        self._counts: defaultdict[bytes | None, _Counts] = defaultdict(_Counts)

    def records(self, verdicts: Verdicts) -> list[bytes]:
        return list(verdicts.outliers.published(self._emit)[1])

    def add(self, verdicts: Verdicts) -> None:
        found = verdicts.outliers
        rows = zip(found.sensors, found.opens_incident.tolist(), found.json, strict=True)
        for sensor, opens_incident, event in rows:
            self._counts[sensor].evidence.add(event)
            for counts in (self._counts[sensor], self._counts[None]):
                counts.outliers += 1
                counts.incidents += opens_incident

    def count(self, sensor: bytes | None = None) -> int:
        return self._counts[sensor].outliers

    def rank(self, sensor: bytes) -> tuple[int, ...]:
        return (self.count(sensor),)

    def covers(self, policy: Policy) -> bool:
        return True

    def cells(self, sensor: bytes | None) -> list[str]:
        counts = self._counts[sensor]
        return [f"{counts.outliers:,}", f"{counts.incidents:,}"]

    def caption(self, sensor: bytes, readings: int, policy: Policy) -> str:
        if readings <= 2 * policy.rule.half_window:
            return "too short to fill its window"
        counts = self._counts[sensor]
        return f"{many(counts.outliers, 'outlier')} in {many(counts.incidents, 'incident')}"

    def notes(self, *, verbose: bool) -> list[str]:
        return []

    def hints(self, sensor: bytes, readings: int, policy: Policy) -> Iterator[Hint]:
        counts, tested = self._counts[sensor], readings - 2 * policy.rule.half_window
        if tested <= 0:
            yield Hint(_too_short(sensor, readings, policy.rule), "are too short to fill a window")
        elif text := counts.evidence.hint(counts.outliers, tested, policy.rule):
            yield Hint(f"{label(sensor)} {text}", FLOOD)


def _too_short(sensor: bytes, readings: int, rule: Rule) -> str:
    # Half of its readings would then be tested.
    remedy = f"try --half-window {max(readings // 4, 1)}"
    return (
        f"{label(sensor)} is too short to fill its window ({readings:,} of "
        f"{2 * rule.half_window + 1:,} readings), so nothing was tested: "
        f"{remedy if readings >= 3 else 'the smallest window holds 3'}"
    )
