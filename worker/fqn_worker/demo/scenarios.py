"""What the demo feeds, and what it can say about that before and after."""

from collections.abc import Iterator
from typing import Protocol

from rich.console import Console

from fqn_worker.demo.chunks import (
    Chunk,
    Clock,
    file_chunks,
    fleet_chunks,
    present_time,
    simulated_time,
)
from fqn_worker.demo.fault_log import FaultLog
from fqn_worker.demo.fleet import Fleet
from fqn_worker.demo.round_trip import ReadBack
from fqn_worker.demo.scores import AlertScore, OutlierScore
from fqn_worker.demo.sensors import READINGS_A_DAY, VARIED
from fqn_worker.detection import Policies, Verdicts
from fqn_worker.errors import FqnError
from fqn_worker.files import STDIN, FileBatch, open_source, read_batches
from fqn_worker.report.alert_findings import AlertFindings
from fqn_worker.report.input import Part
from fqn_worker.report.outlier_findings import OutlierFindings
from fqn_worker.report.summary import Summary
from fqn_worker.report.terminal import FileMessages
from fqn_worker.settings import AnalysisSettings
from fqn_worker.settings.files import FileOptions
from fqn_worker.text import one_line

SPIKE_SHARE = 6e-5
LASTING_SHARE = 1.2e-4


class Scenario(Protocol):
    description: str

    def chunks(self, rate: float) -> Iterator[Chunk]:
        """At least one."""

    def observe(self, back: ReadBack) -> dict[str, str]:
        """Takes records as they are read back. Gives, by id, the fault behind each firing alert."""

    def summary(self) -> list[str]:
        """Lines for the summary, once every event is back."""


class FleetScenario:
    """Outliers are shown on spikes alone. For alerts, there are more kinds of sensor and fault."""

    def __init__(self, sensors: int, seed: int, settings: AnalysisSettings) -> None:
        self.description = f"{sensors:,} simulated sensors, with faults injected"
        self._log, policies = FaultLog(), Policies(settings)
        self._score: AlertScore | OutlierScore
        self._clock: Clock
        if settings.any_alerts:
            self.description += f"; {READINGS_A_DAY} readings a day each, played fast"
            self._fleet = Fleet(
                sensors, SPIKE_SHARE, seed, lasting_share=LASTING_SHARE, types=VARIED
            )
            self._score, self._clock = AlertScore(self._log, policies), simulated_time
        else:
            self._fleet = Fleet(sensors, SPIKE_SHARE, seed)
            self._score, self._clock = OutlierScore(self._log, policies), present_time

    def chunks(self, rate: float) -> Iterator[Chunk]:
        return fleet_chunks(self._fleet, rate, self._clock, self._log)

    def observe(self, back: ReadBack) -> dict[str, str]:
        return self._score.observe(back)

    def summary(self) -> list[str]:
        return self._score.summary()


class FileScenario:
    def __init__(
        self, path: str, settings: AnalysisSettings, options: FileOptions, console: Console
    ) -> None:
        self._name = "stdin" if path == STDIN else path
        self.description = one_line(self._name)
        self._path, self._settings, self._options = path, settings, options
        self._messages = FileMessages(console, self._name, every_row=False)
        findings = AlertFindings() if settings.any_alerts else OutlierFindings(settings)
        self._summary = Summary(Policies(settings), findings)

    def chunks(self, rate: float) -> Iterator[Chunk]:
        return file_chunks(self._batches(), rate)

    def observe(self, back: ReadBack) -> dict[str, str]:
        """A file has no known faults to compare them with."""
        return {}

    def summary(self) -> list[str]:
        total, bad_rows = self._summary.total, self._messages.bad_rows
        return [
            f"File     {total.readings:,} readings read; left out {total.gaps:,} gaps "
            f"and {bad_rows:,} bad rows",
            *(f"Hint     {hint}" for hint in self._summary.hints()),
        ]

    def _batches(self) -> Iterator[FileBatch]:
        messages = self._messages
        try:
            with open_source(self._path) as source:
                for batch in read_batches(source, self._settings, self._options, messages.note):
                    messages.report(batch.bad_rows)
                    self._summary.add(Part.of_file(batch), Verdicts())
                    yield batch
            self._summary.require_readings(messages.bad_rows)
        except FqnError as error:
            raise FqnError(f"{self._name}: {error}") from None
