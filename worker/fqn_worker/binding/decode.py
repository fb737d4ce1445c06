"""The C decoder. native/decode/decode.h states its contract, and plan.h the structs of a plan."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding._decode import ffi, lib
from fqn_worker.binding.columns import c_strings, copied, copied_places
from fqn_worker.datatypes.births import Birth, Births, Metric
from fqn_worker.datatypes.byte_column import PADDING, ByteColumn
from fqn_worker.datatypes.readings import Decoded, Readings, Skip
from fqn_worker.datatypes.records import Records

MAX_STEPS: int = lib.FQN_MAX_STEPS
MAX_PARTS: int = lib.FQN_MAX_PARTS
MAX_DEPTH: int = lib.FQN_MAX_DEPTH
NULL: Any = ffi.NULL

_SKIPS = (Skip.FILTERED, Skip.NOT_A_NUMBER, Skip.HISTORICAL, Skip.UNKNOWN_ALIAS)

Fields = dict[str, Any]
"""A struct's fields by name. Those that are left out are zero."""


def constant(name: str) -> int:
    """One of plan.h's, by its name in any case and without FQN_."""
    return int(getattr(lib, f"FQN_{name.upper()}"))


class Memory:
    """Owns what the structs of a plan point at."""

    def __init__(self) -> None:
        self._owned: list[Any] = []

    def struct(self, name: str, fields: Fields | None = None) -> Any:
        return self.array(f"fqn_{name}", [fields or {}])

    def array(self, item: str, items: Sequence[object]) -> Any:
        self._owned.append(array := ffi.new(f"{item}[]", list(items)))
        return array + 0

    def counted(self, item: str, items: Sequence[object]) -> Fields:
        return {"count": len(items), "all": self.array(item, items)}

    def text(self, text: str | bytes) -> Fields:
        """Raises UnicodeError for half a surrogate pair."""
        data = text.encode() if isinstance(text, str) else text
        self._owned.append(padded := ffi.new("char[]", data + bytes(PADDING)))
        return {"at": padded, "length": len(data)}

    def texts(self, texts: Sequence[str]) -> Fields:
        return self.counted("fqn_text", list(map(self.text, texts)))


def index_fields(message: Any, memory: Memory) -> None:
    message.index = memory.struct("index")
    lib.fqn_index_fields(message)


class Attempt(NamedTuple):
    decoded: Decoded
    declined: NDArray[np.int64]
    unknown_schema: int | None
    """The first record that was declined for a schema that the plan lacks."""


class NativeDecoder:
    """For one thread at a time."""

    def __init__(self) -> None:
        decoder = lib.fqn_decoder_new()
        if not decoder:
            raise MemoryError("no memory for a decoder")
        self._decoder = ffi.gc(decoder, lib.fqn_decoder_free)

    def decode(
        self, plan: Any, records: Records, columns: Sequence[ByteColumn[bytes | None]]
    ) -> Attempt:
        count = len(records)
        given = (records.keys, records.values, *columns)
        births = None if records.births is None else _birth_addresses(records.births)
        if any(len(column) != count for column in (*given, records.timestamps)) or (
            births is not None and len(births) != count
        ):
            raise ValueError("the columns of the records differ in length")
        held = [c_strings(ffi, column) for column in given]
        times = ffi.from_buffer("int64_t[]", np.ascontiguousarray(records.timestamps, np.int64))
        others = ffi.new("fqn_column[]", held[2:])
        born = NULL if births is None else ffi.from_buffer("fqn_birth *[]", births)
        batch = ffi.new("fqn_records *", (count, held[0], held[1], times, others, born))
        declined = np.empty(count, np.int64)
        out = lib.fqn_decode(self._decoder, plan, batch, ffi.from_buffer("int64_t[]", declined))
        unknown = None if out.unknown_schema < 0 else out.unknown_schema
        return Attempt(_decoded(out), declined[: out.declined], unknown)


def sparkplug_times(payloads: ByteColumn[bytes | None]) -> NDArray[np.int64]:
    """The timestamp that each payload starts with, or 0."""
    times = np.empty(len(payloads), np.int64)
    into = ffi.from_buffer("int64_t[]", times)
    lib.fqn_sparkplug_times(c_strings(ffi, payloads), len(payloads), into)
    return times


def _decoded(out: Any) -> Decoded:
    tally = out.tally
    count = tally.readings
    names = ffi.unpack(out.names, tally.name_bytes + PADDING) if count else bytes(PADDING)
    totals = copied(ffi, out.totals, count, np.bool_)
    readings = Readings(
        sensors=ByteColumn(names, copied_places(ffi, out.places, count)),
        values=copied(ffi, out.values, count, np.float64),
        times=copied(ffi, out.times, count, np.int64),
        records=copied(ffi, out.records, count, np.int64),
        counters=totals if totals.any() else None,
    )
    skipped = Counter({skip: n for skip, n in zip(_SKIPS, tally.skipped, strict=True) if n})
    return Decoded(readings, tally.gaps, skipped=skipped)


def _birth_addresses(births: Births) -> NDArray[np.uintp]:
    compiled = ((birth.compiled or _compile_birth(birth))[0] for birth in births.known)
    return np.array([*compiled, 0], np.uintp)[births.codes]


def _compile_birth(birth: Birth) -> tuple[int, object]:
    """Its address, and what keeps that valid. All the names lie in one buffer."""
    by_alias = [metric for _, metric in sorted(birth.by_alias.items()) if metric]
    metrics: list[Metric] = [*by_alias, *(metric for _, metric in sorted(birth.by_name.items()))]
    names = ByteColumn.of(birth.by_name)
    data, starts = ffi.from_buffer(names.data), dict(zip(names, names.places[:, 0], strict=True))
    rows = [
        ((data + int(starts[name]), len(name)), alias or 0, datatype)
        for name, alias, datatype in metrics
    ]
    array = ffi.new("fqn_metric[]", rows)
    struct = ffi.new("fqn_birth *", (len(by_alias), len(names), array, array + len(by_alias)))
    birth.compiled = int(ffi.cast("uintptr_t", struct)), (struct, array, data)
    return birth.compiled
