"""Work that waits without blocking the loop: a generator that yields whenever it must wait.

It yields what it waits for, so that every long wait is explained in the log. It yields None to let
other work have a turn.
"""

import logging
import time
from collections.abc import Callable, Generator
from typing import Generic, NamedTuple, TypeVar

_FIRST_REPORT_SECONDS, _REPORT_SECONDS = 5, 30
_SHORTEST_SLEEP, LONGEST_SLEEP = 0.002, 0.05
_IDLE_SLEEP = 0.1
"""Nearly all that an idle worker costs is its waking up."""

log = logging.getLogger(__name__)


class Wait(NamedTuple):
    to: str
    """Reads like "read topic 'x'". The wait goes on for as long as this stays the same."""
    because: str = ""


IDLE = Wait("", "there is nothing to do")
UNLOGGED = Wait("")
"""For a wait that is explained elsewhere."""

Result = TypeVar("Result")
Steps = Generator[Wait | None, None, Result]


def until(condition: Callable[[], object], wait: Wait, seconds: float) -> Steps[bool]:
    """False if the time ran out first."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() >= deadline:
            return False
        yield wait
    return True


def pause(seconds: float, wait: Wait = IDLE) -> Steps[None]:
    yield from until(bool, wait, seconds)


def as_one_wait(wait: Wait, steps: Steps[Result]) -> Steps[Result]:
    """For work that goes round several short waits, none of which would reach the log."""
    try:
        while True:
            inner = next(steps)
            yield Wait(wait.to, inner.because if inner and all(inner) else wait.because)
    except StopIteration as end:
        result: Result = end.value
        return result
    finally:
        steps.close()


class Job(Generic[Result]):
    """Runs a generator a step at a time, and logs what it has long been waiting for."""

    result: Result

    def __init__(self, steps: Steps[Result]) -> None:
        self._steps = steps
        self.done = False
        self.wait: Wait | None = None
        self._since = self._report_at = 0.0

    def step(self) -> bool:
        """Do what can be done without waiting. True once there is a result."""
        if self.done:
            return True
        try:
            wait = next(self._steps)
        except StopIteration as end:
            self.done, self.result, self.wait = True, end.value, IDLE
            return True
        now = time.monotonic()
        if not (wait and self.wait and wait.to == self.wait.to):
            self._since, self._report_at = now, now + _FIRST_REPORT_SECONDS
        elif wait.to and now >= self._report_at:
            self._report_at = now + _REPORT_SECONDS
            because = f": {wait.because}" if wait.because else ""
            log.warning("still waiting to %s, after %d s%s", wait.to, now - self._since, because)
        self.wait = wait
        return False

    def cancel(self) -> None:
        self._steps.close()

    @property
    def sleep(self) -> float:
        """How long the loop may sleep before the next step: longer as a wait wears on."""
        if self.wait is IDLE:
            return _IDLE_SLEEP
        waited = time.monotonic() - self._since if self.wait else 0
        return min(max(waited / 10, _SHORTEST_SLEEP), LONGEST_SLEEP)
