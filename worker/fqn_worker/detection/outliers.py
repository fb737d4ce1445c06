"""From the kernel's outliers to events, which brings the sensors' incidents up to date."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fqn_worker.binding.events import INCIDENT, Coded, write_events
from fqn_worker.binding.kernel import Outliers
from fqn_worker.detection.events import NO_EVENTS, Events, encode
from fqn_worker.detection.policy import Policy
from fqn_worker.detection.sensor import Sensor
from fqn_worker.detection.sources import Sources
from fqn_worker.text import sensor_text


def events_of(found: Outliers, by_slot: Mapping[int, Sensor], sources: Sources) -> Events:
    if not len(found):
        return NO_EVENTS
    places: dict[int, int] = {}
    codes = np.array([places.setdefault(slot, len(places)) for slot in found.slot.tolist()])
    sensors = [by_slot[slot] for slot in places]
    directions = [sensor.policy.direction for sensor in sensors]
    if set(directions) != {"both"}:
        opposite = np.where(found.value > found.median, "low", "high")
        if (unwanted := np.array(directions)[codes] == opposite).any():
            return events_of(found.take(np.flatnonzero(~unwanted)), by_slot, sources)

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
    )
    for sensor, (incident, last_outlier, _) in zip(sensors, incidents.tolist(), strict=True):
        sensor.incident, sensor.last_outlier = incident.decode(), last_outlier
    return Events(names, json, opens, found.slot, found.index, found.value, found.qn, found.score)


@lru_cache(maxsize=1024)
def _rule_members(policy: Policy) -> bytes:
    rule = policy.rule
    members = {"threshold": rule.threshold, "half_window": rule.half_window, "mode": rule.mode}
    return encode(members)[1:-1]
