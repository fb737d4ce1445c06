"""Which sensors have been silent for too long.

A sensor has expired once the partition's clock is more than the time to live past its last
reading. That is checked when it next speaks, and swept at commits. The clock never goes back, so
both give the same verdict, and events do not depend on when the commits fall.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.columns import grown
from fqn_worker.state.schedule import NEVER


class Expiry:
    def __init__(self, ttl_seconds: float) -> None:
        self._ttl = round(ttl_seconds * 1000) if ttl_seconds else NEVER
        self.last_seen = np.zeros(0, np.int64)
        """By slot, in milliseconds of record time; NEVER for a free slot."""
        self._earliest = NEVER
        """No sensor was last seen before this."""

    def track(self, slot: int, last_seen: int = NEVER) -> None:
        self.last_seen = grown(self.last_seen, slot, NEVER)
        self.last_seen[slot] = last_seen
        self._earliest = min(self._earliest, last_seen)

    def touch(self, slots: NDArray[np.int32], seen: NDArray[np.int64]) -> None:
        if len(slots) and slots.min() < 0:
            slots, seen = slots[slots >= 0], seen[slots >= 0]
        self.last_seen[slots.astype(np.intp)] = seen
        self._earliest = int(seen.min(initial=self._earliest))

    def returning(
        self,
        names: Sequence[bytes],
        slots: NDArray[np.int32],
        clock: NDArray[np.int64],
        seen: NDArray[np.int64],
    ) -> list[int]:
        """The positions of the readings whose sensor has expired by the time they arrive."""
        if not names or int(clock[-1]) - int(seen.min(initial=self._earliest)) <= self._ttl:
            return []
        positions = []
        latest: dict[bytes, int] = {}
        rows = zip(names, slots.tolist(), clock.tolist(), seen.tolist(), strict=True)
        for position, (name, slot, now, own) in enumerate(rows):
            before = latest.get(name, int(self.last_seen[slot]) if slot >= 0 else NEVER)
            if now - before > self._ttl:
                positions.append(position)
            latest[name] = own
        return positions

    def has_expired(self, slot: int, now: int) -> bool:
        return now - int(self.last_seen[slot]) > self._ttl

    def sweep(self, now: int) -> list[int]:
        """The slots that have expired, which the caller must free."""
        if now - self._earliest <= self._ttl:
            return []
        expired = self.last_seen < now - self._ttl
        self._earliest = int(self.last_seen[~expired].min(initial=NEVER))
        slots: list[int] = np.flatnonzero(expired).tolist()
        return slots
