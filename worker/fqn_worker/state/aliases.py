"""The Sparkplug births that a partition has seen, and the records that save them.

A birth is saved in the transaction that read it, with the offsets between which it is in force. It
is kept until replay starts past those. So replay only looks births up, and cannot name a reading
otherwise than the first run did.
"""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated

import msgspec
import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.births import NO_CODE, Birth, Births, Explained, Message, Messages, Metric
from fqn_worker.datatypes.readings import Cause, Reject
from fqn_worker.state.checkpoint import Count
from fqn_worker.state.clock import Millis
from fqn_worker.state.envelope import Corrupt, StateRecord, seal, unseal
from fqn_worker.state.schedule import NEVER

PREFIX = b"b"
BYTES_BESIDES_METRICS = 4096

_OFFSET = struct.Struct("<q")
_LEAST_LIMIT = 100_000
_RENEWALS_A_LIFE = 8
_LATE_MILLIS = 10 * 60_000
"""Data that was sent before a rebirth may reach Kafka so long after it."""

Time = Annotated[int, msgspec.Meta(ge=0)] | None


class _Stored(msgspec.Struct, array_like=True):
    node: bytes
    device: bytes
    metrics: tuple[Metric, ...]
    sent: Time
    received: Millis
    last_sent: Time
    """That of the latest birth which declared the same."""
    used: Millis
    """When the partition's clock last saw it used, to an eighth of its time to live."""
    reborn: bool
    """Whether an earlier birth of it, or of its edge node, was known."""
    until: Count | None = None


_read = msgspec.msgpack.Decoder(_Stored).decode


@dataclass(slots=True, eq=False)
class _Span:
    """A birth, from the offset of its record."""

    start: int
    stored: _Stored
    birth: Birth

    @property
    def key(self) -> bytes:
        return PREFIX + _OFFSET.pack(self.start)

    @property
    def size(self) -> int:
        return len(self.stored.metrics) + 1

    @property
    def is_repeated(self) -> bool:
        return self.stored.reborn or self.stored.last_sent != self.stored.sent

    def postdates(self, message: Message) -> bool:
        """Only if Kafka's clock allows it too, since the edge node's may have been set back."""
        born = self.stored
        by_sender = message.sent is not None and born.sent is not None and message.sent < born.sent
        late = _LATE_MILLIS if born.reborn and message.declares is None else 0
        return by_sender and message.received <= born.received + late


_NO_SPANS: dict[bytes, _Span] = {}
_UNSETTLED = -2


class Aliases:
    def __init__(self, max_sensors: int, max_bytes: int, ttl_seconds: float) -> None:
        self._limit, self._max_bytes = max(2 * max_sensors, _LEAST_LIMIT), max_bytes
        ttl = round(ttl_seconds * 1000)
        self._renewal = ttl // _RENEWALS_A_LIFE if ttl else NEVER
        self._life = ttl + self._renewal
        self._in_force: dict[bytes, dict[bytes, _Span]] = {}
        """By edge node, then device."""
        self._ended: dict[tuple[bytes, bytes], list[_Span]] = {}
        self._unsaved: dict[_Span, None] = {}
        self._metrics = self._ended_metrics = self.records = 0
        self._earliest_use = NEVER

    @property
    def crowded(self) -> bool:
        """Whether so many births are kept for replay alone that it should be cut short."""
        return self._ended_metrics > self._limit

    def learn(
        self,
        messages: Messages,
        offsets: NDArray[np.int64],
        clock: NDArray[np.int64],
        seen: NDArray[np.int64],
    ) -> Explained:
        """For new records. Each has an offset, the clock at it, and the time at which it counts."""
        now, used = int(clock.max(initial=0)), int(seen.max(initial=0))
        rejects: list[Reject] = []

        def is_settled(span: _Span) -> bool:
            return now - span.stored.used <= self._life and used - span.stored.used <= self._renewal

        def birth_at(row: int) -> Birth | None:
            times = clock.item(row), seen.item(row)
            birth, refusal = self._hear(messages.at(row), offsets.item(row), *times)
            if refusal:
                rejects.append(Reject(row, *refusal))
            return birth

        return Explained(self._births(messages, is_settled, birth_at), rejects)

    def recall(self, messages: Messages, offsets: NDArray[np.int64]) -> Explained:
        """For records that are replayed."""
        births = self._births(
            messages,
            lambda span: span.start <= offsets[0],
            lambda row: self._birth_at(messages.at(row), offsets.item(row)),
        )
        return Explained(births, [])

    def _births(
        self,
        messages: Messages,
        is_settled: Callable[[_Span], bool],
        birth_at: Callable[[int], Birth | None],
    ) -> Births:
        """Most senders have one birth throughout a batch. The others' records go one by one."""
        reborn = {messages.senders[messages.codes[row]][0] for row in messages.declared}
        known: list[Birth] = []
        codes = []
        for (node, device), sent in zip(messages.senders, messages.earliest_sent(), strict=True):
            span = self._in_force.get(node, _NO_SPANS).get(device)
            if span and node not in reborn and sent >= (span.stored.sent or 0) and is_settled(span):
                codes.append(len(known))
                known.append(span.birth)
            else:
                codes.append(_UNSETTLED if span or node in reborn or self._ended else NO_CODE)
        by_row = np.array([*codes, NO_CODE], np.int32)[messages.codes]
        for row in np.flatnonzero(by_row == _UNSETTLED).tolist():
            birth = birth_at(row)
            by_row[row] = NO_CODE if birth is None else len(known)
            known += [birth] if birth else []
        return Births(known, by_row)

    def _hear(
        self, message: Message, offset: int, now: int, used: int
    ) -> tuple[Birth | None, tuple[Cause, str] | None]:
        """The birth that explains data; or why a birth cannot be kept."""
        span = self._in_force.get(message.node, _NO_SPANS).get(message.device)
        if span and now - span.stored.used > self._life:
            self._end(span, offset)
            span = None
        if span and span.postdates(message):
            return None, None
        if message.declares is not None:
            return None, self._declare(message, span, offset, used)
        if span and used - span.stored.used > self._renewal:
            span.stored.used, self._unsaved[span] = used, None
        return span.birth if span else None, None

    def load(self, key: bytes, value: bytes) -> None:
        """Raises Corrupt or NewerFormat."""
        try:
            stored, (start,) = _read(unseal(key, value)), _OFFSET.unpack(key[len(PREFIX) :])
        except (msgspec.DecodeError, struct.error, RecursionError) as error:
            raise Corrupt(f"it is not a birth: {error}") from None
        if stored.until is None and stored.device in self._in_force.get(stored.node, ()):
            raise Corrupt("another birth of its device is in force")
        self._keep(_Span(start, stored, Birth(stored.metrics)))

    def save(self, next_offset: int, now: int, replay_from: int) -> Iterator[StateRecord]:
        """All that has changed. `now` is the partition's clock."""
        if now - self._earliest_use > self._life:
            spans = [span for devices in self._in_force.values() for span in devices.values()]
            for span in spans:
                if now - span.stored.used > self._life:
                    self._end(span, next_offset)
            uses = (span.stored.used for span in spans if span.stored.until is None)
            self._earliest_use = min(uses, default=NEVER)
        ended, self._ended, self._ended_metrics = self._ended, {}, 0
        for span in (span for spans in ended.values() for span in spans):
            self.records -= 1
            if (span.stored.until or 0) > replay_from:
                self._keep(span)
            else:
                self._unsaved.pop(span, None)
                yield span.key, None
        unsaved, self._unsaved = self._unsaved, {}
        for span in unsaved:
            yield span.key, seal(span.key, msgspec.msgpack.encode(span.stored), version=2)

    def _birth_at(self, message: Message, offset: int) -> Birth | None:
        if message.declares is not None:
            return None
        span = self._in_force.get(message.node, {}).get(message.device)
        if span is None or span.start > offset:
            ended = self._ended.get((message.node, message.device), ())
            span = next((s for s in ended if s.start <= offset < (s.stored.until or 0)), None)
        return span.birth if span and not span.postdates(message) else None

    def _declare(
        self, message: Message, before: _Span | None, offset: int, used: int
    ) -> tuple[Cause, str] | None:
        """Returns why the birth cannot be kept, if it cannot."""
        node, device, sent, received, metrics = message
        if not device and sent is not None:
            # A node's birth starts a session, in which each of its devices must be born again.
            for span in list(self._in_force.get(node, {}).values()):
                if span.stored.device and (span.stored.last_sent or sent) < sent:
                    self._end(span, offset)
        if before and before.stored.metrics == metrics:
            before.stored.last_sent, before.stored.used = sent, max(used, before.stored.used)
            self._unsaved[before] = None
            return None
        if before:
            self._end(before, offset)
        if not metrics:
            return None
        if self._metrics + len(metrics) >= self._limit:
            return Cause.TOO_MANY_SENSORS, (
                f"no room for this birth's {len(metrics)} metrics beside {self._metrics} others: "
                "raise max_sensors"
            )
        if (size := len(msgspec.msgpack.encode(metrics))) > self._max_bytes:
            return Cause.TOO_LARGE, (
                f"this birth's names take {size} bytes; max_record_bytes is {self._max_bytes}"
            )
        own = self._in_force.get(node, {}).get(b"")
        reborn = before is not None or (own is not None and own.is_repeated)
        stored = _Stored(node, device, metrics, sent, received, sent, used, reborn)
        self._keep(span := _Span(offset, stored, Birth(metrics)))
        self._unsaved[span] = None
        return None

    def _keep(self, span: _Span) -> None:
        stored = span.stored
        self.records += 1
        if stored.until is None:
            self._in_force.setdefault(stored.node, {})[stored.device] = span
            self._metrics += span.size
            self._earliest_use = min(self._earliest_use, stored.used)
        else:
            self._ended.setdefault((stored.node, stored.device), []).append(span)
            self._ended_metrics += span.size

    def _end(self, span: _Span, offset: int) -> None:
        stored = span.stored
        del self._in_force[stored.node][stored.device]
        if not self._in_force[stored.node]:
            del self._in_force[stored.node]
        self._metrics -= span.size
        self.records -= 1
        stored.until, self._unsaved[span] = offset, None
        self._keep(span)
