"""The addresses of a batch as columns. Each different topic is parsed once, and remembered."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.names import Names
from fqn_worker.datatypes.births import NO_CODE, Sender
from fqn_worker.datatypes.byte_column import ABSENT, ByteColumn
from fqn_worker.datatypes.columns import grown
from fqn_worker.datatypes.records import Records
from fqn_worker.decode.formats.sparkplug.address import LONGEST_TOPIC, address_in, topic_of

_MOST_TOPICS = 2**16
_NO_ADDRESS = -2


class Addresses(NamedTuple):
    topics: ByteColumn[bytes | None]
    """By record, the text that holds its address, or None."""
    senders: NDArray[np.int32]
    """By record, a place among `known`; negative if it is neither a birth nor data."""
    births: NDArray[np.bool_]
    known: list[Sender]

    def in_use(self) -> tuple[list[Sender], NDArray[np.int32]]:
        """The senders that occur, and each record's place among those, or NO_CODE."""
        occurs = np.zeros(len(self.known) - _NO_ADDRESS, np.bool_)
        occurs[self.senders] = True
        used = np.flatnonzero(occurs[: len(self.known)])
        places = np.full(len(occurs), NO_CODE, np.int32)
        places[used] = np.arange(len(used))
        return [self.known[place] for place in used.tolist()], places.take(self.senders)


class AddressBook:
    """Only a cache: what it gives for a record never depends on another."""

    _sender_of: NDArray[np.int32]
    _is_birth: NDArray[np.bool_]
    """Both by a topic's number."""

    def __init__(self) -> None:
        self._clear()

    def of(self, records: Records) -> Addresses:
        found = self._in(records.keys)
        if found.topics is not records.keys and records.may_have_header(None):
            return self._in(ByteColumn.of(topic_of(records, row) for row in range(len(records))))
        return found

    def _in(self, texts: ByteColumn[bytes | None]) -> Addresses:
        if len(self._topics) > _MOST_TOPICS:
            self._clear()
        codes, new = self._topics.number(_without(texts, texts.lengths > LONGEST_TOPIC))
        for code, text in zip(codes[new].tolist(), texts.take(new), strict=True):
            self._learn(code, text)
        senders = self._sender_of.take(codes)
        topics = _without(texts, senders == _NO_ADDRESS)
        return Addresses(topics, senders, self._is_birth.take(codes), self._known)

    def _learn(self, code: int, text: bytes | None) -> None:
        self._sender_of = grown(self._sender_of, code, _NO_ADDRESS)
        self._is_birth = grown(self._is_birth, code, False)
        if (address := address_in(text)) is None:
            return
        self._sender_of[code], self._is_birth[code] = NO_CODE, address.is_birth
        if address.has_values:
            if address.sender not in self._places:
                self._places[address.sender] = len(self._known)
                self._known.append(address.sender)
            self._sender_of[code] = self._places[address.sender]

    def _clear(self) -> None:
        self._topics = Names(NO_CODE)
        self._sender_of, self._is_birth = np.zeros(0, np.int32), np.zeros(0, np.bool_)
        self._known: list[Sender] = []
        self._places: dict[Sender, int] = {}


def _without(texts: ByteColumn[bytes | None], rows: NDArray[np.bool_]) -> ByteColumn[bytes | None]:
    """The same column if there are none; else one that has None in these rows."""
    if not rows.any():
        return texts
    places = texts.places.copy()
    places[rows, 1] = ABSENT
    return ByteColumn(texts.data, places)
