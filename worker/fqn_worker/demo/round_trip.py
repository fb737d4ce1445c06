"""Records in, events and alerts back, never more under way than the embedded cluster keeps."""

import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

import msgspec

from fqn_worker.demo.chunks import Chunk
from fqn_worker.demo.embedded import RETAINED_BYTES, TopicReader
from fqn_worker.demo.feed import Feed
from fqn_worker.demo.process import Committed, WorkerProcess
from fqn_worker.demo.stopping import Stop
from fqn_worker.detection import Alert
from fqn_worker.detection.alerts import LARGEST_BESIDES_NAME
from fqn_worker.errors import FqnError
from fqn_worker.report.lines import ShownEvent
from fqn_worker.settings import DetectionSettings

BUDGET_BYTES = RETAINED_BYTES * 4 // 5
"""For what is under way, were each record to give an event and all on one partition."""
EVENT_BYTES = 600
"""More than an event or a record takes in the log, apart from the sensor's name."""
NAME_COPIES = 7
"""The key, and the name in the JSON, where one byte can take six."""

_TIMEOUT_SECONDS = 60
_SCRAPE_SECONDS = 0.04


class ReadBack(NamedTuple):
    events: list[ShownEvent]
    alerts: list[Alert]


class Readers(NamedTuple):
    events: TopicReader
    alerts: TopicReader


_decode_event = msgspec.json.Decoder(ShownEvent).decode
_decode_alert = msgspec.json.Decoder(Alert).decode


class RoundTrip:
    def __init__(
        self,
        feed: Feed,
        worker: WorkerProcess,
        readers: Readers,
        settings: DetectionSettings,
        stop: Stop,
        show: Callable[[ReadBack, Committed], None],
    ) -> None:
        self.committed = Committed()
        self.events_read = self.alerts_read = 0
        self._feed, self._worker, self._readers = feed, worker, readers
        silences = (settings.silence, *(rule.silence for rule in settings.rules))
        self._silence_is_stated = settings.any_alerts and any(silences)
        self._stop, self._show = stop, show
        self._in_flight: deque[tuple[int, int]] = deque()
        """For each send: the records sent up to its end, and its share of the budget."""
        self._settled = 0
        """Records that the worker has committed, and whose events and alerts have all been read."""
        self._awaited = Committed()
        self._scraped = 0.0

    def run(self, chunks: Iterable[Chunk]) -> None:
        """Until every record is sent and every event is read back, or a signal comes."""
        for chunk in chunks:
            cost = self._cost(max(map(len, chunk.keys), default=0))
            step = BUDGET_BYTES // 2 // cost
            for start in range(0, len(chunk.keys), step):
                keys = chunk.keys[start : start + step]
                self._wait_until_under(BUDGET_BYTES - cost * len(keys))
                if self._stop:
                    return
                self._feed.send(keys, chunk.values[start : start + step])
                self._in_flight.append((self._feed.sent, cost * len(keys)))
            if self._stop:
                return
            self._poll(0)
        self._wait_until_under(0)
        if not self._stop:
            self._verify()

    def _cost(self, name_bytes: int) -> int:
        """Alerts take less room than events, unless each record can end a stated silence."""
        name = NAME_COPIES * name_bytes
        return 2 * (LARGEST_BESIDES_NAME + name) if self._silence_is_stated else EVENT_BYTES + name

    def _wait_until_under(self, room: int) -> None:
        settled, since = self._settled, time.monotonic()
        while sum(cost for _, cost in self._in_flight) > room and not self._stop:
            self._poll(0.01)
            if self._settled > settled:
                settled, since = self._settled, time.monotonic()
            elif time.monotonic() - since > _TIMEOUT_SECONDS:
                raise self._worker.failure(f"did nothing for {_TIMEOUT_SECONDS} s")

    def _poll(self, seconds: float) -> None:
        self._feed.poll(0)
        events = list(map(_decode_event, self._readers.events.read(seconds)))
        alerts = list(map(_decode_alert, self._readers.alerts.read(0)))
        self.events_read += len(events)
        self.alerts_read += len(alerts)
        if time.monotonic() - self._scraped >= _SCRAPE_SECONDS:
            self._scraped = time.monotonic()
            if not self._stop:
                self._worker.check_alive()
            self.committed = self._worker.committed() or self.committed
        # The worker counts records last, so one scrape never shows them without their events.
        if self._settled == self._awaited.records:
            self._awaited = self.committed
        if self.events_read >= self._awaited.events and self.alerts_read >= self._awaited.alerts:
            self._settled = self._awaited.records
        while self._in_flight and self._in_flight[0][0] <= self._settled:
            self._in_flight.popleft()
        self._show(ReadBack(events, alerts), self.committed)

    def _verify(self) -> None:
        done = self.committed
        counted = (self._feed.sent, self.events_read, self.alerts_read, 0)
        if (done.records, done.events, done.alerts, done.dead_letters) != counted:
            raise FqnError(
                f"the counts differ: sent {self._feed.sent:,} records, and the worker committed "
                f"{done.records:,}, {done.dead_letters:,} of them dead letters; it published "
                f"{done.events:,} events and {done.alerts:,} alert records, and "
                f"{self.events_read:,} and {self.alerts_read:,} were read back"
            )


def wait_until_ready(worker: WorkerProcess, stop: Stop) -> None:
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    while not worker.is_ready() and not stop:
        worker.check_alive()
        if time.monotonic() > deadline:
            raise worker.failure(f"was not ready after {_TIMEOUT_SECONDS} s")
        time.sleep(0.05)
