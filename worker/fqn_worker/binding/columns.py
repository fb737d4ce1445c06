"""Columns on their way to C and back."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.byte_column import ByteColumn

Number = TypeVar("Number", bound=np.generic)


def c_strings(ffi: Any, column: ByteColumn[bytes | None]) -> tuple[Any, Any]:
    """The fields of an fqn_column. They must be held for as long as it is in use."""
    places = np.ascontiguousarray(column.places, np.int64)
    return ffi.from_buffer(column.data), ffi.from_buffer("fqn_place[]", places)


def copied(ffi: Any, pointer: Any, count: int, dtype: type[Number]) -> NDArray[Number]:
    array = np.empty(count, dtype)
    if count:
        ffi.memmove(array, pointer, array.nbytes)
    return array


def copied_places(ffi: Any, pointer: Any, count: int) -> NDArray[np.int64]:
    return copied(ffi, pointer, 2 * count, np.int64).reshape(count, 2)
