"""From the kernel's verdicts to events, which brings the sensors' incidents up to date."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fqn_worker.binding.events import INCIDENT, Coded, write_events
from fqn_worker.binding.kernel import Judged
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.rule import on_wanted_side
from fqn_worker.detection.events import NO_EVENTS, Events, Published, encode
from fqn_worker.detection.policy import Policy
from fqn_worker.detection.sensor import Sensor
from fqn_worker.detection.sources import Sources
from fqn_worker.text import sensor_text


def events_of(
    found: Judged, by_slot: Mapping[int, Sensor], sources: Sources, *, with_inliers: bool = False
) -> Events:
    """`with_inliers` must be as in the push."""
    if not len(found):
        return NO_EVENTS
    slots, codes = np.unique(found.slot, return_inverse=True)
    sensors = [by_slot[slot] for slot in slots.tolist()]
    directions = [sensor.policy.direction for sensor in sensors]
    if set(directions) != {"both"}:
        wanted = on_wanted_side(np.array(directions)[codes], found.value, found.median)
        if with_inliers:
            found = replace(found, outlier=found.outlier & wanted)
        elif not wanted.all():
            return events_of(found.take(np.flatnonzero(wanted)), by_slot, sources)

    texts = [(s.name, encode(sensor_text(s.name)), _rule_members(s.policy)) for s in sensors]
    incidents = np.array(
        [(s.incident, s.last_outlier, s.policy.hold_off) for s in sensors], INCIDENT
    )
    topics, topic_codes, tags = sources.places(found.tag)
    spelt = [(None if topic is None else topic.encode(), encode(topic)) for topic in topics]
    names, json, opens = write_events(
        found if tags is found.tag else replace(found, tag=tags),
        Coded(texts, codes),
        incidents,
        Coded(spelt, topic_codes),
        with_verdicts=with_inliers,
    )
    for sensor, (incident, last_outlier, _) in zip(sensors, incidents.tolist(), strict=True):
        sensor.incident, sensor.last_outlier = incident.decode(), last_outlier

    judged: tuple[Published, ...] = ()
    if with_inliers:
        judged, rows = (Published(names, json),), np.flatnonzero(found.outlier)
        # A buffer of their own, or every joining of outliers would copy the inliers too.
        json = ByteColumn.of(json.take(rows))
        names, opens, found = names.take(rows), opens[rows], found.take(rows)
    return Events(
        sensors=names,
        json=json,
        opens_incident=opens,
        slots=found.slot,
        indexes=found.index,
        values=found.value,
        qns=found.qn,
        scores=found.score,
        judged=judged,
    )


@lru_cache(maxsize=1024)
def _rule_members(policy: Policy) -> bytes:
    rule = policy.rule
    members = {"threshold": rule.threshold, "half_window": rule.half_window, "mode": rule.mode}
    return encode(members)[1:-1]
