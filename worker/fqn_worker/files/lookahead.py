"""Reading ahead in a stream without losing it, however far, in constant memory."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO, Generic, TypeVar

from fqn_worker.errors import FqnError

T = TypeVar("T")


class Lookahead(Generic[T]):
    """An iterator whose coming items can be seen. They wait in a private temporary file."""

    def __init__(self, items: Iterable[T]) -> None:
        self._items = iter(items)
        self._spool: IO[bytes] | None = None
        self._next = 0
        self._end = 0

    def __iter__(self) -> Iterator[T]:
        return self

    def __next__(self) -> T:
        if self._next == self._end:
            self.close()
            return next(self._items)
        item, self._next = self._load(self._next)
        return item

    def ahead(self) -> Iterator[T]:
        """The items that iteration has yet to give."""
        position = self._next
        while position < self._end:
            item, position = self._load(position)
            yield item
        for item in self._items:
            self._save(item)
            yield item

    def close(self) -> None:
        if self._spool:
            self._spool.close()
        self._spool, self._next, self._end = None, 0, 0

    def _save(self, item: T) -> None:
        try:
            self._spool = self._spool or tempfile.TemporaryFile()  # noqa: SIM115 - see close()
            self._spool.seek(self._end)
            pickle.dump(item, self._spool)
            self._end = self._spool.tell()
        except OSError as error:
            raise FqnError(
                f"no temporary file to read ahead into ({error.strerror}): "
                "set TMPDIR, or give --date-order and --decimal"
            ) from None

    def _load(self, position: int) -> tuple[T, int]:
        assert self._spool is not None
        self._spool.seek(position)
        item: T = pickle.load(self._spool)
        return item, self._spool.tell()
