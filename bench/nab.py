"""What the defaults, and each change to them, flag on real series from Numenta's NAB.

FQN_TEST_DATA=FOLDER python -m bench.nab

FOLDER/nab holds NAB's CSV files and labels.json, which lists for each file the times that
Numenta labelled as anomalies.
"""

import json
import os
import sys
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fqn_worker.decode.times import parse_time
from fqn_worker.detection import Detector, Origins
from fqn_worker.detection.events import NO_EVENTS
from fqn_worker.files import open_source, read_batches
from fqn_worker.settings import AnalysisSettings
from fqn_worker.settings.files import FileOptions

NEAR = 10
"""A label also counts as nearly hit with an outlier at most this many readings away."""

CHANGES: list[dict[str, Any]] = [
    {},
    {"ties": "paper"},
    {"mode": "trailing"},
    {"threshold": 5},
    {"threshold": 10},
    {"half_window": 10},
    {"half_window": 500},
    {"direction": "high"},
]


@dataclass(frozen=True)
class Score:
    tested: int
    outliers: int
    incidents: int
    labels: int
    hit: int
    near: int

    def row(self, name: str) -> str:
        share = f"{self.outliers / self.tested:.1%}" if self.tested else "-"
        return (
            f"| {name} | {self.tested:,} | {self.outliers:,} | {share} | {self.incidents:,} "
            f"| {self.labels} | {self.hit} | {self.near} |"
        )


def score(path: Path, labels: list[str], settings: AnalysisSettings) -> Score:
    detector = Detector(settings)
    outliers, columns = NO_EVENTS, []
    with open_source(str(path)) as source:
        for batch in read_batches(source, settings, FileOptions(), lambda _: None):
            if batch.bad_rows:
                raise SystemExit(f"{path}: {batch.bad_rows[0]}")
            origins = Origins.of(batch.readings.records, batch.lines)
            outliers += detector.push(batch.readings, origins).outliers
            columns.append(batch.readings.times)
    times = np.concatenate(columns)
    flagged = outliers.indexes
    # Times can repeat, so a label may stand for several readings.
    distances = [
        np.abs(np.subtract.outer(np.flatnonzero(times == parse_time(label)), flagged))
        for label in labels
    ]
    return Score(
        tested=max(len(times) - 2 * settings.half_window, 0),
        outliers=len(outliers),
        incidents=int(outliers.opens_incident.sum()),
        labels=len(labels),
        hit=sum(bool((each == 0).any()) for each in distances),
        near=sum(bool((each <= NEAR).any()) for each in distances),
    )


def heading(first: str) -> str:
    return (
        f"| {first} | Tested | Outliers | Share | Incidents | Labels | Flagged | Within {NEAR} |\n"
        "|---|--:|--:|--:|--:|--:|--:|--:|"
    )


def main() -> int:
    folder = Path(os.environ.get("FQN_TEST_DATA", ""), "nab")
    if not (folder / "labels.json").is_file():
        sys.exit("set FQN_TEST_DATA to a folder that holds nab/labels.json and nab/*.csv")
    labels = json.loads((folder / "labels.json").read_text())
    paths = sorted(folder.glob("*.csv"), key=lambda path: path.name.lower())
    runs = [
        [score(path, labels.get(path.name, []), AnalysisSettings(**change)) for path in paths]
        for change in CHANGES
    ]
    print(heading("Series"))
    for path, each in zip(paths, runs[0], strict=True):
        print(each.row(path.stem))
    print("\n" + heading("Settings"))
    for change, scores in zip(CHANGES, runs, strict=True):
        name = ", ".join(f"`{key}: {value}`" for key, value in change.items()) or "the defaults"
        print(Score(*map(sum, zip(*map(astuple, scores), strict=True))).row(name))
    return 0


if __name__ == "__main__":
    sys.exit(main())
