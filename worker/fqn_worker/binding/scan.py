"""The C scanner of plain records. native/decode/scan.h states its contract."""

from typing import cast

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding._scan import ffi, lib


class Scanner:
    """Reads flat JSON objects by their member names or, with no names, bare numbers."""

    def __init__(
        self,
        value_name: str | None,
        time_name: str | None,
        *,
        time_unit: int,
        local_is_utc: bool,
        max_bytes: int,
    ) -> None:
        for name in (value_name, time_name):
            if name is not None and not self.can_find(name):
                raise ValueError(f"the scanner cannot look for a member named {name!r}")
        # The shape only points at the names, so they are kept alive here.
        self._names = [
            ffi.NULL if name is None else ffi.new("char[]", name.encode())
            for name in (value_name, time_name)
        ]
        self._shape = ffi.new(
            "fqn_scan_shape *", [*self._names, time_unit, local_is_utc, max_bytes]
        )

    @staticmethod
    def can_find(name: str) -> bool:
        """Whether JSON can spell the name without an escape."""
        return name.isprintable() and '"' not in name and "\\" not in name

    def scan(
        self, payloads: list[bytes | None]
    ) -> tuple[NDArray[np.float64], NDArray[np.int64], int]:
        """Each record's value and time, and how many were declined: their values are NaN."""
        values = np.empty(len(payloads), np.float64)
        times = np.empty(len(payloads), np.int64)
        try:
            text = b"\0".join(cast(list[bytes], payloads))
        except TypeError:  # A tombstone. Looking for one first would cost more than the join.
            text = b"\0".join([payload or b"" for payload in payloads])
        declined = self._scan(text, values, times)
        if declined < 0:
            text = b"\0".join([p if p and 0 not in p else b"" for p in payloads])
            declined = self._scan(text, values, times)
        return values, times, declined

    def _scan(self, text: bytes, values: NDArray[np.float64], times: NDArray[np.int64]) -> int:
        # A bytes object always has a NUL after its last byte.
        declined: int = lib.fqn_scan(
            self._shape,
            text,
            len(text),
            len(values),
            ffi.from_buffer("double[]", values),
            ffi.from_buffer("int64_t[]", times),
        )
        return declined
