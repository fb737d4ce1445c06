"""Turns the records of either topic into readings."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fqn_worker.datatypes.births import Explained, Messages
from fqn_worker.datatypes.readings import Decoded, Readings, Reject
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import Unavailable, make_decoder
from fqn_worker.detection import Origins
from fqn_worker.kafka import forwarding, routing
from fqn_worker.kafka.clients import Partition
from fqn_worker.observe.logs import Throttle
from fqn_worker.settings import Settings
from fqn_worker.state.partition import Batch
from fqn_worker.steps import UNLOGGED, Steps

_RETRY_SECONDS = 1

Explain = Callable[[Records, Messages], Explained]
"""Given a partition's records and the message in each, tells the birth that was in force."""

log = logging.getLogger(__name__)


class Decoding(NamedTuple):
    batch: Batch
    rejects: list[Reject]
    of_input: tuple[Records, Decoded] | None = None
    """The input records that were decoded for this batch, and what they held."""


class BatchDecoder:
    def __init__(self, settings: Settings) -> None:
        self.decoder = make_decoder(settings)
        self._routed = settings.routed if settings.repartition else None
        self._has_births = settings.has_births
        self._retry_at = 0.0
        self._throttle = Throttle(30)

    def decode(
        self, partition: Partition, records: Records, explain: Explain | None = None
    ) -> Steps[Decoding]:
        topic, number = partition
        if topic == self._routed:
            return (yield from self._decode_routed(records, explain))
        rejects: list[Reject] = []
        if explain and self._has_births:
            births, rejects = explain(records, self.decoder.messages(records))
            records = replace(records, births=births)
        decoded = yield from self._decode(records)
        origins = Origins.of(decoded.readings.records, records.offsets, number)
        batch = Batch(records, decoded.readings, origins)
        return Decoding(batch, decoded.rejects + rejects, (records, decoded))

    def _decode_routed(self, records: Records, explain: Explain | None) -> Steps[Decoding]:
        readings, origins, rejects = routing.unpack(records)
        if forwarding.KEY not in records.keys:
            return Decoding(Batch(records, readings, origins), rejects)
        forwarded = forwarding.unpack(records)
        inner, rows = forwarded.records(), forwarded.rows
        rejects += forwarded.rejects
        if explain and self._has_births:
            messages = self.decoder.messages(inner).spread(rows, len(records))
            births, refused = explain(records, messages)
            inner, rejects = replace(inner, births=births.take(rows)), rejects + refused
        decoded = yield from self._decode(inner)
        rejects += [replace(reject, record=rows[reject.record]) for reject in decoded.rejects]
        own = _readings_of(forwarded, inner, decoded.readings)
        if len(readings):  # They were routed under another format.
            own = _interleaved((readings, origins), own)
        return Decoding(Batch(records, *own), rejects, (inner, decoded) if rows else None)

    def _decode(self, records: Records) -> Steps[Decoded]:
        """Waits out a registry that is down: that is no fault of the records."""
        while True:
            while time.monotonic() < self._retry_at:
                yield UNLOGGED
            try:
                return self.decoder.decode(records)
            except Unavailable as reason:
                self._retry_at = time.monotonic() + _RETRY_SECONDS
                if self._throttle.allows(None):
                    log.warning("%s; waiting", reason)


Located = tuple[Readings, Origins]


def _readings_of(forwarded: forwarding.Forwarded, inner: Records, readings: Readings) -> Located:
    """As if they had been routed one by one."""
    carriers = readings.records
    partitions = [(each.topic, each.partition) for each in forwarded.originals]
    return (
        replace(readings, records=np.array(forwarded.rows, np.int64)[carriers]),
        Origins.of(carriers, inner.offsets).within(partitions, carriers),
    )


def _interleaved(*parts: Located) -> Located:
    readings = Readings.joined([readings for readings, _ in parts])
    origins = Origins(
        np.concatenate([each.offsets for _, each in parts]),
        np.concatenate([each.tags for _, each in parts]),
        np.concatenate([each.topic_column() for _, each in parts]),
    )
    order = np.argsort(readings.records, kind="stable")
    return readings.take(order), origins[order]
