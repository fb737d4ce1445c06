"""What a batch of readings decided."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.readings import Cause, Readings, Reject, Skip
from fqn_worker.detection.alerts import AlertChange
from fqn_worker.detection.events import NO_EVENTS, Events

# In place of a slot:
UNKNOWN = -1
IGNORED = -2
SKIPPED = -3


@dataclass(frozen=True, slots=True)
class Refusal:
    """A reading whose sensor was not admitted."""

    reading: int
    cause: Cause
    detail: str

    def as_reject(self, readings: Readings) -> Reject:
        """Of the record that carried the reading."""
        return Reject(readings.records.item(self.reading), self.cause, self.detail)


def overlong_name(reading: int, name: bytes, limit: int) -> Refusal:
    detail = f"the sensor name {name[:40]!r}... has {len(name)} bytes; max_name_bytes is {limit}"
    return Refusal(reading, Cause.NAME_TOO_LONG, detail)


def check_names(readings: Readings, limit: int) -> tuple[NDArray[np.bool_], list[Reject]]:
    """Whether each reading's name fits, and for each that does not, a reject of its record."""
    fits = readings.sensors.lengths <= limit
    rows: list[int] = np.flatnonzero(~fits).tolist()
    return fits, [overlong_name(r, readings.sensors[r], limit).as_reject(readings) for r in rows]


class Entered(NamedTuple):
    """A row for each reading: the window that took it, if one did, and the value that it took."""

    slots: NDArray[np.int32]
    values: NDArray[np.float64]


@dataclass(slots=True)
class Verdicts:
    with_inliers: bool = False
    """Whether the caller wants events for inliers too, as `emit: all` does."""
    outliers: Events = NO_EVENTS
    """Every outlier, whatever `emit` is."""
    alerts: list[AlertChange] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)
    admitted: list[int] = field(default_factory=list)
    """The slots of the sensors that the batch brought."""
    skipped: Counter[Skip] = field(default_factory=Counter)
    ignored: int = 0
    late: int = 0
    entered: Entered = field(
        default_factory=lambda: Entered(np.empty(0, np.int32), np.empty(0, np.float64))
    )
    """Of the latest readings that were judged in one call."""
