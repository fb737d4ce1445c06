"""The kernel's alerts behind Python types. native/kernel/alerts.h states the contracts."""

from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding._kernel import ffi, lib
from fqn_worker.binding.kernel import JUDGED, Bank, Judged, c_batch, c_column, checked
from fqn_worker.datatypes.alerts import AlertRule, Reason

MAX_CONTEXT: int = lib.FQN_CONTEXT
MONITOR_BYTES: int = lib.fqn_monitor_dump_size()

_REASONS = {getattr(lib, f"FQN_{reason.name}"): reason for reason in Reason}
_DIRECTIONS = {"both": 0, "high": 1, "low": -1}
_NOTICE_ROOM = 256


class Change(IntEnum):
    OPENS = lib.FQN_OPENS
    TURNS_CRITICAL = lib.FQN_TURNS_CRITICAL
    ENDS = lib.FQN_ENDS


class Notice(NamedTuple):
    """A change in one alert. See fqn_notice for what each change fills in."""

    row: int
    slot: int
    change: Change
    reason: Reason
    critical: bool
    score: float
    reading: int
    """Its index among the sensor's readings."""
    time: int
    offset: int
    tag: int
    value: float
    readings: int
    median: float
    scale: float
    context: list[float]


class MonitoredBank(Bank):
    """A bank whose windows may have monitors. Only `push_monitored` feeds them."""

    __slots__ = ("_notices",)

    def set_monitor(self, slot: int, rule: AlertRule | None) -> None:
        """Add a monitor, change its rule and keep what it has learnt, or remove it."""
        with self._lock:
            status = lib.fqn_set_monitor(self._bank, slot, _c_rule(rule) if rule else ffi.NULL)
        checked(status, f"monitor slot {slot}")

    def push_monitored(
        self,
        slots: NDArray[np.int32],
        values: NDArray[np.float64],
        times: NDArray[np.int64],
        offsets: NDArray[np.int64],
        tags: NDArray[np.uint32],
        *,
        utc_offsets: NDArray[np.int32] | None = None,
        first_rows: NDArray[np.int64] | None = None,
        with_inliers: bool = False,
    ) -> tuple[Judged, list[Notice]]:
        """As `push`. A reading with a negative slot only moves its source's clock."""
        batch, _columns = c_batch(slots, values, times, offsets, tags, with_inliers)
        rows = np.empty(len(values), JUDGED)
        notices: list[Notice] = []
        with self._lock:
            if not hasattr(self, "_notices"):
                self._notices = ffi.new("fqn_notice[]", _NOTICE_ROOM)
            buffers = {"judged": ffi.from_buffer("fqn_judged[]", rows), "notices": self._notices}
            if utc_offsets is not None:
                buffers["utc_offsets"] = c_column("utc_offsets", utc_offsets, np.int32, len(values))
            if first_rows is not None:
                limit = lib.fqn_slot_limit(self._bank)
                buffers["first_rows"] = c_column("first_rows", first_rows[:limit], np.int64, limit)
            progress = ffi.new("fqn_progress *", {**buffers, "notice_room": _NOTICE_ROOM})
            while progress.done < len(values):
                progress.notice_count = 0
                checked(lib.fqn_push_monitored(self._bank, batch, progress), "push the batch")
                notices += map(_notice, self._notices[0 : progress.notice_count])
        return Judged.of(rows[: progress.judged_count], progress.late), notices

    def dump_monitor(self, slot: int) -> bytes:
        """What a monitor has learnt, without its rule."""
        data = bytearray(MONITOR_BYTES)
        with self._lock:
            status = lib.fqn_dump_monitor(self._bank, slot, ffi.from_buffer("uint8_t[]", data))
        checked(status, f"dump the monitor of slot {slot}")
        return bytes(data)

    def load_monitor(self, slot: int, data: bytes) -> None:
        """Into the monitor that the slot has. Raises ValueError for bytes that are no dump."""
        with self._lock:
            status = lib.fqn_load_monitor(self._bank, slot, data, len(data))
        checked(status, "load a monitor")

    def dump_clocks(self) -> bytes:
        with self._lock:
            data = bytearray(lib.fqn_clocks_dump_size(self._bank))
            lib.fqn_dump_clocks(self._bank, ffi.from_buffer("uint8_t[]", data))
        return bytes(data)

    def load_clocks(self, data: bytes) -> None:
        """Raises ValueError for bytes that are no dump."""
        with self._lock:
            checked(lib.fqn_load_clocks(self._bank, data, len(data)), "load the clocks")


@lru_cache(maxsize=256)
def _c_rule(rule: AlertRule) -> Any:
    fields = {
        "threshold": rule.threshold,
        "silence": 1000 * (rule.silence or 0),
        "warm_up": rule.warm_up,
        "direction": _DIRECTIONS[rule.direction],
    }
    return ffi.new("fqn_alert_rule *", fields)


def _notice(raw: Any) -> Notice:
    return Notice(
        row=raw.row,
        slot=raw.slot,
        change=Change(raw.change),
        reason=_REASONS[raw.reason],
        critical=raw.critical,
        score=raw.score,
        reading=raw.index,
        time=raw.time,
        offset=raw.offset,
        tag=raw.tag,
        value=raw.value,
        readings=raw.readings,
        median=raw.median,
        scale=raw.scale,
        context=ffi.unpack(raw.context, raw.context_length),
    )
