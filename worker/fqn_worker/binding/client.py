"""librdkafka's clients, called from C. native/kafka/client.h states the contracts."""

import threading
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fqn_worker.binding import _client
from fqn_worker.binding._client import ffi, lib
from fqn_worker.binding.columns import c_strings, copied
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.records import Headers, Records

Column = ByteColumn[bytes | None]

PLUGIN: str = _client.__file__
"""For `plugin.library.paths`."""


@cache
def bind(library: str) -> str | None:
    """Takes the file through which librdkafka was loaded. Returns what it could not find."""
    missing = lib.fqn_kafka_bind(library.encode(errors="surrogateescape"))
    return ffi.string(missing).decode() if missing else None


class Run(NamedTuple):
    """Consecutive records of one partition or, with an error, one notice."""

    topic: str | None
    partition: int
    start: int
    stop: int
    error: int


class Handle:
    """A client as C knows it. It must not be used once the client is closed or gone."""

    def __init__(self, pointer: Any) -> None:
        self.pointer = pointer

    @classmethod
    def of_last_client(cls) -> "Handle | None":
        """That which this thread has just made, with PLUGIN."""
        pointer = lib.fqn_kafka_last_client()
        return cls(pointer) if pointer else None

    def produce(
        self, topic: str, keys: Column, values: Column, partition: int, first: int
    ) -> tuple[int, int]:
        """From row `first` on. Returns the row that the client refused and its code, or else 0."""
        if len(keys) != len(values):
            raise ValueError(f"{len(keys)} keys do not fit {len(values)} values")
        error, name = ffi.new("int32_t *"), topic.encode()
        columns = c_strings(ffi, keys), c_strings(ffi, values)
        row = lib.fqn_produce(self.pointer, name, partition, *columns, first, len(values), error)
        return row, error[0]


class _Loan:
    """The messages of one read. Once they are given back, only a copy of their headers is left."""

    def __init__(self, fetched: Any) -> None:
        self.fetched = fetched
        self.kept: list[Headers] | None = None

    def headers(self, row: int) -> Headers:
        if self.kept is not None:
            return self.kept[row]
        if not 0 <= row < self.fetched.count:
            raise IndexError(row)
        message, texts = self.fetched.messages[row], ffi.new("char *[2]")
        found: list[tuple[str, bytes | None]] = []
        while True:
            length = lib.fqn_header(message, len(found), texts, texts + 1)
            if length == lib.FQN_NO_HEADER:
                return found
            try:
                name = ffi.string(texts[0]).decode()
            except UnicodeDecodeError:
                return ()  # As with `consume`, which cannot hand over such a name.
            found.append((name, None if length < 0 else ffi.unpack(texts[1], length)))


class Messages:
    """The headers of one read's records, which outlast their client."""

    def __init__(self, loan: _Loan, drain: "Drain") -> None:
        self._loan, self._drain = loan, drain

    def headers(self, row: int) -> Headers:
        with self._drain.lock:
            return self._loan.headers(row)

    def may_have_header(self, name: str | None, start: int, stop: int) -> bool:
        with self._drain.lock:
            if self._loan.kept is not None:
                return True
            first = self._loan.fetched.messages + start
            wanted = ffi.NULL if name is None else name.encode(errors="replace")
            return bool(lib.fqn_any_header(first, stop - start, wanted))

    def __del__(self) -> None:
        self._drain.give_back(self._loan)


class Drain:
    """Reads a consumer's partitions. Close it before the consumer, on any thread."""

    def __init__(self, consumer: Handle) -> None:
        self._drain = lib.fqn_drain_new(consumer.pointer)
        if not self._drain:
            raise MemoryError("no memory for a queue of records")
        self._numbers: dict[tuple[str, int], int] = {}
        self._loans: set[_Loan] = set()
        self.lock = threading.RLock()

    def add(self, topic: str, partition: int) -> None:
        """Call before the partition is assigned."""
        with self.lock:
            number = lib.fqn_drain_add(self._open(), topic.encode(), partition)
        if number < 0:
            raise MemoryError(f"no memory for a queue of topic {topic}")
        self._numbers[topic, partition] = number

    def remove(self, topic: str, partition: int) -> None:
        with self.lock:
            lib.fqn_drain_remove(self._open(), self._numbers.pop((topic, partition)))

    def read(
        self, enough: int, most: int, seconds: float
    ) -> tuple[Records, list[Run], Messages] | None:
        """The rows of all the runs, whatever their partitions; the runs; and their headers."""
        with self.lock:
            fetched = lib.fqn_drain_read(self._open(), min(enough, most), most, int(1000 * seconds))
            if not fetched:
                raise MemoryError("no memory for a batch of records")
            block = ffi.gc(ffi.cast("char *", fetched.keys), lib.fqn_free_block)
            if not fetched.count:
                lib.fqn_drain_give_back(self._drain, fetched)
                return None
            self._loans.add(loan := _Loan(fetched))
            runs = list(map(_run, fetched.runs[0 : fetched.run_count]))
            return _records(fetched, block), runs, Messages(loan, self)

    def give_back(self, loan: _Loan) -> None:
        with self.lock:
            if loan in self._loans:
                self._loans.remove(loan)
                lib.fqn_drain_give_back(self._drain, loan.fetched)

    def close(self) -> None:
        with self.lock:
            # Out of the set first: a collection may drop its Messages while the headers are read.
            loans, self._loans = self._loans, set()
            for loan in loans:
                loan.kept = list(map(loan.headers, range(loan.fetched.count)))
                lib.fqn_drain_give_back(self._drain, loan.fetched)
            if self._drain:
                lib.fqn_drain_free(self._drain)
            self._drain = None

    def _open(self) -> Any:
        if self._drain is None:
            raise RuntimeError("the drain is closed")
        return self._drain


def _records(fetched: Any, block: Any) -> Records:
    """With no copy of the keys and values: the columns keep the block alive."""
    rows, data = fetched.count, ffi.buffer(block, fetched.block_size)
    keys, values = np.frombuffer(data, np.int64, 4 * rows).reshape(2, rows, 2)
    return Records(
        keys=ByteColumn(data, keys),
        values=ByteColumn(data, values),
        offsets=copied(ffi, fetched.offsets, rows, np.int64),
        timestamps=copied(ffi, fetched.timestamps, rows, np.int64),
    )


def _run(run: Any) -> Run:
    topic = ffi.string(run.topic).decode() if run.topic else None
    return Run(topic, run.partition, run.start, run.stop, run.error)
