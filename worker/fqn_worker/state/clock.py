"""A partition's own time, by which silent sensors expire."""

from typing import Annotated

import msgspec
import numpy as np
from numpy.typing import NDArray

RUN = 16
"""The clock reaches a time only when this many records in a row have. A power of two."""

Millis = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]


class Clock(msgspec.Struct, frozen=True):
    """Never goes back, and depends on the records alone, not on their cut into batches."""

    now: Millis = 0
    """Milliseconds since the epoch."""
    recent: tuple[Millis, ...] = (0,) * (RUN - 1)
    """The times of the latest records."""

    def __post_init__(self) -> None:
        if len(self.recent) != RUN - 1:
            raise ValueError(f"a clock holds {RUN - 1} recent times")

    def advance(self, timestamps: NDArray[np.int64]) -> tuple["Clock", NDArray[np.int64]]:
        """The clock after these records (at least one), and its time at each of them."""
        stamps = np.concatenate((np.array(self.recent, np.int64), timestamps))
        if (stamps[1:] >= stamps[:-1]).all():  # The usual case, in which each run's first is least.
            times = np.maximum(stamps[: 1 - RUN], self.now)
        else:
            least, width = stamps, 1
            while width < RUN:
                least = np.minimum(least[width:], least[:-width])
                width *= 2
            least[0] = max(least[0], self.now)
            times = np.maximum.accumulate(least)
        return Clock(int(times[-1]), tuple(stamps[1 - RUN :].tolist())), times
