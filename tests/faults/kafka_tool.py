"""Runs KafkaTool.java on the broker's class path, and asks it things."""

import subprocess
import threading
from pathlib import Path

from tests.support.broker import java_command

_SOURCE = Path(__file__).with_name("KafkaTool.java")
_JVM = ("-Xmx256m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1")


class KafkaTool:
    """It ends when its input closes, so it cannot outlive this process."""

    def __init__(self):
        self._lock = threading.Lock()
        self._process = subprocess.Popen(
            [*java_command(_JVM, log_level="error"), _SOURCE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def close(self):
        with self._process:
            self._process.kill()

    def ask(self, *words):
        line = " ".join(word.hex() if isinstance(word, bytes) else str(word) for word in words)
        with self._lock:
            print(line, file=self._process.stdin, flush=True)
            status, _, result = self._process.stdout.readline().rstrip("\n").partition(" ")
        if status != "ok":
            raise RuntimeError(f"{_SOURCE.name} could not do {words[0]}: {result or 'it exited'}")
        return result
