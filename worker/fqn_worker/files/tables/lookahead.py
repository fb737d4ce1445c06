"""Reading ahead in a stream without losing it, however far, in constant memory."""

import io
import pickle
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from typing import IO, Generic, TypeVar

from fqn_worker.errors import FqnError

T = TypeVar("T")


class Lookahead(Generic[T]):
    """An iterator whose coming items can be seen. They wait in a private temporary file."""

    def __init__(self, items: Iterable[T]) -> None:
        self._items = iter(items)
        self._spool: IO[bytes] = io.BytesIO()
        self._waiting: deque[int] = deque()

    def __iter__(self) -> Iterator[T]:
        return self

    def __next__(self) -> T:
        if self._waiting:
            self._current = self._load(self._waiting.popleft())
        else:
            self.close()
            self._current = next(self._items)
        return self._current

    def onward(self) -> Iterator[T]:
        """The item that iteration last gave, and those that it has yet to give."""
        yield self._current
        yield from map(self._load, self._waiting)
        for item in self._items:
            try:
                if not self._waiting:
                    self.close()
                    self._spool = tempfile.TemporaryFile()  # noqa: SIM115 - see close()
                self._waiting.append(self._spool.seek(0, io.SEEK_END))
                pickle.dump(item, self._spool)
            except OSError as error:
                raise FqnError(
                    f"no temporary file to read ahead into ({error.strerror}): "
                    "set TMPDIR, or give --sensor, --date-order and --decimal"
                ) from None
            yield item

    def close(self) -> None:
        self._spool.close()

    def _load(self, position: int) -> T:
        self._spool.seek(position)
        item: T = pickle.load(self._spool)
        return item
