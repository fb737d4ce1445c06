"""A bad record on its way to the dead-letter topic."""

from dataclasses import dataclass, replace
from typing import Self

import msgspec

from fqn_worker.datatypes.readings import MAX_READINGS_PER_RECORD, Cause, Reject
from fqn_worker.datatypes.records import Headers, Records
from fqn_worker.detection.events import rfc3339
from fqn_worker.detection.verdicts import Refusal
from fqn_worker.kafka.forwarding import Original
from fqn_worker.state.partition import Batch
from fqn_worker.text import one_line

_DETAIL_LENGTH = 500
_FRAMING_BYTES = 10
"""The most that Kafka adds to a header."""


@dataclass(frozen=True, slots=True)
class DeadLetter:
    key: bytes | None
    value: bytes | None
    cause: Cause
    detail: str
    topic: str
    partition: int
    offset: int
    timestamp: int | None = None
    own_headers: Headers = ()
    original_bytes: int | None = None
    """Set when the record had to be cut."""

    @classmethod
    def of_record(cls, topic: str, partition: int, records: Records, reject: Reject) -> Self:
        row = reject.record
        return cls(
            key=records.keys[row],
            value=records.values[row],
            cause=reject.cause,
            detail=reject.detail,
            topic=topic,
            partition=partition,
            offset=int(records.offsets[row]),
            timestamp=int(records.timestamps[row]),
            own_headers=records.headers(row),
        )

    @classmethod
    def of_forwarded(cls, original: Original, reject: Reject) -> Self:
        return cls(
            key=original.key,
            value=original.value,
            cause=reject.cause,
            detail=reject.detail,
            topic=original.topic,
            partition=original.partition,
            offset=original.offset,
            timestamp=original.timestamp,
            own_headers=original.headers,
        )

    @classmethod
    def of_reading(cls, topic: str, batch: Batch, refusal: Refusal) -> Self:
        """For a routed reading, whose record is not at hand: the reading in the default format."""
        readings, origins, row = batch.readings, batch.origins, refusal.reading
        (time,) = rfc3339(readings.times[row : row + 1])
        value = msgspec.json.encode({"value": float(readings.values[row]), "timestamp": time})
        return cls(
            key=readings.sensors[row],
            value=value,
            cause=refusal.cause,
            detail=refusal.detail,
            topic=topic if origins.topics is None else origins.topics[row] or topic,
            partition=int(origins.tags[row]) // MAX_READINGS_PER_RECORD,
            offset=int(origins.offsets[row]),
        )

    @property
    def headers(self) -> Headers:
        ours = {
            "fqn.cause": self.cause,
            "fqn.detail": one_line(self.detail)[:_DETAIL_LENGTH],
            "fqn.topic": self.topic,
            "fqn.partition": self.partition,
            "fqn.offset": self.offset,
            "fqn.timestamp": self.timestamp,
            "fqn.truncated": self.original_bytes,
        }
        added = [(name, str(value).encode()) for name, value in ours.items() if value is not None]
        return [*self.own_headers, *added]

    def within(self, limit: int) -> "DeadLetter":
        """The whole letter if it fits; else the start of its key and value, marked as cut."""
        size = self._size()
        if size <= limit:
            return self
        original = len(self.key or b"") + len(self.value or b"")
        cut = replace(self, key=None, value=None, own_headers=(), original_bytes=original)
        key = self.key and self.key[: limit // 4]
        room = limit - cut._size() - len(key or b"")
        return replace(cut, key=key, value=self.value and self.value[:room])

    def _size(self) -> int:
        headers = sum(len(n.encode()) + len(v or b"") + _FRAMING_BYTES for n, v in self.headers)
        return len(self.key or b"") + len(self.value or b"") + headers
