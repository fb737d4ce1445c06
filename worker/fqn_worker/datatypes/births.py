"""What Sparkplug's births declare: the names and types that later messages leave out."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.readings import Reject

NO_CODE = -1

Sender = tuple[bytes, bytes]
"""An edge node, and its device or nothing."""


class Metric(NamedTuple):
    name: bytes
    alias: int | None
    datatype: int


class Birth:
    """The metrics of one edge node or one device."""

    __slots__ = ("by_alias", "by_name", "compiled", "metrics")

    def __init__(self, metrics: Iterable[Metric]) -> None:
        self.metrics = tuple(metrics)
        self.compiled: tuple[int, object] | None = None
        """Where C has it, once it has needed it."""
        self.by_name = {metric.name: metric for metric in self.metrics}
        self.by_alias: dict[int, Metric | None] = {}
        """None for an alias that several metrics claim."""
        for metric in self.metrics:
            if (alias := metric.alias) is not None:
                self.by_alias[alias] = (
                    metric if self.by_alias.get(alias, metric) == metric else None
                )


class Message(NamedTuple):
    """A birth, or data that a birth may explain."""

    node: bytes
    device: bytes
    """Empty for the edge node itself."""
    sent: int | None
    """By the edge node's clock, in epoch milliseconds."""
    received: int
    """The time of its input record."""
    declares: tuple[Metric, ...] | None = None
    """None for data."""


@dataclass(frozen=True, slots=True)
class Messages:
    """Those of a batch's records, as columns."""

    senders: list[Sender]
    codes: NDArray[np.int32]
    """The place of each record's sender, or NO_CODE if it is neither a birth nor data."""
    sent: NDArray[np.int64]
    """0 where it is not told."""
    received: NDArray[np.int64]
    declared: dict[int, tuple[Metric, ...]]
    """By the row of each birth."""

    @staticmethod
    def none(count: int) -> "Messages":
        sent, received = np.zeros((2, count), np.int64)
        return Messages([], np.full(count, NO_CODE, np.int32), sent, received, {})

    def spread(self, rows: list[int], count: int) -> "Messages":
        """For a batch of `count` records, in which these lie at `rows`."""
        empty = Messages.none(count)
        empty.codes[rows], empty.sent[rows] = self.codes, self.sent
        empty.received[rows] = self.received
        declared = {rows[row]: metrics for row, metrics in self.declared.items()}
        return Messages(self.senders, empty.codes, empty.sent, empty.received, declared)

    def at(self, row: int) -> Message:
        node, device = self.senders[self.codes.item(row)]
        sent, received = self.sent.item(row) or None, self.received.item(row)
        return Message(node, device, sent, received, self.declared.get(row))

    def earliest_sent(self) -> list[int]:
        """By sender, among the times that are told."""
        earliest = np.full(len(self.senders) + 1, np.iinfo(np.int64).max)
        np.minimum.at(earliest, np.where(self.sent > 0, self.codes, NO_CODE), self.sent)
        times: list[int] = earliest[:-1].tolist()
        return times


@dataclass(frozen=True, slots=True)
class Births:
    """By record, the birth that was in force."""

    known: list[Birth]
    codes: NDArray[np.int32]
    """A place among those, or NO_CODE."""

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> Birth | None:
        code = self.codes.item(row)
        return None if code == NO_CODE else self.known[code]

    def take(self, rows: slice | list[int]) -> "Births":
        return Births(self.known, self.codes[rows])


class Explained(NamedTuple):
    births: Births
    rejects: list[Reject]
    """The births that could not be kept."""
