"""A run's readings, outliers and alerts, kept on disk until a plot has chosen its sensors."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.alerts import Reason
from fqn_worker.datatypes.readings import NO_TIME, Readings
from fqn_worker.detection import Alert, Detector, Policy, Verdicts

BUCKETS = 1500
"""A series is thinned to so many stretches: about one for each pixel."""
STILL_OPEN = -1
REASONS = tuple(Reason)
_CHUNK = 2**16

_READING = np.dtype([("slot", np.int32), ("time", np.int64), ("value", np.float64)])
_OUTLIER = np.dtype([("slot", np.int32), ("index", np.int64), ("value", np.float64)])
_ALERT = np.dtype(
    [
        ("slot", np.int32),
        ("index", np.int64),
        ("end", np.int64),
        ("reason", np.uint8),
        ("critical", np.bool_),
        ("score", np.float64),
    ]
)

Rows = Iterator[NDArray[np.void]]


@dataclass(frozen=True, slots=True)
class Points:
    index: NDArray[np.int64]
    time: NDArray[np.int64]
    value: NDArray[np.float64]


class Series:
    """One sensor's readings."""

    def __init__(self, file: IO[bytes]) -> None:
        self.length = file.tell() // _READING.itemsize
        self.step = -(-self.length // BUCKETS)
        """The readings in a bucket."""
        self._file = file

    def read(self, start: int, count: int) -> NDArray[np.void]:
        self._file.seek(start * _READING.itemsize)
        return np.frombuffer(self._file.read(count * _READING.itemsize), _READING)

    def points(self, at: NDArray[np.int64]) -> Points:
        rows = np.array([self.read(index, 1)[0] for index in at.tolist()], _READING)
        return Points(at, rows["time"].copy(), rows["value"].copy())

    def extremes(self) -> NDArray[np.int64]:
        """The first and last readings, and the highest and lowest of each bucket."""
        kept = {0, self.length - 1}
        for start in range(0, self.length, self.step):
            values = self.read(start, self.step)["value"]
            kept |= {start + int(values.argmin()), start + int(values.argmax())}
        return np.array(sorted(kept), np.int64)


class Recording:
    """What is asked of it by name must be of a sensor that has readings and is not ignored."""

    def __init__(self, detector: Detector) -> None:
        self.last_time = NO_TIME
        """That of the run's last reading."""
        self._detector = detector
        self._readings = tempfile.TemporaryFile()  # noqa: SIM115 - see close()
        self._outliers = tempfile.TemporaryFile()  # noqa: SIM115
        self._alerts = tempfile.TemporaryFile()  # noqa: SIM115

    def add(self, readings: Readings, verdicts: Verdicts) -> None:
        slots, values = verdicts.entered
        rows = np.rec.fromarrays([slots, readings.times, values], dtype=_READING)
        self._readings.write(rows.tobytes())
        self.last_time = int(readings.times[-1]) if len(readings) else self.last_time
        found = verdicts.outliers
        rows = np.rec.fromarrays([found.slots, found.indexes, found.values], dtype=_OUTLIER)
        self._outliers.write(rows.tobytes())
        ended = [_row(c.slot, c.alert, c.end) for c in verdicts.alerts if c.end is not None]
        self._alerts.write(np.array(ended, _ALERT).tobytes())

    def policy(self, name: bytes) -> Policy:
        return self._detector.sensors[self._slot(name)].policy

    @contextmanager
    def series(self, name: bytes) -> Iterator[Series]:
        with tempfile.TemporaryFile() as file:
            for chunk in _chunks(self._readings, _READING, self._slot(name)):
                file.write(chunk.tobytes())
            yield Series(file)

    def outliers(self, name: bytes) -> Rows:
        return _chunks(self._outliers, _OUTLIER, self._slot(name))

    def alerts(self, name: bytes) -> Rows:
        """`end` is the index of the first reading after it, or STILL_OPEN."""
        slot = self._slot(name)
        yield from _chunks(self._alerts, _ALERT, slot)
        still_open = self._detector.sensors[slot].alerts
        yield np.array([_row(slot, alert, STILL_OPEN) for alert in still_open], _ALERT)

    def close(self) -> None:
        for file in (self._readings, self._outliers, self._alerts):
            file.close()

    def _slot(self, name: bytes) -> int:
        return self._detector.slots[name]


def _row(slot: int, alert: Alert, end: int) -> tuple[int, int, int, int, bool, float]:
    critical = alert.severity == "critical"
    return slot, alert.index, end, REASONS.index(alert.reason), critical, alert.score


def _chunks(file: IO[bytes], dtype: np.dtype[np.void], slot: int) -> Rows:
    file.seek(0)
    while data := file.read(_CHUNK * dtype.itemsize):
        rows = np.frombuffer(data, dtype)
        yield rows[rows["slot"] == slot]
