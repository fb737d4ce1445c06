"""The table that ends `detect`: what was read and found for each sensor, with notes and hints."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from rich.console import Console

from fqn_worker.binding.names import Names
from fqn_worker.datatypes.readings import Skip
from fqn_worker.detection import Policies, Verdicts, rising
from fqn_worker.detection.verdicts import SKIPPED
from fqn_worker.errors import FqnError
from fqn_worker.report import opening
from fqn_worker.report.findings import FLOOD, Findings, Hint
from fqn_worker.report.input import Part
from fqn_worker.report.wording import aligned, label
from fqn_worker.text import sensor_text

SENSORS_SHOWN = 20

_HINTS_SHOWN = 3


@dataclass(slots=True)
class Counts:
    readings: int = 0
    gaps: int = 0


class Summary:
    def __init__(self, policies: Policies, findings: Findings) -> None:
        self.findings = findings
        self.sensors: defaultdict[bytes, Counts] = defaultdict(Counts)
        self.total = Counts()
        self.late = 0
        self.skipped: Counter[Skip] = Counter()
        self.rising: list[bytes] = []
        """The sensors that only ever rise."""
        self._policies = policies
        self._numbers = Names(-1)
        self._numbered: list[tuple[bytes, Counts]] = []
        self._opening = opening.Opening()
        self._partial_rows = 0

    def add(self, batch: Part, verdicts: Verdicts) -> None:
        readings = batch.readings
        numbers, firsts = self._numbers.number(readings.sensors)
        self._numbered += [(name, self.sensors[name]) for name in readings.sensors.take(firsts)]
        values, times = readings.values, readings.times
        if len(verdicts.entered.slots):
            rows = verdicts.entered.slots != SKIPPED if verdicts.skipped else slice(None)
            numbers, values, times = numbers[rows], verdicts.entered.values[rows], times[rows]
        self._opening.add(numbers, values, times)
        counts = np.bincount(numbers)
        present = np.flatnonzero(counts)
        for number, count in zip(present.tolist(), counts[present].tolist(), strict=True):
            self._numbered[number][1].readings += count
        self._partial_rows += sum(row.partial for row in batch.bad_rows)
        for sensor, count in batch.gaps.items():
            if sensor is not None:
                self.sensors[sensor].gaps += count
        self.findings.add(verdicts)
        self.total.readings += len(batch.readings) - verdicts.skipped.total()
        self.total.gaps += sum(batch.gaps.values())
        self.late += verdicts.late
        self.skipped.update(batch.skipped + verdicts.skipped)

    def require_readings(self, bad_rows: int) -> None:
        if not self.total.readings:
            counts = [f"gaps: {self.total.gaps:,}", f"bad rows: {bad_rows:,}", *self._skips()]
            raise FqnError(f"it gave no readings ({'; '.join(counts)})")

    def _skips(self) -> list[str]:
        return [f"{reason}: {self.skipped[reason]:,}" for reason in Skip if self.skipped[reason]]

    def ranked(self) -> list[bytes]:
        """The sensors, those with the most findings first."""
        return sorted(sorted(self.sensors), key=self.findings.rank, reverse=True)

    def show(self, console: Console, bad_rows: int, *, verbose: bool) -> None:
        ranked, findings = self.ranked(), self.findings
        shown = ranked if verbose else ranked[:SENSORS_SHOWN]
        rows = [["sensor", "readings", "gaps", *findings.columns]]
        for name in shown:
            rows.append(_row(label(name, verbose=verbose), self.sensors[name], self._found(name)))
        if len(ranked) != 1 or self.sensors[ranked[0]].gaps != self.total.gaps:
            rows.append(_row(f"all {len(ranked):,}", self.total, findings.cells(None)))
        heading, *body = aligned(rows, findings.text_columns)
        console.out(heading, style="bold")
        console.out("\n".join(body))
        if len(shown) < len(ranked):
            console.out(f"{len(ranked) - len(shown):,} sensors are not listed; --verbose lists all")
        for note in findings.notes(verbose=verbose):
            console.out(note)
        if whole := bad_rows - self._partial_rows:
            console.out(f"bad rows, skipped: {whole:,}", style="yellow")
        if self._partial_rows:
            console.out(f"bad cells, skipped alone: {self._partial_rows:,}", style="yellow")
        if skips := self._skips():
            console.out(f"not judged, by reason: {'; '.join(skips)}")
        if self.late:
            console.out(f"readings that step back in time, kept in file order: {self.late:,}")
        for hint in self.hints(verbose=verbose):
            console.out(f"hint: {hint}")

    def hints(self, *, verbose: bool = False) -> list[str]:
        once = [name for name, counts in self.sensors.items() if counts.readings == 1]
        if len(once) > max(SENSORS_SHOWN, 0.9 * len(self.sensors)):
            return [
                f"{len(once):,} sensors, such as {label(once[0])}, have one reading each, so what "
                "names them may change with every row: give --sensor a column or field, or --wide"
            ]
        by_kind = defaultdict(list)
        for hint in (*self._lookalikes(), *self._counters(), *self._sensor_hints()):
            by_kind[hint.kind].append(hint.text)
        hints = []
        for kind, found in by_kind.items():
            if verbose or len(found) <= _HINTS_SHOWN + 1:
                hints += found
            else:
                hints += [*found[:_HINTS_SHOWN], f"{len(found) - _HINTS_SHOWN:,} more {kind}"]
        return hints

    def _found(self, name: bytes) -> list[str]:
        findings, policy = self.findings, self._policies.of(name)
        if policy and findings.covers(policy):
            return findings.cells(name)
        numbers = len(findings.columns) - findings.text_columns
        return [
            "off" if policy else "ignored",
            *["-"] * (numbers - 1),
            *[""] * findings.text_columns,
        ]

    def _sensor_hints(self) -> Iterator[Hint]:
        series = {self._numbered[n][0]: (v, t) for n, v, t in self._opening.series()}
        for name in self.ranked():
            policy = self._policies.of(name)
            if policy is None or not self.findings.covers(policy):
                continue
            if not (readings := self.sensors[name].readings):
                yield Hint(f"{label(name)} has only gaps: check --value", "have only gaps")
                continue
            hints = list(self.findings.hints(name, readings, policy))
            values, times = series.get(name, (np.empty(0), np.empty(0, np.int64)))
            if len(values) and (text := opening.merged(values, times)):
                hints = [hint for hint in hints if hint.kind != FLOOD]
                hints.append(Hint(f"{label(name)} {text}", "look like merged series"))
            if self.findings.noun == "outliers" and (
                text := opening.hidden_spikes(values, policy.rule)
            ):
                hints.append(Hint(f"{label(name)} {text}", "have spikes that hide each other"))
            yield from hints

    def _counters(self) -> Iterator[Hint]:
        for name in sorted(self.rising):
            yield Hint(f"{label(name)} only ever rises: {rising.ADVICE}", "only ever rise")

    def _lookalikes(self) -> Iterator[Hint]:
        """As Kafka keys they would be different sensors, so they are here, but maybe by a slip."""
        first: dict[str, bytes] = {}
        for name in self.sensors:
            folded = unicodedata.normalize("NFKC", sensor_text(name)).casefold()
            other = first.setdefault(re.sub(r"[\s\0]|\.$", "", folded), name)
            if other != name:
                yield Hint(
                    f"'{label(other)}' and '{label(name)}' differ only in letter case, "
                    "spacing or the form of a character; each has a window of its own",
                    "have names that look alike",
                )


def _row(name: str, counts: Counts, found: list[str]) -> list[str]:
    return [name, f"{counts.readings:,}", f"{counts.gaps:,}", *found]
