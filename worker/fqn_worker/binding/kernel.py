"""The C kernel behind Python types. native/kernel/fqn.h states the contracts."""

import threading
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding._kernel import ffi, lib
from fqn_worker.datatypes.rule import Method, Rule, check_choice, check_half_window

InstructionSet = Literal["portable", "avx2", "avx512"]

MAX_QN_LENGTH = 2**31 - 64

_METHODS = {"fast": lib.FQN_FAST, "paper": lib.FQN_PAPER}
_ISAS = {"portable": lib.FQN_PORTABLE, "avx2": lib.FQN_AVX2, "avx512": lib.FQN_AVX512}

INSTRUCTION_SETS: tuple[InstructionSet, ...] = tuple(
    name for name in get_args(InstructionSet) if lib.fqn_isa_available(_ISAS[name])
)
"""Those that this CPU can run. The last is the default."""

_C_TYPES: dict[type, str] = {
    np.int32: "int32_t[]",
    np.uint32: "uint32_t[]",
    np.int64: "int64_t[]",
    np.float64: "double[]",
}

_PROBLEMS = {
    lib.FQN_BAD_RULE: "the rule is out of range",
    lib.FQN_BAD_SLOT: "the slot holds no window",
    lib.FQN_NOT_FINITE: "a value is NaN or infinite",
    lib.FQN_DUMP_SHORT: "the dump is cut short",
    lib.FQN_DUMP_LONG: "the dump has bytes after its end",
    lib.FQN_DUMP_VARINT: "the dump holds a malformed number",
    lib.FQN_DUMP_COUNTS: "the dump's counts do not fit each other or the rule",
}

JUDGED = np.dtype(  # fqn_judged
    [
        ("index", np.int64),
        *((name, np.float64) for name in ("value", "median", "qn", "scale", "score")),
        ("time", np.int64),
        ("offset", np.int64),
        ("tag", np.uint32),
        ("slot", np.int32),
        ("outlier", np.bool_),
    ],
    align=True,
)


@dataclass(frozen=True, slots=True, eq=False)
class Judged:
    """The readings that one push reports, as columns, in the order decided."""

    slot: NDArray[np.int32]
    index: NDArray[np.int64]
    """The tested reading's number in its sensor, from 0."""
    value: NDArray[np.float64]
    median: NDArray[np.float64]
    qn: NDArray[np.float64]
    scale: NDArray[np.float64]
    score: NDArray[np.float64]
    """NaN when the scale is 0; infinite when the division overflows."""
    time: NDArray[np.int64]
    """With `offset` and `tag`, the stamp that the tested reading was pushed with."""
    offset: NDArray[np.int64]
    tag: NDArray[np.uint32]
    outlier: NDArray[np.bool_]
    """All true, unless inliers were asked for."""
    late: int
    """How many of the pushed readings had a time below their sensor's previous one."""

    @classmethod
    def of(cls, rows: NDArray[np.void], late: int) -> Self:
        return cls(**{name: rows[name].copy() for name in JUDGED.names or ()}, late=late)

    def __len__(self) -> int:
        return len(self.index)

    def take(self, rows: NDArray[np.intp]) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in JUDGED.names or ()})


class Contents(NamedTuple):
    """What one window holds."""

    values: NDArray[np.float64]
    """Oldest first."""
    readings: int
    """How many were ever pushed."""
    last_time: int


class Bank:
    """Many windows, each in a slot and under its own rule.

    A refused call changes nothing. Calls release the GIL, and a lock makes threads take turns.
    """

    __slots__ = ("_bank", "_dump_buffer", "_lock", "_one_judged")

    def __init__(self, method: Method = "fast", isa: InstructionSet | None = None) -> None:
        check_choice("method", method, get_args(Method))
        bank = lib.fqn_bank_new(_METHODS[method], _isa(isa))
        if bank == ffi.NULL:
            raise MemoryError("no memory for a bank of windows")
        self._bank = ffi.gc(bank, lib.fqn_bank_free)
        self._dump_buffer = ffi.new("char[]", 0)
        self._one_judged = ffi.new("fqn_judged *")
        self._lock = threading.Lock()

    def add(self, rule: Rule) -> int:
        """Add an empty window and return its slot. Slots are small, dense and reused."""
        with self._lock:
            return checked(lib.fqn_add(self._bank, _c_rule(rule)), "add a window")

    def remove(self, slot: int) -> None:
        with self._lock:
            checked(lib.fqn_remove(self._bank, slot), f"remove slot {slot}")

    def retune(self, slot: int, rule: Rule) -> int:
        """Change a window's rule, keeping its newest readings and its running index.

        Returns how many pending readings the old rule would have judged and the new one never will.
        """
        with self._lock:
            return checked(lib.fqn_retune(self._bank, slot, _c_rule(rule)), f"retune slot {slot}")

    def push(
        self,
        slots: NDArray[np.int32],
        values: NDArray[np.float64],
        times: NDArray[np.int64],
        offsets: NDArray[np.int64],
        tags: NDArray[np.uint32],
        *,
        with_inliers: bool = False,
    ) -> Judged:
        """Push finite readings, each into the window of its slot, in one C call."""
        batch, _columns = c_batch(slots, values, times, offsets, tags, with_inliers)
        rows = np.empty(len(values), JUDGED)
        late = ffi.new("int64_t *")
        with self._lock:
            found = lib.fqn_push(self._bank, batch, ffi.from_buffer("fqn_judged[]", rows), late)
        return Judged.of(rows[: checked(found, "push the batch")], late[0])

    def push_series(
        self, slot: int, values: NDArray[np.float64], offsets: NDArray[np.int64]
    ) -> Judged:
        """Push finite readings into one window. Their times and tags are 0."""
        length = len(values)
        rows = np.empty(length, JUDGED)
        with self._lock:
            found = lib.fqn_push_series(
                self._bank,
                slot,
                c_column("values", values, np.float64, length),
                c_column("offsets", offsets, np.int64, length),
                length,
                ffi.from_buffer("fqn_judged[]", rows),
            )
        return Judged.of(rows[: checked(found, f"push into slot {slot}")], 0)

    def push_value(self, slot: int, value: float, offset: int) -> Judged | None:
        """As `push_series` for one reading, but makes no array unless it decides an outlier."""
        with self._lock:
            found = lib.fqn_push_series(self._bank, slot, [value], [offset], 1, self._one_judged)
            if not found:
                return None
            checked(found, f"push into slot {slot}")
            return Judged.of(np.frombuffer(ffi.buffer(self._one_judged), JUDGED), 0)

    def roll(
        self, slot: int, values: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Push without judging. Returns the median and Qn of the window that each value ends."""
        length = len(values)
        medians, qns = np.empty(length), np.empty(length)
        with self._lock:
            status = lib.fqn_roll(
                self._bank,
                slot,
                c_column("values", values, np.float64, length),
                length,
                ffi.from_buffer("double[]", medians),
                ffi.from_buffer("double[]", qns),
            )
        checked(status, f"push into slot {slot}")
        return medians, qns

    def contents(self, slot: int) -> Contents:
        time = ffi.new("int64_t *")
        with self._lock:
            held = lib.fqn_contents(self._bank, slot, ffi.NULL, 0, time)
            values = np.empty(checked(held, f"look into slot {slot}"))
            lib.fqn_contents(self._bank, slot, ffi.from_buffer("double[]", values), held, time)
            return Contents(values, lib.fqn_counts(self._bank)[slot], time[0])

    def counts(self) -> NDArray[np.int64]:
        """By slot, the readings ever pushed; 0 for a free slot. A copy."""
        with self._lock:
            counts = np.empty(lib.fqn_slot_limit(self._bank), np.int64)
            if len(counts):
                ffi.memmove(counts, lib.fqn_counts(self._bank), counts.nbytes)
        return counts

    @property
    def warming(self) -> int:
        """The number of windows that are not full."""
        with self._lock:
            return int(lib.fqn_warming(self._bank))

    @property
    def memory(self) -> int:
        """The bytes that the kernel holds for this bank."""
        with self._lock:
            return int(lib.fqn_memory(self._bank))

    def dump(self, slot: int) -> bytes:
        """A window's portable serial form, without its rule."""
        with self._lock:
            while True:
                room = len(self._dump_buffer)
                size = lib.fqn_dump(self._bank, slot, self._dump_buffer, room)
                if 0 <= size <= room:
                    dump: bytes = ffi.unpack(self._dump_buffer, size)
                    return dump
                self._dump_buffer = ffi.new("char[]", checked(size, f"dump slot {slot}"))

    def load(self, rule: Rule, data: bytes | bytearray | memoryview) -> int:
        """Add the window that was dumped under `rule`. Raises ValueError for any other bytes."""
        view = ffi.from_buffer("uint8_t[]", data)
        with self._lock:
            slot = lib.fqn_load(self._bank, _c_rule(rule), view, len(view))
        return checked(slot, "load a window")


def max_dump_size(half_window: int) -> int:
    """No dump of a window of this size is longer, in bytes."""
    check_half_window(half_window)
    return int(lib.fqn_max_dump_size(half_window))


def qn(values: NDArray[np.float64], isa: InstructionSet | None = None) -> float:
    """The Qn of finite values; NaN for fewer than two."""
    length = len(values)
    if length < 2:
        return float("nan")
    if length > MAX_QN_LENGTH:
        raise ValueError(f"qn takes at most {MAX_QN_LENGTH:,} values, not {length:,}")
    ascending = c_column("values", np.sort(values), np.float64, length)
    result = ffi.new("double *")
    checked(lib.fqn_qn(_isa(isa), ascending, length, result), "compute Qn")
    return float(result[0])


def _isa(name: InstructionSet | None) -> Any:
    name = name or INSTRUCTION_SETS[-1]
    check_choice("isa", name, INSTRUCTION_SETS)
    return _ISAS[name]


@lru_cache(maxsize=256)
def _c_rule(rule: Rule) -> Any:
    fields = {
        "threshold": rule.threshold,
        "min_scale": rule.min_scale,
        "half_window": rule.half_window,
        "trailing": rule.mode == "trailing",
        "resolve_ties": rule.ties == "resolution",
    }
    return ffi.new("fqn_rule *", fields)


def c_batch(
    slots: NDArray[np.int32],
    values: NDArray[np.float64],
    times: NDArray[np.int64],
    offsets: NDArray[np.int64],
    tags: NDArray[np.uint32],
    with_inliers: bool,
) -> tuple[Any, object]:
    """An fqn_batch, and what must be held for as long as it is in use."""
    length = len(values)
    columns = (
        c_column("slots", slots, np.int32, length),
        c_column("values", values, np.float64, length),
        c_column("times", times, np.int64, length),
        c_column("offsets", offsets, np.int64, length),
        c_column("tags", tags, np.uint32, length),
    )
    return ffi.new("fqn_batch *", (length, *columns, with_inliers)), columns


def c_column(name: str, array: NDArray[Any], dtype: type, length: int) -> Any:
    if array.shape != (length,):
        raise ValueError(f"{name} must have shape ({length},), not {array.shape}")
    if array.dtype != dtype or not (array.flags.c_contiguous and array.flags.aligned):
        array = array.astype(dtype, order="C", casting="safe")
    return ffi.from_buffer(_C_TYPES[dtype], array)


def checked(result: int, action: str) -> int:
    if result >= 0:
        return result
    if result == lib.FQN_NO_MEMORY:
        raise MemoryError(f"no memory to {action}")
    raise ValueError(f"cannot {action}: {_PROBLEMS[result]}")
