"""Reads committed records from chosen offsets."""

import logging
import time
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass

from confluent_kafka import Consumer, KafkaError, TopicPartition

from fqn_worker.datatypes.records import Records
from fqn_worker.kafka import diagnosis
from fqn_worker.kafka.client_thread import ClientThread
from fqn_worker.kafka.clients import (
    SOCKET_TIMEOUT,
    Clients,
    Config,
    Partition,
    fetch_metadata,
    partition_name,
)
from fqn_worker.kafka.messages import Notice, Polled, Source
from fqn_worker.observe.logs import Throttle
from fqn_worker.steps import IDLE, Steps, Wait

_ENOUGH_RECORDS = 2000
"""A poll waits for so many at most, and then takes only what has already come."""
_FEWEST_RECORDS, _MOST_RECORDS = 200, 25_000
_TURN_SECONDS = 0.05
"""A poll takes no more than was lately worked through in this time, so commits stay on time."""

TUNING: Config = {
    # Less than one answer of small records, so that the client fetches just one ahead.
    # native/kafka/drain.c relies on that to free messages while the client's thread is idle.
    "queued.min.messages": 8000,
    "queued.max.messages.kbytes": 4096,
    "fetch.queue.backoff.ms": 2,
    # A partition that starts to be read waits for the fetch that is under way.
    "fetch.wait.max.ms": 100,
    "fetch.error.backoff.ms": 100,
    # A fetched record takes some 400 bytes more than its own.
    "fetch.max.bytes": 2**20,
    # To unpack zstd the client triples its buffer, so only a third of this is sure to fit.
    "receive.message.max.bytes": 3 * 128 * 2**20,
}

_ENDS_SECONDS = 0.25
_HELD_UP = "a transaction is still open there, or its leader does not answer"

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Reached:
    """Nothing committed is left before this offset; it may lie past markers and aborted records."""

    offset: int


class OutOfRange:
    """The offset to read next is not in the log."""


Fetched = Records | Reached | OutOfRange


class Cursor:
    """What has been fetched of one partition, and is not yet taken."""

    def __init__(self, partition: Partition, offset: int, end: int) -> None:
        self.partition = partition
        self.offset = offset
        """The next offset to fetch."""
        self.end = end
        """The partition's end, when last seen."""
        self.held = False
        """Whether its reader wants no more for now."""
        self.fetched: deque[Fetched] = deque()

    def take(self) -> Steps[Fetched]:
        while not self.fetched:
            if self.offset < self.end and not self.held:
                where = f"{partition_name(self.partition)} from offset {self.offset}"
                yield Wait(f"read {where}", _HELD_UP)
            else:
                yield IDLE
        return self.fetched.popleft()


class Fetcher:
    """The only client that the loop calls itself: these calls never wait for the network."""

    def __init__(self, clients: Clients, topics: Collection[str] = ()) -> None:
        """`topics` are those that it will probably read."""
        self._clients, self._topics = clients, topics
        self._cursors: dict[Partition, Cursor] = {}
        self._source: Source | None = None
        self._throttle, self._ends = Throttle(30), Throttle(_ENDS_SECONDS)
        self._most, self._taken, self._taken_at = _ENOUGH_RECORDS, 0, 0.0
        self._start()

    def open(self, partition: Partition, offset: int, end: int) -> Cursor:
        """Read from this offset, in place of any earlier cursor on the partition."""
        self.stop(partition)
        self._read(cursor := Cursor(partition, offset, end))
        return cursor

    def hold(self, cursor: Cursor, held: bool) -> None:
        """Stop fetching for one cursor while the others go on, or take it up again."""
        if held != cursor.held:
            cursor.held = held
            if held:
                self.stop(cursor.partition)
            else:
                self._read(cursor)

    def stop(self, partition: Partition) -> None:
        if self._cursors.pop(partition, None) and self._source is not None:
            self._source.unassign(partition)

    def poll(self, seconds: float) -> None:
        """Give each cursor at most one batch of records, then what was said of its partition."""
        source = self._ready_source()
        if source is None or any(cursor.fetched for cursor in self._cursors.values()):
            time.sleep(min(seconds, 0.01))  # More for a reader that is held up would fill memory.
            return
        batches, notices = self._poll(source, seconds)
        for partition, records in batches:
            self._deliver(partition, records, int(records.offsets[-1]) + 1)
        for notice in notices:
            self._hear(notice)
        if self._ends.allows(None):
            for partition, cursor in self._cursors.items():
                place = TopicPartition(*partition)
                _, end = source.consumer.get_watermark_offsets(place, cached=True)
                cursor.end = end if end >= 0 else cursor.end

    def renew(self) -> None:
        """Go on from the same offsets with a new client."""
        self._thread.close()
        self._start()

    def close(self) -> None:
        self._source = None
        self._cursors.clear()
        self._thread.close()

    def _poll(self, source: Source, seconds: float) -> Polled:
        if 2 * self._taken >= min(self._most, _ENOUGH_RECORDS):  # A few would tell nothing.
            in_time = self._taken * _TURN_SECONDS / max(time.monotonic() - self._taken_at, 1e-6)
            bounded = min(max(int(in_time), self._most // 2), 2 * self._most, _MOST_RECORDS)
            self._most = max(_FEWEST_RECORDS, bounded)
        polled = source.poll(min(self._most, _ENOUGH_RECORDS), self._most, seconds)
        self._taken = sum(len(records) for _, records in polled.batches)
        self._taken_at = time.monotonic()
        return polled

    def _read(self, cursor: Cursor) -> None:
        self._cursors[cursor.partition] = cursor
        if self._source is not None:
            self._source.assign([TopicPartition(*cursor.partition, cursor.offset)])

    def _start(self) -> None:
        self._source = None
        self._thread = ClientThread("fetcher", self._make, period=60, finish=Source.close)
        self._made = self._thread.submit(lambda source: source)

    def _make(self) -> Source:
        settings = self._clients.settings
        fixed = {
            "group.id": settings.group,
            "enable.auto.commit": False,
            "enable.auto.offset.store": False,
            "enable.partition.eof": True,
            "isolation.level": "read_committed",
            "auto.offset.reset": "error",
        }
        given, defaults = settings.properties, SOCKET_TIMEOUT | TUNING
        fetch = max(defaults["fetch.max.bytes"], int(given.get("message.max.bytes", 0)))
        defaults["fetch.max.bytes"] = fetch
        if int(given.get("fetch.max.bytes", fetch)) + 512 > defaults["receive.message.max.bytes"]:
            del defaults["receive.message.max.bytes"]  # The client then makes room by itself.
        consumer, handle = self._clients.make_with_handle(Consumer, defaults, fixed)
        fetch_metadata(consumer, self._topics)
        return Source(consumer, handle)

    def _ready_source(self) -> Source | None:
        if self._source is None:
            self._thread.check()
            if self._made.done():
                self._source = self._made.result()
                places = [TopicPartition(*p, c.offset) for p, c in self._cursors.items()]
                self._source.assign(places)
        return self._source

    def _deliver(self, partition: Partition, fetched: Fetched, offset: int = 0) -> None:
        if cursor := self._cursors.get(partition):
            cursor.fetched.append(fetched)
            cursor.offset = max(cursor.offset, offset)

    def _hear(self, notice: Notice) -> None:
        topic, number, offset, error = notice
        if error.code() == KafkaError._PARTITION_EOF:
            return self._deliver((topic or "", number), Reached(offset), offset)
        if error.code() in (KafkaError._AUTO_OFFSET_RESET, KafkaError._LOG_TRUNCATION):
            return self._deliver((topic or "", number), OutOfRange())
        if error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED:
            return None  # The client asks about its group, which has no part in reading.
        doing = f"read topic {topic!r}" if topic else "read"
        diagnosis.raise_if_lasting(error, doing)
        diagnosis.raise_if_unreadable(error, f"{doing}, partition {number}", offset)
        if self._throttle.allows(error.code()):
            log.warning("cannot %s just now: %s", doing, error.str())
        return None
