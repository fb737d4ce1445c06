"""The rate and peak memory of `fqn-worker detect` as a file grows.

python -m bench.files [--rows 1000000 10000000] [--forms csv jsonl ...] [--plot]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fqn_worker.demo.fleet import Fleet

SENSORS = 100
MOST_GROWTH = 1.2
"""Peak memory on the largest file, over that on the smallest."""

_START = np.datetime64("2026-01-01T00:00:00")
_ROUNDS_A_WRITE = 200

Row = Callable[[str, str, float], str]
"""From an ISO time, a sensor and a value."""


@dataclass(frozen=True)
class Form:
    header: str
    row: Row


def _local(when: str, sensor: str, value: float) -> str:
    date = f"{when[8:10]}.{when[5:7]}.{when[:4]} {when[11:]}"
    return f"{date};{sensor};{str(value).replace('.', ',')}\n"


def _json(when: str, sensor: str, value: float) -> str:
    number = str(value).replace("nan", "null")
    return f'{{"sensor":"{sensor}","value":{number},"timestamp":"{when}Z"}}\n'


FORMS = {
    "csv": Form("timestamp,sensor,value\n", lambda when, name, x: f"{when}Z,{name},{x}\n"),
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


def measure(arguments: Iterable[str | Path]) -> tuple[float, float, float]:
    """Seconds by the clock, seconds of CPU, and peak MiB resident, start-up included."""
    command = [sys.executable, "-m", "fqn_worker", "detect", *map(str, arguments)]
    began = time.perf_counter()
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise SystemExit(f"detect failed: {log.read().decode()}")
    mib = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, mib


def main() -> int:
    parser = argparse.ArgumentParser(description="Rate and memory of `fqn-worker detect`.")
    parser.add_argument("--rows", type=int, nargs="+", default=[10**6, 10**7])
    parser.add_argument("--forms", nargs="+", choices=list(FORMS), default=list(FORMS))
    parser.add_argument("--plot", action="store_true", help="draw a plot too")
    arguments = parser.parse_args()

    print("| Form | Rows | File, MiB | Seconds | CPU seconds | Rows a second | Peak memory, MiB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    grown = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "readings")
        plot = ["--plot", str(Path(folder, "plot.png"))] if arguments.plot else []
        for name in arguments.forms:
            peaks = []
            for rows in sorted(arguments.rows):
                write(path, FORMS[name], rows)
                seconds, cpu, peak = measure([path, *plot])
                peaks.append(peak)
                print(
                    f"| {name} | {rows:,} | {path.stat().st_size / 2**20:.0f} | {seconds:.1f} "
                    f"| {cpu:.1f} | {rows / seconds:,.0f} | {peak:.0f} |",
                    flush=True,
                )
            if peaks[-1] > MOST_GROWTH * peaks[0]:
                grown.append(name)
    if grown:
        print(f"memory grew more than {MOST_GROWTH} times for: {', '.join(grown)}", file=sys.stderr)
    return int(bool(grown))


if __name__ == "__main__":
    sys.exit(main())
