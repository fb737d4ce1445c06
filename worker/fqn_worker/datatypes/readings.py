"""Readings as columns: what a decoder hands to detection."""

from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.byte_column import ByteColumn

NO_TIME = -(2**63)
"""The time of a reading that has none."""

MAX_READINGS_PER_RECORD = 2**16


class Cause(StrEnum):
    """Why a record is a dead letter. A header value and a metric label."""

    MALFORMED = "malformed"
    BAD_SENSOR = "bad_sensor"
    BAD_VALUE = "bad_value"
    BAD_TIME = "bad_time"
    UNKNOWN_SCHEMA = "unknown_schema"
    TOO_LARGE = "too_large"
    TOO_DEEP = "too_deep"
    TOO_MANY_READINGS = "too_many_readings"
    NAME_TOO_LONG = "name_too_long"
    TOO_MANY_SENSORS = "too_many_sensors"


class Skip(StrEnum):
    """Why something that a sound record holds is not judged. A metric label."""

    FILTERED = "filtered"
    NOT_A_NUMBER = "not_a_number"
    OUT_OF_RANGE = "out_of_range"
    COUNTER_START = "counter_start"
    COUNTER_RESTART = "counter_restart"
    NO_TIME_PASSED = "no_time_passed"
    HISTORICAL = "historical"
    UNKNOWN_ALIAS = "unknown_alias"


@dataclass(frozen=True, slots=True)
class Reject:
    """A record for the dead-letter topic."""

    record: int
    """Its position in the batch."""
    cause: Cause
    detail: str
    """One short line: what was wrong and the value seen."""


def first_of_each(rejects: list[Reject]) -> list[Reject]:
    """One for each record, in the records' order."""
    first = {reject.record: reject for reject in reversed(rejects)}
    return [first[record] for record in sorted(first)]


@dataclass(frozen=True, slots=True)
class Readings:
    """Valid readings in arrival order."""

    sensors: ByteColumn[bytes]
    """Each reading's sensor. The bytes are its identity; they need not be text."""
    values: NDArray[np.float64]
    """All finite."""
    times: NDArray[np.int64]
    """Nanoseconds since the epoch, or NO_TIME."""
    records: NDArray[np.int64]
    """The position in the batch of the record that carried each reading; never decreasing."""
    counters: NDArray[np.bool_] | None = None
    """Which values the format itself declares to be running totals; None if none is."""

    def __len__(self) -> int:
        return len(self.values)

    @staticmethod
    def joined(parts: list["Readings"]) -> "Readings":
        marks = [np.zeros(len(p), np.bool_) if p.counters is None else p.counters for p in parts]
        return Readings(
            sensors=ByteColumn.joined([part.sensors for part in parts]),
            values=np.concatenate([part.values for part in parts]),
            times=np.concatenate([part.times for part in parts]),
            records=np.concatenate([part.records for part in parts]),
            counters=np.concatenate(marks) if any(each.any() for each in marks) else None,
        )

    def take(self, rows: NDArray[np.intp]) -> "Readings":
        """The readings at these positions, which must keep `records` in order."""
        return Readings(
            sensors=self.sensors.take(rows),
            values=self.values[rows],
            times=self.times[rows],
            records=self.records[rows],
            counters=None if self.counters is None else self.counters[rows],
        )

    def between(self, start: int, stop: int) -> "Readings":
        if stop - start == len(self):
            return self
        rows = slice(start, stop)
        return Readings(
            sensors=self.sensors.take(rows),
            values=self.values[rows],
            times=self.times[rows],
            records=self.records[rows],
            counters=None if self.counters is None else self.counters[rows],
        )


@dataclass(frozen=True, slots=True)
class Decoded:
    """What a batch of records held. A rejected record gives no readings and no gaps."""

    readings: Readings
    gaps: int = 0
    rejects: list[Reject] = field(default_factory=list)
    skipped: Counter[Skip] = field(default_factory=Counter)
    declined: int = 0
    """How many of the records C left to Python."""
