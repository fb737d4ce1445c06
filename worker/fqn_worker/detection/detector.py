"""A window for each sensor, and the outliers and alerts that a batch of readings decides."""

import sys
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.kernel import Judged
from fqn_worker.binding.monitors import Change, MonitoredBank
from fqn_worker.binding.names import Names
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.local_time import utc_offsets
from fqn_worker.datatypes.readings import Cause, Readings
from fqn_worker.datatypes.transform import LastTotal
from fqn_worker.datatypes.zones import parse_zone
from fqn_worker.detection import alerts
from fqn_worker.detection.alerts import AlertChange
from fqn_worker.detection.events import Origins
from fqn_worker.detection.intake import Intake
from fqn_worker.detection.outliers import events_of
from fqn_worker.detection.policy import Policies, Policy
from fqn_worker.detection.sensor import Sensor, alert_change
from fqn_worker.detection.sources import Sources
from fqn_worker.detection.verdicts import (
    IGNORED,
    UNKNOWN,
    Entered,
    Refusal,
    Verdicts,
    overlong_name,
)
from fqn_worker.settings import AnalysisSettings, DetectionSettings

_IGNORED_NAMES_KEPT = 20_000


class Detector:
    """The sensors of one partition or one file. Events do not depend on the cut into batches.

    With a topic, events name their topic, partition and offset; without one, their row.
    """

    def __init__(self, settings: DetectionSettings, topic: str | None = None) -> None:
        self.bank = MonitoredBank()
        self.sensors: dict[int, Sensor] = {}
        """By slot in the bank."""
        self.policies = Policies(settings)
        self.sources = Sources(topic)
        self.intake = Intake(self.bank)
        self.slots = Names(UNKNOWN)
        """Each name's slot, or a negative number if it has none."""
        self._ignored: list[bytes] = []
        self._max_name_bytes = settings.max_name_bytes
        self._topic = topic
        self._monitored = settings.any_alerts
        self.emits_all = settings.emit == "all"
        self._zone = parse_zone(
            settings.timezone if isinstance(settings, AnalysisSettings) else "Z"
        )

    def push(self, readings: Readings, origins: Origins) -> Verdicts:
        """Admit the batch's new sensors and judge its readings."""
        verdicts = Verdicts(with_inliers=self.emits_all)
        slots = self.slots.find(readings.sensors)
        self.admit(readings.sensors, slots, sys.maxsize, verdicts)
        self.judge(slots, readings, origins, verdicts)
        return verdicts

    def admit(
        self, names: ByteColumn[bytes], slots: NDArray[np.int32], room: int, into: Verdicts
    ) -> None:
        """Fill in the slots that are unknown, for at most `room` new sensors."""
        if not len(rows := np.flatnonzero(slots == UNKNOWN)):
            return
        met: dict[bytes, int] = {}
        for position, name in zip(rows.tolist(), names.take(rows), strict=True):
            if (known := met.get(name)) is not None:
                slots[position] = known
            elif len(name) > self._max_name_bytes:
                into.refusals.append(overlong_name(position, name, self._max_name_bytes))
            elif (policy := self.policies.of(name)) is None:
                slots[position] = met[name] = IGNORED
                self._remember_ignored(name)
            elif room <= 0:
                detail = f"no room for sensor {name[:100]!r}: raise max_sensors or add workers"
                into.refusals.append(Refusal(position, Cause.TOO_MANY_SENSORS, detail))
            else:
                slots[position] = met[name] = slot = self.adopt(Sensor(name, policy))
                into.admitted.append(slot)
                room -= 1

    def judge(
        self,
        slots: NDArray[np.int32],
        readings: Readings,
        origins: Origins,
        into: Verdicts,
        first_rows: NDArray[np.int64] | None = None,
    ) -> None:
        """Push the readings that have a slot: in one kernel call, unless a sensor's unit changes.

        In a replay, `first_rows` has by slot the first reading that its snapshot has not seen pass.
        """
        if len(slots) and slots.min() < 0:
            into.ignored += int(np.count_nonzero(slots == IGNORED))
        origins = self.sources.numbered(origins, self._topic)
        new_units = self.intake.take(slots, readings, into)
        slots, values = into.entered
        for start, stop in pairwise(sorted({0, len(slots), *new_units})):
            if start in new_units:
                self._empty(new_units[start], into)
            rows = slice(start, stop)
            entered, times = Entered(slots[rows], values[rows]), readings.times[rows]
            if self._monitored:
                self._push_monitored(entered, times, origins[rows], into, start, first_rows)
            else:
                self._push(entered, times, origins[rows], into)

    def adopt(
        self,
        sensor: Sensor,
        window: bytes | None = None,
        monitor: bytes = b"",
        last_total: LastTotal | None = None,
    ) -> int:
        """Give a sensor a slot, empty or as saved. Raises ValueError for what cannot be loaded."""
        rule = sensor.policy.rule
        slot = self.bank.add(rule) if window is None else self.bank.load(rule, window)
        if sensor.policy.alerts:
            self.bank.set_monitor(slot, sensor.policy.alerts)
            try:
                if window is not None:
                    self.bank.load_monitor(slot, monitor)
            except ValueError:
                self.bank.remove(slot)
                raise
        self.sensors[slot] = sensor
        self.slots[sensor.name] = slot
        self.intake.set(slot, sensor.policy, last_total)
        return slot

    def retune(self, slot: int, policy: Policy) -> int:
        """Put a sensor under another policy. Returns how many pending readings go unjudged.

        Under another transform, its window is emptied when its next reading comes.
        """
        sensor = self.sensors[slot]
        unjudged = self.bank.retune(slot, policy.rule) if policy.rule != sensor.policy.rule else 0
        self.bank.set_monitor(slot, policy.alerts)
        sensor.policy = policy
        self.intake.set(slot, policy, self.intake.transforms.last_total(slot))
        return unjudged

    def abandon_alerts(self, slot: int) -> list[AlertChange]:
        """Resolve the open alerts of a sensor that is about to lose its monitor."""
        sensor = self.sensors[slot]
        ending, sensor.alerts = map(alerts.abandoned, sensor.alerts), ()
        return [AlertChange(sensor.name, alert, Change.ENDS, slot) for alert in ending]

    def forget(self, slot: int) -> bytes:
        """Drop a sensor and return its name."""
        name = self.sensors.pop(slot).name
        del self.slots[name]
        self.bank.remove(slot)
        self.intake.forget(slot)
        return name

    def _remember_ignored(self, name: bytes) -> None:
        if len(self._ignored) >= _IGNORED_NAMES_KEPT:
            for old in self._ignored:
                del self.slots[old]
            self._ignored.clear()
        self._ignored.append(name)
        self.slots[name] = IGNORED

    def _empty(self, slot: int, into: Verdicts) -> None:
        """Start a sensor's window and monitor afresh."""
        sensor = self.sensors[slot]
        into.alerts += self.abandon_alerts(slot)
        self.intake.keep_count(slot)
        self.bank.remove(slot)
        again = self.bank.add(sensor.policy.rule)
        assert again == slot, "the bank hands out the slot that was freed last"
        self.bank.set_monitor(slot, sensor.policy.alerts)
        sensor.incident, sensor.last_outlier = "", 0

    def _push(
        self, entered: Entered, times: NDArray[np.int64], origins: Origins, into: Verdicts
    ) -> None:
        slots, values = entered
        if slots.min() < 0:
            kept = np.flatnonzero(slots >= 0)
            slots, values, times, origins = slots[kept], values[kept], times[kept], origins[kept]
        found = self.bank.push(
            slots, values, times, origins.offsets, origins.tags, with_inliers=into.with_inliers
        )
        self._note(found, into)

    def _push_monitored(
        self,
        entered: Entered,
        times: NDArray[np.int64],
        origins: Origins,
        into: Verdicts,
        start: int,
        first_rows: NDArray[np.int64] | None,
    ) -> None:
        """For the rows of a batch from `start` on."""
        found, notices = self.bank.push_monitored(
            entered.slots,
            entered.values,
            times,
            origins.offsets,
            origins.tags,
            utc_offsets=utc_offsets(times, self._zone),
            first_rows=None if first_rows is None else first_rows - start,
            with_inliers=into.with_inliers,
        )
        # Slots differ from run to run, so they must not order the silences of one moment.
        notices.sort(key=lambda notice: (notice.row, self.sensors[notice.slot].name))
        for notice in notices:
            sensor, place = self.sensors[notice.slot], self.sources.place(notice.tag)
            if change := alert_change(sensor, notice, place):
                change.at += start
                into.alerts.append(change)
        self._note(found, into)

    def _note(self, found: Judged, into: Verdicts) -> None:
        into.late += found.late
        into.outliers += events_of(
            found, self.sensors, self.sources, with_inliers=into.with_inliers
        )
