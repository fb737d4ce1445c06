"""One partition's windows, and the records that save them.

Every live sensor has a snapshot, written in the transaction of its first reading. So replay only
moves known windows on: it never admits, refuses or expires a sensor, and cannot decide otherwise
than the first run did.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.readings import Readings
from fqn_worker.datatypes.records import Records
from fqn_worker.detection import Detector, Origins, Verdicts
from fqn_worker.detection.detector import UNKNOWN
from fqn_worker.settings import Settings
from fqn_worker.state import checkpoint, snapshot
from fqn_worker.state.checkpoint import Checkpoint, InputPositions, Mark, StateOwner
from fqn_worker.state.envelope import Corrupt
from fqn_worker.state.expiry import Expiry
from fqn_worker.state.schedule import SnapshotSchedule, grown
from fqn_worker.state.snapshot import Snapshot

StateRecord = tuple[bytes, bytes | None]


@dataclass(frozen=True, slots=True)
class Batch:
    """At least one record, and the readings in them."""

    records: Records
    readings: Readings
    origins: Origins


class PartitionState:
    def __init__(self, settings: Settings, source: StateOwner, start: Mark) -> None:
        self.detector = Detector(settings, settings.input_topic)
        self.records = start.records
        self.expired = 0
        self.routed: InputPositions | None = None
        self._behind = False
        """Whether the latest save left snapshots that were due."""
        self._source = source
        self._clock = start.clock
        self._schedule = SnapshotSchedule(start, settings.snapshot_age)
        self._expiry = Expiry(settings.sensor_ttl)
        self._includes = np.zeros(0, np.int64)
        """By slot, the next offset of the snapshot that was loaded."""
        self._to_delete: list[bytes] = []

    def advance(self, batch: Batch, room: int) -> Verdicts:
        """Judge new records, admitting at most `room` new sensors."""
        clock, seen = self._pass(batch)
        readings, detector, detection = batch.readings, self.detector, Verdicts()
        slots = detector.find(readings.sensors)
        returning = set(self._expiry.returning(readings.sensors, slots, clock, seen))
        for start, stop in pairwise(sorted({0, len(readings)} | returning)):
            rows, names, part = slice(start, stop), readings.sensors[start:stop], Verdicts()
            if start in returning and (slot := int(detector.find(names[:1])[0])) >= 0:
                self._expire(slot)
            if returning:
                slots = detector.find(names)
            detector.admit(names, slots, room - len(detection.admitted), part)
            for slot in part.admitted:
                self._schedule.track(slot, detector.sensors[slot].policy.rule.half_window, 0)
                self._expiry.track(slot)
                self._schedule.save_with_next_reading(slot, 0)
            detection.admitted += part.admitted
            detection.refusals += [replace(r, reading=start + r.reading) for r in part.refusals]
            detector.judge(
                slots, readings.values[rows], readings.times[rows], batch.origins[rows], detection
            )
            self._expiry.touch(slots, seen[rows])
        return detection

    def save(
        self, next_offset: int, now: float, budget: int, everything: bool = False
    ) -> Iterator[StateRecord]:
        """The state records of one commit: all that must go, and `budget` bytes of the rest."""
        for slot in self._expiry.sweep(self._clock.now):
            self._expire(slot)
        yield from ((key, None) for key in self._to_delete)
        self._to_delete = []

        at = Mark(next_offset, self.records, self._clock, now)
        counts = self.detector.bank.counts()
        written, wanted = self._schedule.due(counts, at, everything)
        yield from (self._snapshot(slot, next_offset) for slot in written)
        self._behind = False
        for slot in wanted:
            if budget <= 0:
                self._behind = True
                break
            key, value = self._snapshot(slot, next_offset)
            budget -= len(value)
            written.append(slot)
            yield key, value
        self._schedule.saved(written, counts[written])

        self._schedule.close(at)
        sensors, replay_from = len(self.detector.sensors), self._schedule.replay_from
        yield checkpoint.write(
            Checkpoint(self._source, at.offset, at.records, sensors, replay_from, self.routed)
        )

    def wants_saving(self, now: float, everything: bool = False) -> bool:
        """Whether `save` has state to write even if no record has come."""
        to_replay = self._schedule.replay_from.records < self.records
        due = to_replay and (everything or self._schedule.overdue(now))
        return due or self._behind or bool(self._to_delete)

    def load(self, key: bytes, value: bytes) -> None:
        """Take in a snapshot, under the policy it was made with. Raises Corrupt or NewerFormat."""
        saved = snapshot.read(key, value)
        try:
            slot = self.detector.adopt(saved.sensor, saved.window)
        except ValueError as error:
            raise Corrupt(str(error)) from None
        self._includes = grown(self._includes, slot, 0)
        self._includes[slot] = saved.next_offset
        self._expiry.track(slot, saved.last_seen)

    def loaded(self) -> None:
        """Call once after the last snapshot, before any replay."""
        counts = self.detector.bank.counts().tolist()
        for slot, sensor in self.detector.sensors.items():
            self._schedule.track(slot, sensor.policy.rule.half_window, counts[slot])

    def replay(self, batch: Batch) -> None:
        """Move the windows over records that are already committed. Nothing comes out."""
        _, seen = self._pass(batch)
        if not self.detector.sensors:
            return
        readings = batch.readings
        slots = self.detector.find(readings.sensors)
        included = batch.records.offsets[readings.records] < self._includes[slots]
        slots[included] = UNKNOWN
        self.detector.judge(slots, readings.values, readings.times, batch.origins, Verdicts())
        self._expiry.touch(slots, seen)

    def apply_settings(self) -> tuple[int, int]:
        """After replay, put every sensor under today's policy.

        Returns how many sensors changed, and how many pending readings will go unjudged.
        """
        changed = unjudged = 0
        counts = self.detector.bank.counts()
        for slot, sensor in list(self.detector.sensors.items()):
            policy = self.detector.policies.of(sensor.name)
            if policy is None:
                self._forget(slot)
            elif policy != sensor.policy:
                unjudged += self.detector.bank.retune(slot, policy.rule)
                changed += 1
                self._schedule.resize(slot, policy.rule.half_window)
                self._schedule.save_with_next_reading(slot, int(counts[slot]))
            sensor.policy = policy or sensor.policy
        return changed, unjudged

    def delete(self, key: bytes) -> None:
        """Remove a record from the state topic at the next commit."""
        self._to_delete.append(key)

    def _pass(self, batch: Batch) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Move past a batch. For each reading: the clock, and when its sensor counts as seen."""
        records, rows = batch.records, batch.readings.records
        self.records += len(records)
        self._clock, clock = self._clock.advance(records.timestamps)
        return clock[rows], np.maximum(clock, records.timestamps)[rows]

    def _expire(self, slot: int) -> None:
        self._forget(slot)
        self.expired += 1

    def _forget(self, slot: int) -> None:
        self.delete(snapshot.key_of(self.detector.forget(slot)))
        self._schedule.untrack(slot)
        self._expiry.track(slot)

    def _snapshot(self, slot: int, next_offset: int) -> tuple[bytes, bytes]:
        sensor, last_seen = self.detector.sensors[slot], int(self._expiry.last_seen[slot])
        window = self.detector.bank.dump(slot)
        return snapshot.write(Snapshot(sensor, next_offset, last_seen, window))
