"""Alerts on one series in memory."""

import math
from collections.abc import Iterator
from datetime import UTC, timedelta, tzinfo
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fqn_worker.binding.monitors import Change, MonitoredBank, Notice
from fqn_worker.datatypes.alerts import THRESHOLD, WARM_UP, AlertRule, Reason
from fqn_worker.datatypes.local_time import utc_offsets
from fqn_worker.datatypes.readings import NO_TIME
from fqn_worker.datatypes.rule import Direction, Rule, Ties
from fqn_worker.datatypes.zones import parse_zone
from fqn_worker.library.arrays import as_series, as_times, chunk_length, own_times, own_zone
from fqn_worker.library.labels import Labels, labels_at, own_labels
from fqn_worker.library.results import Alerts


def alerts(
    x: ArrayLike,
    times: ArrayLike | None = None,
    half_window: int = 100,
    *,
    alert_threshold: float = THRESHOLD,
    warm_up: int = WARM_UP,
    silence: float | timedelta | np.timedelta64 | None = None,
    direction: Direction = "both",
    min_scale: float = 0.0,
    ties: Ties = "resolution",
    timezone: str | tzinfo | None = None,
) -> Alerts:
    """Where a series does what it does not usually do: the alerts of `fqn-worker run --alerts`.

    x: the values. NaN, infinities, None, pd.NA and masked values are skipped.
    times: datetime64 in UTC, or datetimes; by default a pandas series' own DatetimeIndex.
        Without times, the time of day, recurring jobs and silences play no part.
    half_window: the median and Qn are those of the last 2 * half_window + 1 values.
    alert_threshold: the score that opens an alert; 3 times it can be critical.
    warm_up: no alert opens before this many values, or 128, or before the window is full.
    silence: a longer gap in `times` is a critical alert; seconds, or a timedelta.
        By default the limit is learnt from the series.
    direction: "high", "low" or "both".
    min_scale: the least noise to assume, in the values' unit.
    ties: how `scale` is reported where Qn is 0, as in `detect`.
    timezone: where the day is counted; by default that of `times`, else UTC.
    """
    if isinstance(silence, timedelta | np.timedelta64):
        silence = float(np.timedelta64(silence) / np.timedelta64(1, "s"))
    rule = Rule(half_window, mode="trailing", ties=ties, min_scale=min_scale)
    alert_rule = AlertRule(alert_threshold, warm_up, silence, direction)
    values = as_series(x)
    if times is None:
        times = own_times(x)
    if times is None and silence is not None:
        raise ValueError("silence needs times: pass them, or leave it out")
    stamps = np.full(len(values), NO_TIME) if times is None else as_times(times, len(values))
    zone = timezone or own_zone(times) or UTC
    zone = zone if isinstance(zone, tzinfo) else parse_zone(zone)
    valid = np.flatnonzero(np.isfinite(values))
    notices = _notices(values[valid], stamps[valid], zone, rule, alert_rule)
    return _columns(notices, valid, own_labels(x))


def _notices(
    values: NDArray[np.float64],
    times: NDArray[np.int64],
    zone: tzinfo,
    rule: Rule,
    alert_rule: AlertRule,
) -> Iterator[Notice]:
    bank, step = MonitoredBank(), chunk_length(rule)
    bank.set_monitor(slot := bank.add(rule), alert_rule)
    for start in range(0, len(values), step):
        rows, length = slice(start, start + step), min(step, len(values) - start)
        yield from bank.push_monitored(
            slots=np.full(length, slot, np.int32),
            values=values[rows],
            times=times[rows],
            offsets=np.arange(start, start + length, dtype=np.int64),
            tags=np.zeros(length, np.uint32),
            utc_offsets=utc_offsets(times[rows], zone),
        )[1]


def _columns(
    notices: Iterator[Notice], positions: NDArray[np.intp], labels: Labels | None
) -> Alerts:
    opening: list[Notice] = []
    latest: list[Notice] = []
    open_at: dict[bool, int] = {}
    for notice in notices:
        silent = notice.reason is Reason.SILENT
        if notice.change is Change.OPENS:
            open_at[silent] = len(opening)
            opening.append(notice)
            latest.append(notice)
        latest[open_at[silent]] = notice

    def at_end(name: str, otherwise: float) -> list[Any]:
        return [getattr(n, name) if n.change is Change.ENDS else otherwise for n in latest]

    index = np.array([positions[n.reading] for n in opening], np.int64)
    end = np.array([-1 if i < 0 else positions[i] for i in at_end("reading", -1)], np.int64)
    return Alerts(
        index=index,
        value=np.array([n.value for n in opening], np.float64),
        reason=np.array([n.reason.value for n in opening], np.str_),
        score=np.array([n.score for n in latest], np.float64),
        severity=np.array(["critical" if n.critical else "warning" for n in latest], np.str_),
        median=np.array([n.median for n in opening], np.float64),
        scale=np.array([n.scale for n in opening], np.float64),
        end=end,
        peak=np.array(at_end("value", math.nan), np.float64),
        readings=np.array(at_end("readings", -1), np.int64),
        label=labels_at(labels, index),
        end_label=labels_at(labels, end),
    )
