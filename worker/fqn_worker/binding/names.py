"""The C table of names. native/names/names.h states its contract."""

import os

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding._names import ffi, lib
from fqn_worker.binding.columns import c_strings
from fqn_worker.datatypes.byte_column import ByteColumn


class Names:
    """A number for each name, and `missing` for any other. For one thread at a time."""

    __slots__ = ("_missing", "_table")

    def __init__(self, missing: int, key: bytes | None = None) -> None:
        table = lib.fqn_names_new((key or os.urandom(16)).ljust(16, b"\0"))
        if table == ffi.NULL:
            raise MemoryError("no memory for a table of names")
        self._table, self._missing = ffi.gc(table, lib.fqn_names_free), missing

    def find(self, names: ByteColumn[bytes | None]) -> NDArray[np.int32]:
        """None is taken for the empty name."""
        numbers = np.empty(len(names), np.int32)
        into = ffi.from_buffer("int32_t[]", numbers)
        lib.fqn_names_find(self._table, c_strings(ffi, names), len(names), self._missing, into)
        return numbers

    def number(
        self, names: ByteColumn[bytes | None]
    ) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        """The same, but new names are numbered on from the count. Also gives the rows of those."""
        numbers, firsts = np.empty(len(names), np.int32), np.empty(len(names), np.int64)
        into = ffi.from_buffer("int32_t[]", numbers), ffi.from_buffer("int64_t[]", firsts)
        added = lib.fqn_names_number(self._table, c_strings(ffi, names), len(names), *into)
        if added < 0:
            raise MemoryError("no memory for a name")
        return numbers, firsts[:added]

    def hash(self, name: bytes) -> int:
        return int(lib.fqn_names_hash(self._table, name, len(name)))

    def __getitem__(self, name: bytes) -> int:
        number: int = lib.fqn_names_get(self._table, name, len(name), self._missing)
        return number

    def __setitem__(self, name: bytes, number: int) -> None:
        if not lib.fqn_names_set(self._table, name, len(name), number):
            raise MemoryError("no memory for a name")

    def __delitem__(self, name: bytes) -> None:
        if not lib.fqn_names_remove(self._table, name, len(name)):
            raise KeyError(name)

    def __len__(self) -> int:
        return int(lib.fqn_names_count(self._table))
