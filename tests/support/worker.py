"""The real worker as a subprocess, seen as an operator sees it: its log, probes and metrics."""

import os
import re
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_for(condition, what, seconds=90.0, every=0.05):
    """The condition's first true value. `what` may be a function, to say more at the end."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what() if callable(what) else what}")
        time.sleep(every)
    return result


class WorkerProcess:
    def __init__(self, arguments, log_path, environment=None, program=("-m", "fqn_worker")):
        self.log_path = Path(log_path)
        local = ["--metrics-host", "127.0.0.1", "--metrics-port", "0"]
        with self.log_path.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, *program, "run", *local, *map(str, arguments)],
                env=os.environ | (environment or {}),
                stdout=log,
                stderr=log,
            )
        self._port = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    @property
    def running(self):
        return self.process.poll() is None

    @property
    def port(self):
        self._port = self._port or int(self.wait_for_log(r"serving metrics on port (\d+)")[1])
        return self._port

    def get(self, path):
        """The status and body of a request."""
        try:
            with _DIRECT.open(f"http://127.0.0.1:{self.port}{path}", timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def samples(self):
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return [sample for family in families for sample in family.samples]

    def metric(self, name, **labels):
        """The sum over the series that have these labels."""
        return sum(
            sample.value
            for sample in self.samples()
            if sample.name == name and labels.items() <= sample.labels.items()
        )

    def wait_until(self, condition, what, seconds=90.0):
        def holds():
            was_running = self.running
            if result := condition():
                return result
            assert was_running, f"the worker exited before {what}:\n{self.log}"
            return None

        return wait_for(holds, lambda: f"{what}:\n{self.log}", seconds)

    def wait_for_log(self, pattern, seconds=90.0):
        return self.wait_until(lambda: re.search(pattern, self.log), f"log {pattern!r}", seconds)

    def wait_for_metric(self, name, at_least, **labels):
        self.wait_until(lambda: self.metric(name, **labels) >= at_least, f"{name} >= {at_least}")

    def wait_for_turns(self, seconds):
        """Let the loop turn for this long."""
        clock = "fqn_loop_timestamp_seconds"
        self.wait_for_metric(clock, self.metric(clock) + seconds)

    def wait_for_gauges(self):
        """They are refreshed a few times a second."""
        self.wait_for_turns(0.5)

    def wait_ready(self):
        self.wait_until(lambda: self.get("/readyz")[0] == 200, "readiness")
        return self

    def wait_exit(self, seconds=60.0):
        wait_for(lambda: not self.running, lambda: f"the worker to exit:\n{self.log}", seconds)
        return self.process.returncode

    def stop(self):
        """SIGTERM, which must end in a clean exit."""
        assert self.terminate() == 0, f"SIGTERM did not end in a clean exit:\n{self.log}"

    def terminate(self, seconds=60.0):
        """SIGTERM, and the exit code, which must come within this time."""
        _ = self.port  # Before it has logged that, it has no handler for the signal.
        self.process.terminate()
        return self.wait_exit(seconds)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)
