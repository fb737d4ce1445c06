"""One partition's windows, and the records that save them.

Every live sensor has a snapshot, written in the transaction of its first reading. So replay only
moves known windows on: it never admits, refuses or expires a sensor, and cannot decide otherwise
than the first run did.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, repeat

import msgspec
import numpy as np
from msgspec import UNSET
from numpy.typing import NDArray

from fqn_worker.binding.monitors import Change
from fqn_worker.datatypes.alerts import Reason
from fqn_worker.datatypes.births import Explained, Messages
from fqn_worker.datatypes.columns import grown
from fqn_worker.datatypes.readings import Readings
from fqn_worker.datatypes.records import Records
from fqn_worker.detection import AlertChange, Detector, Origins, Verdicts
from fqn_worker.detection.verdicts import UNKNOWN
from fqn_worker.settings import Settings
from fqn_worker.state import checkpoint, snapshot, tables
from fqn_worker.state.checkpoint import Checkpoint, Mark, StateOwner
from fqn_worker.state.envelope import Corrupt, StateRecord
from fqn_worker.state.expiry import Expiry
from fqn_worker.state.positions import Positions
from fqn_worker.state.schedule import SnapshotSchedule
from fqn_worker.state.snapshot import Snapshot
from fqn_worker.state.tables import Tables


@dataclass(frozen=True, slots=True)
class Batch:
    """At least one record, and the readings in them."""

    records: Records
    readings: Readings
    origins: Origins


class PartitionState:
    def __init__(self, settings: Settings, source: StateOwner, start: Mark) -> None:
        self.detector = Detector(settings, settings.sole_input)
        self._tables = Tables(settings, self.detector)
        self.records = start.records
        self.expired = 0
        self.routed = Positions()
        self._behind = False
        """Whether the latest save left snapshots that were due."""
        self._source = source
        self._clock = start.clock
        self._monitored = settings.any_alerts
        if not self._monitored:
            start = msgspec.structs.replace(start, silence_clocks=UNSET)
        self.detector.bank.load_clocks(start.silence_clocks or b"")
        self._alerts: list[AlertChange] = []
        self._schedule = SnapshotSchedule(start, settings.snapshot_age)
        self._expiry = Expiry(settings.sensor_ttl)
        self._includes = np.zeros(0, np.int64)
        """By slot, the next offset of the snapshot that was loaded."""
        self._to_delete: list[bytes] = []

    def advance(self, batch: Batch, room: int) -> Verdicts:
        """Judge new records, admitting at most `room` new sensors."""
        clock, seen = self._pass(batch)
        readings, detector = batch.readings, self.detector
        detection = Verdicts(with_inliers=detector.emits_all)
        slots = detector.slots.find(readings.sensors)
        returning = set(self._expiry.returning(readings.sensors, slots, clock, seen))
        for start, stop in pairwise(sorted({0, len(readings)} | returning)):
            rows, run, part = slice(start, stop), readings.between(start, stop), Verdicts()
            names = run.sensors
            if start in returning and (slot := detector.slots[names[0]]) >= 0:
                self._expire(slot)
            if returning:
                slots = detector.slots.find(names)
            detector.admit(names, slots, room - len(detection.admitted), part)
            for slot in part.admitted:
                self._schedule.track(slot, detector.sensors[slot].policy.rule.half_window, 0)
                self._expiry.track(slot)
                self._schedule.save_with_next_reading(slot, 0)
            detection.admitted += part.admitted
            detection.refusals += [replace(r, reading=start + r.reading) for r in part.refusals]
            detector.judge(slots, run, batch.origins[rows], detection)
            self._expiry.touch(slots, seen[rows])
            self._keep_alerts(detection, clock[rows])
        return detection

    def learn_births(self, records: Records, messages: Messages) -> Explained:
        """Call for new records, just before `advance`."""
        _, clock = self._clock.advance(records.timestamps)
        seen = np.maximum(clock, records.timestamps)
        return self._tables.aliases.learn(messages, records.offsets, clock, seen)

    def recall_births(self, records: Records, messages: Messages) -> Explained:
        return self._tables.aliases.recall(messages, records.offsets)

    def take_alerts(self) -> list[AlertChange]:
        """The alerts to publish since the last call. Saving can resolve some too."""
        taken, self._alerts = self._alerts, []
        return taken if self._monitored else []

    def save(
        self, next_offset: int, now: float, budget: int, everything: bool = False
    ) -> Iterator[StateRecord]:
        """The state records of one commit: all that must go, and `budget` bytes of the rest."""
        for slot in self._expiry.sweep(self._clock.now):
            self._expire(slot)
        yield from ((key, None) for key in self._to_delete)
        self._to_delete = []

        clocks = self.detector.bank.dump_clocks() if self._monitored else UNSET
        at = Mark(next_offset, self.records, self._clock, now, clocks)
        counts = self.detector.intake.counts()
        written, wanted = self._schedule.due(counts, at, everything or self._tables.aliases.crowded)
        yield from map(self._snapshot, written, repeat(next_offset))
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
        replay_from = self._schedule.replay_from
        yield from self._tables.save(next_offset, self._clock.now, replay_from.offset)
        yield checkpoint.write(
            Checkpoint(
                source=self._source,
                next_offset=at.offset,
                records=at.records,
                sensors=len(self.detector.sensors),
                replay_from=replay_from,
                routed=self.routed.unnamed,
                routed_topics=self.routed.named,
                tables=self._tables.records,
            )
        )

    def wants_saving(self, now: float, everything: bool = False) -> bool:
        """Whether `save` has state to write even if no record has come."""
        to_replay = self._schedule.replay_from.records < self.records
        due = to_replay and (everything or self._schedule.overdue(now))
        return due or self._behind or bool(self._to_delete or self._alerts)

    def load(self, key: bytes, value: bytes) -> None:
        """A snapshot keeps the policy that it was made with. Raises Corrupt or NewerFormat."""
        if tables.holds(key):
            self._tables.load(key, value)
            return
        saved = snapshot.read(key, value)
        try:
            slot = self.detector.adopt(saved.sensor, saved.window, saved.monitor, saved.last_total)
        except ValueError as error:
            raise Corrupt(str(error)) from None
        self._includes = grown(self._includes, slot, 0)
        self._includes[slot] = saved.next_offset
        self._expiry.track(slot, saved.last_seen)

    def loaded(self) -> None:
        """Call once after the last snapshot, before any replay."""
        counts = self.detector.intake.counts().tolist()
        self._includes = grown(self._includes, len(counts), 0)
        for slot, sensor in self.detector.sensors.items():
            self._schedule.track(slot, sensor.policy.rule.half_window, counts[slot])

    def replay(self, batch: Batch) -> None:
        """Move the windows over records that are already committed. Nothing comes out."""
        _, seen = self._pass(batch)
        readings, verdicts = batch.readings, Verdicts()
        slots = self.detector.slots.find(readings.sensors)
        offsets = batch.records.offsets[readings.records]
        slots[offsets < self._includes[slots]] = UNKNOWN
        first_rows = np.searchsorted(offsets, self._includes) if self._monitored else None
        self.detector.judge(slots, readings, batch.origins, verdicts, first_rows)
        self._expiry.touch(slots, seen)
        for change in filter(_opens_silence, verdicts.alerts):
            self._schedule.changed_without_reading(change.slot)

    def apply_settings(self) -> tuple[int, int]:
        """After replay, put every sensor under today's policy.

        Returns how many sensors changed, and how many pending readings will go unjudged.
        """
        changed = unjudged = 0
        counts = self.detector.intake.counts()
        for slot, sensor in list(self.detector.sensors.items()):
            policy = self.detector.policies.of(sensor.name)
            if policy is None:
                self._forget(slot)
            elif policy != sensor.policy:
                self._schedule.resize(slot, policy.rule.half_window)
                if sensor.policy.alerts and not policy.alerts:
                    self._end_monitoring(slot)
                unjudged += self.detector.retune(slot, policy)
                changed += 1
                self._schedule.save_with_next_reading(slot, int(counts[slot]))
            else:
                sensor.policy = policy  # One object for all the sensors that share it.
        return changed, unjudged

    def delete(self, key: bytes) -> None:
        """Remove a record from the state topic at the next commit."""
        self._to_delete.append(key)

    def _pass(self, batch: Batch) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Move past a batch. For each reading: the clock, and when its sensor counts as seen."""
        records, rows = batch.records, batch.readings.records
        self.records += len(records)
        self._clock, clock = self._clock.advance(records.timestamps)
        return clock.take(rows), np.maximum(clock, records.timestamps).take(rows)

    def _keep_alerts(self, verdicts: Verdicts, clock: NDArray[np.int64]) -> None:
        """Move a push's alerts to those that are to be published."""
        for change in verdicts.alerts:
            if _opens_silence(change):
                # Had a commit come sooner, an expired sensor would be gone and have no alert.
                if self._expiry.has_expired(change.slot, int(clock[change.at])):
                    sensor = self.detector.sensors[change.slot]
                    sensor.alerts = tuple(a for a in sensor.alerts if a is not change.alert)
                    continue
                self._schedule.changed_without_reading(change.slot)
            self._alerts.append(change)
        verdicts.alerts.clear()

    def _end_monitoring(self, slot: int) -> None:
        """The sensor goes back to format 1 even if it sends nothing more."""
        self._schedule.save_soon(slot)
        self._behind = True
        if (ended := self.detector.abandon_alerts(slot)) and self._monitored:
            self._alerts += ended
            self._schedule.save_now(slot)

    def _expire(self, slot: int) -> None:
        self._forget(slot)
        self.expired += 1

    def _forget(self, slot: int) -> None:
        self._alerts += self.detector.abandon_alerts(slot)
        self.delete(snapshot.key_of(self.detector.forget(slot)))
        self._schedule.untrack(slot)
        self._expiry.track(slot)

    def _snapshot(self, slot: int, next_offset: int) -> tuple[bytes, bytes]:
        sensor, last_seen = self.detector.sensors[slot], self._expiry.last_seen.item(slot)
        bank = self.detector.bank
        monitor = bank.dump_monitor(slot) if sensor.policy.alerts else b""
        last_total = self.detector.intake.transforms.last_total(slot)
        return snapshot.write(
            Snapshot(sensor, next_offset, last_seen, bank.dump(slot), monitor, last_total)
        )


def _opens_silence(change: AlertChange) -> bool:
    return change.change is Change.OPENS and change.alert.reason is Reason.SILENT
