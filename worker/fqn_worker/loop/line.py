"""The clients that a worker's partitions share between one failed transaction and the next."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from fqn_worker.datatypes.readings import Decoded
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import Decoder, Unavailable
from fqn_worker.kafka.admin import Admin
from fqn_worker.kafka.fetcher import Fetcher
from fqn_worker.kafka.offsets import GroupOffsets
from fqn_worker.kafka.topics import RECORD_OVERHEAD, Layout
from fqn_worker.kafka.transactions import Transactions
from fqn_worker.loop.dead_letter import DeadLetter
from fqn_worker.observe.advice import Advice
from fqn_worker.observe.logs import Throttle
from fqn_worker.observe.metrics import Metrics, Tally
from fqn_worker.settings import Settings
from fqn_worker.steps import Steps

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Line:
    settings: Settings
    layout: Layout
    admin: Admin
    offsets: GroupOffsets
    fetcher: Fetcher
    transactions: Transactions
    decoder: Decoder
    metrics: Metrics
    advice: Advice
    room: Callable[[], int]
    """How many more sensors the worker admits."""
    tally: Tally = field(default_factory=Tally)
    _decode_after: float = 0.0
    _throttle: Throttle = field(default_factory=lambda: Throttle(30))

    def decode(self, records: Records) -> Steps[Decoded]:
        """Waits out a registry that is down: that is no fault of the records."""
        while True:
            while time.monotonic() < self._decode_after:
                yield
            try:
                return self.decoder.decode(records)
            except Unavailable as reason:
                self._decode_after = time.monotonic() + 1
                if self._throttle.allows("registry"):
                    log.warning("%s; waiting", reason)

    def dead_letter(self, letter: DeadLetter) -> None:
        topic = self.settings.dead_letters
        letter = letter.within(self.layout[topic].max_bytes - RECORD_OVERHEAD)
        self.transactions.send(topic, letter.key, letter.value, headers=letter.headers)
        self.tally.dead_letters[letter.cause] += 1
        where = f"{letter.topic}[{letter.partition}] offset {letter.offset}"
        self.advice.dead_letter(where, letter.cause, letter.detail)
