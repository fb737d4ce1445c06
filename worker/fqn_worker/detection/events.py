"""The outlier event, and where its reading came from. `event.schema.json` describes the JSON."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b
from typing import Any, NamedTuple, Self

import msgspec
import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import MAX_READINGS_PER_RECORD

MAX_PARTITIONS = 2**32 // MAX_READINGS_PER_RECORD

_IDENTITY = struct.Struct("<qIq")


@dataclass(frozen=True, slots=True)
class Origins:
    """Where each of a batch's readings came from."""

    offsets: NDArray[np.int64]
    """The offset of its record, or its row in a file."""
    tags: NDArray[np.uint32]
    """partition * MAX_READINGS_PER_RECORD + its number among that record's readings."""
    topics: NDArray[np.object_] | None = None
    """Where there are several input topics, each one's name. None stands for the sole one."""

    @classmethod
    def of(cls, records: NDArray[np.int64], offsets: NDArray[np.int64], partition: int = 0) -> Self:
        """From `Readings.records`, and the offset or row of each record in the batch."""
        tags = np.full(len(records), partition * MAX_READINGS_PER_RECORD, np.uint32)
        if (records[1:] == records[:-1]).any():
            counts = np.bincount(records)
            firsts = (np.cumsum(counts) - counts).astype(np.uint32)
            tags += np.arange(len(records), dtype=np.uint32) - firsts.take(records)
        return cls(offsets.take(records), tags)

    def within(
        self, partitions: Sequence[tuple[str | None, int]], homes: NDArray[np.intp]
    ) -> "Origins":
        """For a batch from several partitions. `homes` has each reading's place among them."""
        numbers = np.array([number for _, number in partitions], np.uint32)[homes]
        topics = np.array([topic for topic, _ in partitions], object)[homes]
        return Origins(self.offsets, self.tags + numbers * MAX_READINGS_PER_RECORD, topics)

    def __getitem__(self, rows: slice | NDArray[np.intp]) -> "Origins":
        topics = None if self.topics is None else self.topics[rows]
        return Origins(self.offsets[rows], self.tags[rows], topics)

    def topic_column(self) -> NDArray[np.object_]:
        return np.full(len(self.tags), None) if self.topics is None else self.topics


class Place(NamedTuple):
    """Where a reading came from, but for its offset."""

    topic: str | None
    """None for a file."""
    tag: int

    def fields(self, offset: int) -> dict[str, Any]:
        if self.topic is None:
            return {"row": offset}
        partition = self.tag // MAX_READINGS_PER_RECORD
        return {"topic": self.topic, "partition": partition, "offset": offset}


class Published(NamedTuple):
    """Records for the output topic."""

    keys: ByteColumn[bytes]
    values: ByteColumn[bytes]


@dataclass(frozen=True, slots=True)
class Events:
    """Outliers as columns, in the order decided."""

    sensors: ByteColumn[bytes]
    json: ByteColumn[bytes]
    """What is published."""
    opens_incident: NDArray[np.bool_]
    slots: NDArray[np.int32]
    indexes: NDArray[np.int64]
    values: NDArray[np.float64]
    qns: NDArray[np.float64]
    scores: NDArray[np.float64]
    judged: tuple[Published, ...] = ()
    """If inliers were asked for, the events of all judged readings, in parts. Only `published`
    shows them, so nothing else can count an inlier."""

    def __len__(self) -> int:
        return len(self.slots)

    def __add__(self, later: "Events") -> "Events":
        judged = self.judged + later.judged
        if not (self and later):
            return replace(self or later, judged=judged) if judged else self or later
        return Events(
            sensors=ByteColumn.joined([self.sensors, later.sensors]),
            json=ByteColumn.joined([self.json, later.json]),
            opens_incident=np.append(self.opens_incident, later.opens_incident),
            slots=np.append(self.slots, later.slots),
            indexes=np.append(self.indexes, later.indexes),
            values=np.append(self.values, later.values),
            qns=np.append(self.qns, later.qns),
            scores=np.append(self.scores, later.scores),
            judged=judged,
        )

    def published(self, emit: str) -> Published:
        """The keys and values of those that this `emit` asks for."""
        if emit == "all" and self.judged:
            if len(self.judged) == 1:
                return self.judged[0]
            return Published(*map(ByteColumn.joined, zip(*self.judged, strict=True)))
        rows = slice(0 if emit == "none" else None)
        chosen = np.flatnonzero(self.opens_incident) if emit == "incidents" else rows
        return Published(self.sensors.take(chosen), self.json.take(chosen))

    def by_sensor(self) -> dict[bytes, int]:
        """How many each sensor has."""
        _, firsts, counts = np.unique(self.slots, return_index=True, return_counts=True)
        return dict(zip(self.sensors.take(firsts), counts.tolist(), strict=True))


NO_EVENTS = Events(
    sensors=ByteColumn.of([]),
    json=ByteColumn.of([]),
    opens_incident=np.empty(0, np.bool_),
    slots=np.empty(0, np.int32),
    indexes=np.empty(0, np.int64),
    values=np.empty(0),
    qns=np.empty(0),
    scores=np.empty(0),
)

encode = msgspec.json.Encoder().encode
"""As strict JSON: numbers that are not finite become null."""


def event_id(topic: str, sensor: bytes, offset: int, tag: int, time: int) -> str:
    """Depends on the reading alone. Its time keeps ids apart when a topic is made anew."""
    identity = _IDENTITY.pack(offset, tag, time) + topic.encode() + b"\0" + sensor
    return blake2b(identity, digest_size=16).hexdigest()


def rfc3339(times: NDArray[np.int64]) -> list[str | None]:
    """Nanoseconds since the epoch as UTC text, with 0, 3, 6 or 9 fraction digits."""
    texts = np.datetime_as_string(times.view("datetime64[ns]")).tolist()
    return [
        None
        if text == "NaT"
        else text.removesuffix("000").removesuffix("000").removesuffix(".000") + "Z"
        for text in texts
    ]
