"""Turns the records of either topic into readings."""

import logging
import time

from fqn_worker.datatypes.readings import Decoded
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import Unavailable, make_decoder
from fqn_worker.detection import Origins
from fqn_worker.kafka import routing
from fqn_worker.kafka.clients import Partition
from fqn_worker.observe.logs import Throttle
from fqn_worker.settings import Settings
from fqn_worker.state.partition import Batch
from fqn_worker.steps import UNLOGGED, Steps

_RETRY_SECONDS = 1

log = logging.getLogger(__name__)


class BatchDecoder:
    def __init__(self, settings: Settings) -> None:
        self.decoder = make_decoder(settings)
        self._input_topic = settings.input_topic
        self._retry_at = 0.0
        self._throttle = Throttle(30)

    def decode(self, partition: Partition, records: Records) -> Steps[tuple[Batch, Decoded]]:
        """Waits out a registry that is down: that is no fault of the records."""
        topic, number = partition
        if topic != self._input_topic:
            readings, origins, rejects = routing.unpack(records)
            return Batch(records, readings, origins), Decoded(readings, rejects=rejects)
        while True:
            while time.monotonic() < self._retry_at:
                yield UNLOGGED
            try:
                decoded = self.decoder.decode(records)
                break
            except Unavailable as reason:
                self._retry_at = time.monotonic() + _RETRY_SECONDS
                if self._throttle.allows(None):
                    log.warning("%s; waiting", reason)
        origins = Origins.of(decoded.readings.records, records.offsets, number)
        return Batch(records, decoded.readings, origins), decoded
