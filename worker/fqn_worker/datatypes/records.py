"""Kafka records as columns: what the Kafka side hands to a decoder."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.births import Births
from fqn_worker.datatypes.byte_column import ByteColumn

Headers = Sequence[tuple[str, bytes | None]]


def _maybe(_name: str | None) -> bool:
    return True


@dataclass(frozen=True, slots=True)
class Records:
    """Consecutive records of one partition, in offset order."""

    keys: ByteColumn[bytes | None]
    values: ByteColumn[bytes | None]
    offsets: NDArray[np.int64]
    timestamps: NDArray[np.int64]
    """Each record's own time in milliseconds since the epoch; -1 if it has none."""
    headers: Callable[[int], Headers] = lambda _: ()
    """The headers of the record at a position. A call, because few decoders need them."""
    may_have_header: Callable[[str | None], bool] = _maybe
    """False if no record has a header of this name, or with None any. It may be quicker to tell."""
    topics: ByteColumn[bytes] | None = None
    """The input topic of each record, where that is known."""
    births: Births | None = None
    """For Sparkplug, the birth that was in force at each record."""

    @classmethod
    def of(
        cls, keys: Iterable[bytes | None], values: Iterable[bytes | None], *rest: Any, **more: Any
    ) -> Self:
        return cls(ByteColumn.of(keys), ByteColumn.of(values), *rest, **more)

    def __len__(self) -> int:
        return len(self.offsets)

    def header(self, name: str) -> ByteColumn[bytes | None]:
        """The value of each record's last header of this name."""
        if not self.may_have_header(name):
            return ByteColumn.repeated(None, len(self))
        return ByteColumn.of(dict(self.headers(row)).get(name) for row in range(len(self)))

    def between(self, start: int, stop: int) -> "Records":
        rows = slice(start, stop)
        return Records(
            keys=self.keys.take(rows),
            values=self.values.take(rows),
            offsets=self.offsets[rows],
            timestamps=self.timestamps[rows],
            headers=lambda position: self.headers(start + position),
            may_have_header=self.may_have_header,
            topics=self.topics and self.topics.take(rows),
            births=self.births and self.births.take(rows),
        )
