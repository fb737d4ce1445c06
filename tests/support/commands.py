"""The commands that look at a site, run as a user runs them."""

import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

from tests.support.worker import wait_for


def words(site, name, *flags):
    names = ["--input-topic", site.input, "--output-topic", site.output, "--group", site.group]
    line = [name, "--brokers", site.brokers, *names, *map(str, flags)]
    return [sys.executable, "-m", "fqn_worker", *line]


def command(site, name, *flags, status=0, environment=None):
    done = subprocess.run(
        words(site, name, *flags),
        env=os.environ | (environment or {}),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def json_lines(text):
    return [json.loads(line) for line in text.split("\n")[:-1]]


def on_a_terminal(site, name, *flags):
    """All that it writes there, with its escape sequences."""
    ours, theirs = pty.openpty()
    variables = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    streams = {"stdin": subprocess.DEVNULL, "stdout": theirs, "stderr": theirs}
    with subprocess.Popen(words(site, name, *flags), env=variables, **streams) as process:
        os.close(theirs)
        written = b""
        with suppress(OSError):  # Linux's way to say that the other end has closed.
            while block := os.read(ours, 65_536):
                written += block
    os.close(ours)
    assert process.returncode == 0, written
    return written.decode()


class Following:
    """`tail`, while it runs."""

    def __init__(self, site, *flags):
        self._out, self._err = (site.directory / f"tail-{id(self)}.{end}" for end in ("out", "err"))
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.process = subprocess.Popen(words(site, "tail", *flags), stdout=out, stderr=err)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def wait_for_note(self, text):
        wait_for(lambda: text in self._err.read_text(), self._err.read_text)

    def records(self, count):
        wait_for(lambda: self._out.read_text().count("\n") >= count, self._err.read_text)
        return json_lines(self._out.read_text())
