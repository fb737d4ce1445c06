"""Delimited text as cells, and cells as numbers. native/table/table.h states the contract."""

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding._table import ffi, lib
from fqn_worker.binding.columns import c_strings
from fqn_worker.datatypes.byte_column import PADDING, ByteColumn

Cells = ByteColumn[bytes]

OPEN_QUOTE: int = lib.FQN_OPEN_QUOTE


def split_rows(
    text: bytes, delimiter: bytes, line: int, final: bool
) -> tuple[Cells, NDArray[np.int64], bytes, int]:
    """The cells, an fqn_row for each row, and the text that is left with its first line."""
    if text[-1:] not in (b"", b"\n"):
        raise ValueError("the last line has no end")
    data = bytearray(len(text) + 1 + PADDING)
    places, rows = np.empty((len(text) + 1, 2), np.int64), np.empty((len(text) // 2, 4), np.int64)
    into = ffi.from_buffer("fqn_place[]", places), ffi.from_buffer("fqn_row[]", rows)
    done = lib.fqn_split_rows(text, len(text), delimiter, final, line, ffi.from_buffer(data), *into)
    cells: Cells = ByteColumn(bytes(data), places[: done.cells].copy())
    return cells, rows[: done.rows].copy(), text[done.bytes :], done.line


def join_cells(left: Cells, separator: bytes, right: Cells) -> Cells:
    data = bytearray(left.size + right.size + 2 * len(left) + PADDING)
    places = np.empty((len(left), 2), np.int64)
    into = ffi.from_buffer(data), ffi.from_buffer("fqn_place[]", places)
    lib.fqn_join_cells(c_strings(ffi, left), separator, c_strings(ffi, right), len(left), *into)
    return ByteColumn(bytes(data), places)


def find_new_shapes(cells: Cells) -> NDArray[np.bool_]:
    is_new = np.empty(len(cells), np.bool_)
    lib.fqn_find_new_shapes(c_strings(ffi, cells), len(cells), ffi.from_buffer("bool[]", is_new))
    return is_new


def read_field(cells: Cells, start: int, digits: int) -> NDArray[np.int32]:
    numbers = np.empty(len(cells), np.int32)
    into = ffi.from_buffer("int32_t[]", numbers)
    lib.fqn_read_field(c_strings(ffi, cells), len(cells), start, digits, into)
    return numbers


def read_numbers(cells: Cells, mark: str | None) -> NDArray[np.float64]:
    """NaN for an empty cell, and an infinity for one that is declined."""
    numbers = np.empty(len(cells))
    into = ffi.from_buffer("double[]", numbers)
    lib.fqn_read_numbers(c_strings(ffi, cells), len(cells), (mark or "?").encode(), into)
    return numbers


def read_epochs(cells: Cells, unit_digits: int) -> NDArray[np.int64]:
    """NO_TIME for a cell that is declined."""
    times = np.empty(len(cells), np.int64)
    into = ffi.from_buffer("int64_t[]", times)
    lib.fqn_read_epochs(c_strings(ffi, cells), len(cells), unit_digits, into)
    return times
