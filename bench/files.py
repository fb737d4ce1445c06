"""The CPU and peak memory of `fqn-worker detect`, beside `pyarrow.csv` with `fqn.detect`.

python -m bench.files [--rows N] [--rounds N] [--forms z offset day-first local jsonl] [--plot]

Both are whole processes, start-up included, run in turn on the same file; they must find as many
outliers. The peer holds the file in memory and writes no events.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fqn_worker.demo.fleet import Fleet

SENSORS = 100
MOST_CPU = 1.5
"""Over that of the peer."""
MOST_GROWTH = 1.2
"""Peak memory, over that on a third of the rows."""

_START = np.datetime64("2026-01-14T00:00:00")
_ROUNDS_A_WRITE = 200

Row = Callable[[str, str, float], str]
"""From an ISO time, a sensor and a value."""


@dataclass(frozen=True)
class Form:
    header: str
    row: Row
    peer: tuple[str, ...] | None = None
    """The peer's flags, if it is compared."""


def _local(when: str, sensor: str, value: float) -> str:
    date = f"{when[8:10]}.{when[5:7]}.{when[:4]} {when[11:]}"
    return f"{date};{sensor};{str(value).replace('.', ',')}\n"


def _json(when: str, sensor: str, value: float) -> str:
    number = str(value).replace("nan", "null")
    return f'{{"sensor":"{sensor}","value":{number},"timestamp":"{when}Z"}}\n'


def _day_first(when: str, sensor: str, value: float) -> str:
    return f"{when[8:10]}/{when[5:7]}/{when[:4]} {when[11:]},{sensor},{value}\n"


_HEADER = "timestamp,sensor,value\n"
FORMS = {
    "z": Form(_HEADER, lambda when, name, x: f"{when}Z,{name},{x}\n", ()),
    "offset": Form(_HEADER, lambda when, name, x: f"{when}+00:00,{name},{x}\n", ()),
    "day-first": Form(_HEADER, _day_first, ("--day-first",)),
    "local": Form("Zeit;Sensor;Wert\n", _local),
    "jsonl": Form("", _json),
}


def write(path: Path, form: Form, rows: int) -> None:
    """The simulated fleet, each sensor once a second."""
    fleet = Fleet(SENSORS, fault_share=1e-3)
    with path.open("w") as file:
        file.write(form.header)
        for start in range(0, rows, SENSORS * _ROUNDS_A_WRITE):
            count = min(rows - start, SENSORS * _ROUNDS_A_WRITE)
            samples = fleet.take(count)
            times = np.datetime_as_string(_START + np.arange(start, start + count) // SENSORS)
            names = map(bytes.decode, samples.sensors)
            file.writelines(map(form.row, times.tolist(), names, samples.values.tolist()))


class Run(NamedTuple):
    cpu: float
    mib: float
    lines: int
    last_line: bytes


def measure(*arguments: str | Path) -> Run:
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as log:
        process = subprocess.Popen([sys.executable, "-m", *arguments], stdout=out, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise SystemExit(f"{arguments[0]} failed: {log.read().decode()}")
        out.seek(0)
        lines, last = max(enumerate(out, 1), default=(0, b""))
    mib = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Run(usage.ru_utime + usage.ru_stime, mib, lines, last)


def compare(name: str, folder: Path, rows: int, rounds: int, plot: bool) -> list[str]:
    """Prints a row of the table, and returns the targets that were missed."""
    form, path = FORMS[name], folder / "readings"
    detect = ("fqn_worker", "detect", str(path), *["--plot", str(folder / "plot.png")] * plot)
    write(path, form, rows // 3)
    small = measure(*detect)
    write(path, form, rows)
    ours, theirs = [], []
    for _ in range(rounds):
        ours.append(measure(*detect))
        if form.peer is not None and not plot:
            theirs.append(measure("bench.peers.arrow_csv", path, *form.peer))
    if theirs and int(theirs[0].last_line) != ours[0].lines:
        raise SystemExit(
            f"{name}: {ours[0].lines} outliers, but {int(theirs[0].last_line)} by the peer"
        )
    peak = max(run.mib for run in ours)
    cells = [
        name,
        f"{statistics.median(run.cpu for run in ours):.2f}",
        "",
        "",
        f"{small.mib:.0f}",
        f"{peak:.0f}",
        "",
    ]
    missed = [f"{name}: memory grew over {MOST_GROWTH} times"] * (peak > MOST_GROWTH * small.mib)
    if theirs:
        ratios = [a.cpu / b.cpu for a, b in zip(ours, theirs, strict=True)]
        ratio = statistics.median(ratios)
        cells[2] = f"{statistics.median(run.cpu for run in theirs):.2f}"
        cells[3] = f"{ratio:.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        cells[6] = f"{max(run.mib for run in theirs):.0f}"
        missed += [f"{name}: over {MOST_CPU} times the peer's CPU"] * (ratio > MOST_CPU)
    print(f"| {' | '.join(cells)} |", flush=True)
    return missed


def main() -> int:
    parser = argparse.ArgumentParser(description="CPU and memory of `fqn-worker detect`.")
    parser.add_argument("--rows", type=int, default=3_000_000)
    parser.add_argument("--rounds", type=int, default=3)
    compared = [name for name, form in FORMS.items() if form.peer is not None]
    parser.add_argument("--forms", nargs="+", choices=list(FORMS), default=compared)
    parser.add_argument("--plot", action="store_true", help="draw a plot too, and run no peer")
    arguments = parser.parse_args()

    print(f"{arguments.rows:,} rows of {SENSORS} sensors; medians of {arguments.rounds} rounds\n")
    print("| Form | CPU, s | Peer's | Ratio | MiB at a third of the rows | MiB | Peer's |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    missed = []
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.forms:
            missed += compare(name, Path(folder), arguments.rows, arguments.rounds, arguments.plot)
    for text in missed:
        print(text, file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
