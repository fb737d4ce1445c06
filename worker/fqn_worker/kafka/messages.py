"""A consumer's messages as columns, by partition: through the C drain, or through `consume`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple, Protocol, cast

import numpy as np
from confluent_kafka import Consumer, KafkaError, Message, TopicPartition
from numpy.typing import NDArray

from fqn_worker.binding.client import Drain, Handle, Run
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.records import Headers, Records
from fqn_worker.kafka.clients import Partition


class Notice(NamedTuple):
    """What the client says in place of a record: an error, or that a partition is at its end."""

    topic: str | None
    partition: int
    offset: int
    error: KafkaError


class Polled(NamedTuple):
    batches: list[tuple[Partition, Records]]
    notices: list[Notice]


class Source:
    """A consumer, which is read in C if there is a handle for it."""

    def __init__(self, consumer: Consumer, handle: Handle | None) -> None:
        self.consumer = consumer
        self._drain = Drain(handle) if handle else None

    def assign(self, places: list[TopicPartition]) -> None:
        for place in places if self._drain else ():
            cast(Drain, self._drain).add(place.topic, place.partition)
        self.consumer.incremental_assign(places)

    def unassign(self, partition: Partition) -> None:
        self.consumer.incremental_unassign([TopicPartition(*partition)])
        if self._drain:
            self._drain.remove(*partition)

    def poll(self, enough: int, most: int, seconds: float) -> Polled:
        """Waits so long for `enough` messages, and then takes what is there, up to `most`."""
        if self._drain is None:
            messages = self.consumer.consume(enough, seconds)
            if len(messages) == enough < most:
                messages += self.consumer.consume(most - enough, 0)
            return split(messages)
        read = self._drain.read(enough, most, seconds)
        # This runs the callbacks, and brings the errors that concern no partition.
        others = split(self.consumer.consume(enough, 0))
        if read is None:
            return others
        drained = _by_partition(*read)
        return Polled(drained.batches + others.batches, drained.notices + others.notices)

    def close(self) -> None:
        if self._drain:
            self._drain.close()
        self.consumer.close()


class _HeaderSource(Protocol):
    def headers(self, row: int) -> Headers: ...
    def may_have_header(self, name: str | None, start: int, stop: int) -> bool: ...


def split(messages: list[Message]) -> Polled:
    notices = [_notice(message) for message in messages if message.error()]
    if len(notices) == len(messages):
        return Polled([], notices)
    messages = [message for message in messages if not message.error()]
    runs, start = [], 0
    for (topic, partition), run in groupby((m.topic(), m.partition()) for m in messages):
        stop = start + len(list(run))
        runs.append(Run(topic, cast(int, partition), start, stop, 0))
        start = stop
    rows = Records.of(
        cast(list[bytes | None], [message.key() for message in messages]),
        cast(list[bytes | None], [message.value() for message in messages]),
        np.array([message.offset() for message in messages], np.int64),
        np.array([message.timestamp()[1] for message in messages], np.int64),
    )
    return Polled(_by_partition(rows, runs, _Consumed(messages)).batches, notices)


def _notice(message: Message) -> Notice:
    partition, error = message.partition(), cast(KafkaError, message.error())
    where = -1 if partition is None else partition
    return Notice(message.topic(), where, message.offset() or 0, error)


def _by_partition(rows: Records, runs: list[Run], source: _HeaderSource) -> Polled:
    grouped: dict[Partition, list[Run]] = {}
    notices = []
    for run in runs:
        if run.error:
            text = (rows.values[run.start] or b"").decode(errors="replace")
            error = KafkaError(run.error, text) if text else KafkaError(run.error)
            offset = max(0, int(rows.offsets[run.start]))
            notices.append(Notice(run.topic, run.partition, offset, error))
        else:
            grouped.setdefault((run.topic or "", run.partition), []).append(run)
    batches = [(partition, _gathered(rows, own, source)) for partition, own in grouped.items()]
    return Polled(batches, notices)


def _gathered(rows: Records, runs: list[Run], source: _HeaderSource) -> Records:
    own: range | NDArray[np.int64] = range(runs[0].start, runs[-1].stop)
    chosen: slice | NDArray[np.int64] = slice(runs[0].start, runs[-1].stop)
    if any(before.stop != after.start for before, after in pairwise(runs)):
        own = chosen = np.concatenate([np.arange(run.start, run.stop) for run in runs])
    return Records(
        keys=rows.keys.take(chosen),
        values=rows.values.take(chosen),
        offsets=rows.offsets[chosen],
        timestamps=rows.timestamps[chosen],
        headers=lambda position: source.headers(int(own[position])),
        may_have_header=lambda name: any(
            source.may_have_header(name, run.start, run.stop) for run in runs
        ),
        topics=ByteColumn.repeated((runs[0].topic or "").encode(), len(own)),
    )


@dataclass(frozen=True, slots=True)
class _Consumed:
    messages: Sequence[Message]

    def headers(self, row: int) -> Headers:
        try:
            return cast(Headers, self.messages[row].headers() or ())
        except (UnicodeDecodeError, SystemError):
            return ()  # The client cannot hand over a header whose name is not UTF-8.

    def may_have_header(self, name: str | None, start: int, stop: int) -> bool:
        return any(map(self.headers, range(start, stop)))
