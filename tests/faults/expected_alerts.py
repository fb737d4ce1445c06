"""The alerts that a site's input must give: a Detector in this process, with no state to save."""

import json
import zlib
from collections import Counter, defaultdict

import numpy as np

from fqn_worker.binding.monitors import Change
from fqn_worker.datatypes.alerts import Reason
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import make_decoder
from fqn_worker.detection import Detector, Origins, encode
from fqn_worker.settings import Settings
from fqn_worker.state.clock import RUN

KINDS = {
    (False, Change.OPENS): "an alert opens",
    (False, Change.TURNS_CRITICAL): "an alert turns critical",
    (False, Change.ENDS): "an alert resolves",
    (True, Change.OPENS): "a silence opens",
    (True, Change.ENDS): "a silence resolves",
}


def expected_alerts(site, analysis, repartition):
    """(key, value), for each sensor in order. Fails unless every kind of change goes on throughout.

    Each routed partition keeps a clock for each input partition. So however the input partitions
    were interleaved, the sensors that share both partitions are alone in deciding their silences.
    """
    settings = Settings(brokers=site.brokers, input_topic=site.input, **analysis)
    assert not (repartition and settings.sensor_ttl), "routed records expire by the wall clock"
    by_partition = defaultdict(list)
    for message in site.read(site.input):
        by_partition[message.partition()].append(message)
    targets = len(site.partitions(site.routed)) if repartition else 1

    alerts, halves = [], (Counter(), Counter())
    for partition, messages in by_partition.items():
        records = _records(messages)
        decoded = make_decoder(settings).decode(records).readings
        origins = Origins.of(decoded.records, records.offsets, partition)
        target_of = np.array([zlib.crc32(name) % targets for name in decoded.sensors])
        for target in range(targets):
            rows = np.flatnonzero(target_of == target)
            for record, change in _changes(settings, records, decoded.take(rows), origins[rows]):
                alerts.append((change.sensor, encode(change.alert)))
                if change.alert.ended is not None:
                    kind = KINDS[change.alert.reason is Reason.SILENT, change.change]
                    halves[2 * record >= len(records)][kind] += 1
    for half in halves:
        assert half.keys() == set(KINDS.values()), f"the load gives too few alerts: {halves}"
    return alerts


def count_expired(alerts):
    """How many were resolved because their sensor was forgotten."""
    return sum(json.loads(value).get("ended", "") is None for _, value in alerts)


def _records(messages):
    return Records.of(
        keys=[message.key() for message in messages],
        values=[message.value() for message in messages],
        offsets=np.array([message.offset() for message in messages], np.int64),
        timestamps=np.array([message.timestamp()[1] for message in messages], np.int64),
        headers=lambda _: (),
    )


def _changes(settings, records, readings, origins):
    """(record's position, AlertChange). A sensor is forgotten at the record that expires it."""
    detector, start = Detector(settings, settings.input_topic), 0
    for record, name in [*_expiries(records, readings, settings.sensor_ttl), (len(records), None)]:
        rows = np.arange(start, start := np.searchsorted(readings.records, record))
        part = readings.take(rows)
        for change in detector.push(part, origins[rows]).alerts:
            yield int(part.records[change.at]), change
        if name is not None:
            slot = detector.slots[name]
            yield from ((record, change) for change in detector.abandon_alerts(slot))
            detector.forget(slot)


def _expiries(records, readings, ttl_seconds):
    """(record's position, sensor), in order, by the rule of docs/guarantees.md#bounds."""
    if not ttl_seconds:
        return []
    stamps = np.concatenate((np.zeros(RUN - 1, np.int64), records.timestamps))
    clock = np.maximum.accumulate(np.lib.stride_tricks.sliding_window_view(stamps, RUN).min(axis=1))
    seen = np.maximum(clock, records.timestamps)
    expires_at = np.searchsorted(clock, seen + round(1000 * ttl_seconds), "right").tolist()
    due, expiries = {}, []
    for name, record in zip(readings.sensors, readings.records.tolist(), strict=True):
        if due.get(name, len(records)) <= record:
            expiries.append((due[name], name))
        due[name] = expires_at[record]
    return sorted(expiries + [(at, name) for name, at in due.items() if at < len(records)])
