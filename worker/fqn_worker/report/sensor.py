"""One sensor for `inspect`: as data, as text and as a picture."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from fqn_worker.datatypes.readings import NO_TIME
from fqn_worker.datatypes.transform import ANY_VALUE
from fqn_worker.detection import Policies, Policy
from fqn_worker.detection.band import Band, band_of
from fqn_worker.detection.events import rfc3339
from fqn_worker.kafka.clients import partition_name
from fqn_worker.live.lookup import Found
from fqn_worker.report.alert_findings import first_alerting_index
from fqn_worker.report.outlier_trace import OutlierTrace
from fqn_worker.report.recording import Points
from fqn_worker.report.wording import label, many
from fqn_worker.settings import Settings
from fqn_worker.text import one_line, sensor_text

_FAR_BEHIND = 1000


@dataclass(frozen=True)
class SensorReport:
    found: Found
    others: list[Found]
    """Its windows on other partitions."""
    settings: Settings

    @property
    def _policy(self) -> Policy:
        return self.found.sensor.policy

    @property
    def _band(self) -> Band | None:
        return band_of(self.found.contents.values, self._policy.rule)

    def data(self) -> dict[str, Any]:
        found, policy, band = self.found, self._policy, self._band
        values, readings, time = found.contents
        last = None
        if len(values):
            last = {"timestamp": rfc3339(np.array([time]))[0], "value": values.item(-1)}
        to_fill = 2 * policy.rule.half_window + 1 - len(values)
        to_alert = max(first_alerting_index(policy) + 1 - readings, to_fill, 0)
        return {
            "sensor": sensor_text(found.sensor.name),
            "topic": found.partition[0],
            "partition": found.partition[1],
            "offset": found.offset,
            "lag": found.behind,
            "rule": _rule(policy),
            "readings": readings,
            "warming": to_fill > 0,
            "readings_until_full": to_fill,
            "readings_until_alerts": to_alert if policy.alerts else None,
            "last": last,
            "median": band and band.median,
            "scale": band and band.scale,
            "band": band and [band.low, band.high],
            "last_outlier": found.sensor.last_outlier if found.sensor.incident else None,
            "incident": found.sensor.incident or None,
            "alerts": msgspec.to_builtins(found.sensor.alerts),
            "window": values.tolist(),
            "notes": list(self._notes()),
        }

    def lines(self) -> Iterator[str]:
        data, found, band = self.data(), self.found, self._band
        rule = ", ".join(f"{k} {v}" for k, v in data["rule"].items() if v is not None)
        last, outlier = data["last"], data["last_outlier"]
        rows = [
            ("sensor", label(found.sensor.name, verbose=True)),
            ("as of", f"offset {found.offset:,} of {partition_name(found.partition)}"),
            ("rule", rule.replace("True", "on").replace("False", "off")),
            ("readings", f"{data['readings']:,}"),
            ("warm-up", _warm_up(data["readings_until_full"], data["readings_until_alerts"])),
            (
                "last reading",
                f"{last['value']:g} at {last['timestamp'] or 'no time'}" if last else "-",
            ),
            ("median", f"{band.median:g}, with scale {band.scale:.4g}" if band else "-"),
            ("band", f"{band.low:g} to {band.high:g}" if band else "-"),
            ("last outlier", "none" if outlier is None else f"at index {outlier:,}"),
        ]
        alerts = [
            f"{a.severity}, {a.reason} since {a.timestamp}, at {a.value:g}; score {a.score:.3g}"
            for a in found.sensor.alerts
        ]
        rows += [("open alert", text) for text in alerts or ["none"] if self._policy.alerts]
        yield from (f"{name:13} {one_line(text)}" for name, text in rows)
        yield from ("", *data["notes"]) if data["notes"] else ()

    def plot(self, path: Path) -> None:
        from fqn_worker.report.plot.figure import Panel, save_plot  # Optional, and slow to import.

        (values, readings, _), band = self.found.contents, self._band
        index = np.arange(readings - len(values), readings)
        every = Points(index, np.full(len(values), NO_TIME), values)
        ends = np.array([0, -1] if band else [], np.intp)
        low, high = (band.low, band.high) if band else (-np.inf, np.inf)
        outside = (values < low) | (values > high)
        median, scale = (np.full(len(ends), number) for number in (band or (0, 0))[:2])
        trace = OutlierTrace(
            policy=self._policy,
            readings=every,
            outliers=Points(index[outside], every.time[outside], values[outside]),
            median=Points(index[ends], every.time[ends], median),
            scale=scale,
        )
        caption = f"its last {many(len(values), 'reading')}, against the band of that window"
        save_plot([Panel(self.found.sensor.name, caption if band else "warming up", trace)], path)

    def _notes(self) -> Iterator[str]:
        """What may answer "why no events?"."""
        found, policy, rule, band = self.found, self._policy, self._policy.rule, self._band
        yield from found.doubts
        if self.others:
            where = ", ".join(partition_name(other.partition) for other in self.others[:10])
            yield (
                f"It has windows on {where} too, each with a part of its readings: key the "
                "records by sensor, or use --repartition."
            )
        if Policies(self.settings).of(found.sensor.name) != policy:
            yield (
                "These settings would give it another rule. The one above is that of its last "
                "reading."
            )
        if found.behind > _FAR_BEHIND:
            yield f"The workers have yet to read {found.behind:,} offsets of its partition."
        if self.settings.emit == "none":
            yield "`emit` is none, so no outlier is published."
        if not found.contents.readings:
            yield "All its readings were skipped: check valid_range and transform."
        elif band is None:
            size = 2 * rule.half_window + 1
            yield f"Nothing is judged until its window holds {size:,} readings."
        else:
            values = found.contents.values
            pending = values[-rule.half_window :] if rule.mode == "centered" else values[:0]
            if waiting := int(((pending < band.low) | (pending > band.high)).sum()):
                yield (
                    f"{waiting:,} of its newest readings are outside this band, and still wait: "
                    f"a verdict comes {rule.half_window:,} readings later. `mode: trailing` "
                    "judges at once."
                )
            if not found.sensor.incident:
                side = "" if policy.direction == "both" else f" on the {policy.direction} side"
                yield f"No reading that was judged has been outside its band{side}."


def _rule(policy: Policy) -> dict[str, Any]:
    """By the names of the settings."""
    alerts = policy.alerts
    return asdict(policy.rule) | {
        "direction": policy.direction,
        "hold_off": policy.hold_off,
        "transform": policy.transform,
        "valid_range": None if policy.valid_range == ANY_VALUE else list(policy.valid_range),
        "alerts": alerts is not None,
        "alert_threshold": alerts and alerts.threshold,
        "warm_up": alerts and alerts.warm_up,
        "silence": alerts and alerts.silence,
    }


def _warm_up(to_fill: int, to_alert: int | None) -> str:
    waits = [f"{to_fill:,} more readings until it is judged"] * bool(to_fill)
    waits += [f"{to_alert:,} more until it may alert"] if to_alert else []
    return "; ".join(waits) or "over"
