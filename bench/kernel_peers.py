"""Runs and times the FQN authors' two C programs (github.com/cafaro/FQN), given their paths."""

import resource
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

import fqn_worker as fqn
from bench.distributions import Series

PILOT_UPDATES = 200
TIMEOUT_SECONDS = 300


class PeerError(Exception):
    """A program failed, or did other work than ours."""


@dataclass(frozen=True)
class Peer:
    program: Path
    kind: Literal["FQN", "Nunkesser"]
    seconds: float
    """About how long a run should take. It decides how many of the updates the program runs."""
    runs: int

    def rate(self, x: Series, half_window: int) -> float:
        """Updates a second on the start of `x`, in the best of its runs."""
        size = 2 * half_window + 1
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for results in ("data/Outliers", "data/Inliers"):
                (folder / results).mkdir(parents=True)
            pilot = self._run(folder, x[: size + PILOT_UPDATES], half_window)
            updates = int(pilot * self.seconds)
            if updates <= PILOT_UPDATES:
                return pilot
            return max(
                self._run(folder, x[: size + updates], half_window) for _ in range(self.runs)
            )

    def _run(self, folder: Path, x: Series, half_window: int) -> float:
        (folder / "input.csv").write_text("".join(f"{value!r}\n" for value in x.tolist()))
        length, w = str(len(x)), str(half_window)
        arguments = {
            "FQN": ["-f", "input.csv", "-k", w, "-l", length, "-n", length],
            "Nunkesser": ["input.csv", length, w],
        }[self.kind]
        before = _cpu_seconds_of_children()
        try:
            done = subprocess.run(
                [self.program, *arguments],
                cwd=folder,
                capture_output=True,
                text=True,
                timeout=TIMEOUT_SECONDS,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise PeerError(f"cannot run {self.program}: {error}") from None
        cpu_seconds = _cpu_seconds_of_children() - before
        try:  # file, updates, w, seconds, updates a second, outliers, inliers
            _, updates, _, _, rate, outliers, _ = done.stderr.strip().split(",")
            own_rate = float(rate)
        except ValueError:
            raise PeerError(f"{self.program} printed no result: {done.stderr[:200]!r}") from None

        # The programs skip the first full window.
        ours = np.count_nonzero(fqn.detect(x, half_window, ties="paper").index > half_window)
        if self.kind == "FQN" and int(outliers) != ours:
            raise PeerError(f"{self.program} flagged {outliers} values where we flag {ours}")
        # Its own clock leaves out reading the file, and its CPU time leaves out other processes.
        return max(own_rate, int(updates) / cpu_seconds)


def _cpu_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
