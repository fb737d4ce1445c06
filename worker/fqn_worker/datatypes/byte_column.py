"""Many strings of bytes in one buffer, so that C can read them with no object for each."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item", bound=bytes | None, covariant=True)
Given = TypeVar("Given", bound=bytes | None)

PADDING = 16
ABSENT = -1
"""In place of a length: the item is None."""


class ByteColumn(Sequence[Item]):
    """A sequence that never changes. native/shared/column.h draws its layout."""

    __slots__ = ("_items", "data", "places")

    def __init__(self, data: bytes, places: NDArray[np.int64]) -> None:
        self.data = data
        """Or a buffer whose slices are bytes. A NUL follows each item, then PADDING to read."""
        self.places = places
        """A row for each item: its start and its length."""
        self._items: list[Item] | None = None

    @staticmethod
    def of(items: Iterable[Given]) -> "ByteColumn[Given]":
        given = list(items)
        has_none = not all(given) and None in given
        present = cast(list[bytes], [item or b"" for item in given] if has_none else given)
        places = np.empty((len(given), 2), np.int64)
        places[:, 1] = lengths = np.fromiter(map(len, present), np.int64, len(given))
        lengths += 1
        places[:, 0] = lengths.cumsum() - lengths
        if has_none:
            places[[item is None for item in given], 1] = ABSENT
        return ByteColumn(b"\0".join([*present, bytes(PADDING)]), places)

    @staticmethod
    def repeated(item: Given, count: int) -> "ByteColumn[Given]":
        place = np.array([0, ABSENT if item is None else len(item)], np.int64)
        places = np.ndarray((count, 2), np.int64, place, strides=(0, place.itemsize))
        return ByteColumn(cast(bytes, item or b"") + bytes(1 + PADDING), places)

    @staticmethod
    def joined(parts: "Sequence[ByteColumn[Given]]") -> "ByteColumn[Given]":
        starts = np.cumsum([0, *(len(part.data) for part in parts)])
        places = [part.places + np.array([at, 0]) for part, at in zip(parts, starts, strict=False)]
        return ByteColumn(b"".join(part.data for part in parts), np.concatenate(places))

    @property
    def lengths(self) -> NDArray[np.int64]:
        """ABSENT for None."""
        return self.places[:, 1]

    @property
    def size(self) -> int:
        """The bytes in all its items."""
        lengths = self.lengths.copy()  # Side by side, they are added up several times as fast.
        return int(np.maximum(lengths, 0, out=lengths).sum())

    def take(self, rows: slice | NDArray[np.integer]) -> "ByteColumn[Item]":
        """Shares the buffer."""
        places = self.places[rows] if isinstance(rows, slice) else self.places.take(rows, axis=0)
        return ByteColumn(self.data, places)

    def __len__(self) -> int:
        return len(self.places)

    @overload
    def __getitem__(self, row: int) -> Item: ...
    @overload
    def __getitem__(self, row: slice) -> list[Item]: ...
    def __getitem__(self, row: int | slice) -> Item | list[Item]:
        if self._items is not None:
            return self._items[row]
        if isinstance(row, slice):
            return list(self.take(row))
        start, length = self.places[row].tolist()
        return cast(Item, None if length < 0 else self.data[start : start + length])

    def __iter__(self) -> Iterator[Item]:
        if self._items is None:
            data, starts, lengths = self.data, self.places[:, 0], self.lengths
            bounds = zip(starts.tolist(), (starts + lengths).tolist(), strict=True)
            self._items = cast(list[Item], [data[a:b] if a <= b else None for a, b in bounds])
        return iter(self._items)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ByteColumn | list) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"ByteColumn.of({list(self)})"
