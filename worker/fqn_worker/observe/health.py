"""What the probes report."""

import time

STALL_SECONDS = 60.0


class Health:
    """Alive while the loop turns. Waiting for a broker is a turn: a restart would not help."""

    def __init__(self) -> None:
        self.ready = False
        self._last_beat = time.monotonic()

    def beat(self) -> None:
        self._last_beat = time.monotonic()

    @property
    def silence(self) -> float:
        return time.monotonic() - self._last_beat

    @property
    def alive(self) -> bool:
        return self.silence < STALL_SECONDS
