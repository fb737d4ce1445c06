"""Names for the repartition topic, in bulk. native/names/lists.h states the contracts."""

from collections.abc import Sized

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding._names import ffi, lib
from fqn_worker.binding.columns import c_strings
from fqn_worker.datatypes.byte_column import PADDING, ByteColumn


def checksums(names: ByteColumn[bytes]) -> NDArray[np.uint32]:
    sums = np.empty(len(names), np.uint32)
    lib.fqn_checksums(c_strings(ffi, names), len(names), ffi.from_buffer("uint32_t[]", sums))
    return sums


def pack_names(names: ByteColumn[bytes]) -> bytes:
    out = np.empty(names.size + lib.FQN_LONGEST_HEAD * (len(names) + 1), np.uint8)
    size = lib.fqn_pack_names(c_strings(ffi, names), len(names), ffi.from_buffer("uint8_t[]", out))
    return out[:size].tobytes()


def unpack_names(packed: Sized) -> ByteColumn[bytes] | None:
    """Takes any buffer of bytes. None if it is not an array of binary strings."""
    size = len(packed)
    data, places = np.empty(size + PADDING, np.uint8), np.empty((size // 2, 2), np.int64)
    into = ffi.from_buffer(data), ffi.from_buffer("fqn_place[]", places)
    count = lib.fqn_unpack_names(ffi.from_buffer("uint8_t[]", packed), size, *into)
    return None if count < 0 else ByteColumn(data.tobytes(), places[:count].copy())
