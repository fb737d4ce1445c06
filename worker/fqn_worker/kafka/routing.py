"""The records of the internal topic that `--repartition` sends readings through.

One record carries many readings as columns, with their origins, so the extra hop costs little. A
record with a key carries none: it is a position, or else one that `forwarding` wrote.
"""

from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np
from msgspec import Raw
from numpy.typing import NDArray

from fqn_worker.binding.name_lists import checksums, pack_names, unpack_names
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import Cause, Readings, Reject
from fqn_worker.datatypes.records import Records
from fqn_worker.detection import Origins
from fqn_worker.kafka import forwarding
from fqn_worker.state.envelope import Corrupt, seal, unseal, version_of
from fqn_worker.state.positions import position_key

RECORD_BYTES = 256 * 1024
"""A record ends with the reading that takes it past this size."""

POSITIONS_PARTITION = 0
"""Where every position goes, to be saved in that partition's checkpoint."""

_COLUMNS = ("<f8", "<i8", "<i8", "<u4")
_BYTES_BESIDES_NAME = 34


class _Additions(msgspec.Struct, omit_defaults=True, frozen=True):
    """What format 2 adds. A record that has none of it is written in format 1."""

    topic: str | None = None
    counters: bytes = b""


_NO_ADDITIONS = _Additions()
_NO_NAMES: ByteColumn[bytes] = ByteColumn.of([])
_format_1 = msgspec.msgpack.Decoder(tuple[Raw, bytes, bytes, bytes, bytes])
_format_2 = msgspec.msgpack.Decoder(tuple[Raw, bytes, bytes, bytes, bytes, _Additions])


def pack(
    readings: Readings, origins: Origins, partitions: int, topic: str | None = None
) -> Iterator[tuple[int, bytes]]:
    """Each record's partition and value. A sensor's readings keep their order.

    The only input topic goes unnamed.
    """
    names, marks = readings.sensors, readings.counters
    targets = checksums(names) % np.uint32(partitions)
    sizes = names.lengths + _BYTES_BESIDES_NAME
    columns: list[NDArray[Any]] = [readings.values, readings.times, origins.offsets, origins.tags]
    for partition in np.flatnonzero(np.bincount(targets)).tolist():
        rows = np.flatnonzero(targets == partition)
        pieces = (np.cumsum(sizes[rows]) - sizes[rows]) // RECORD_BYTES
        for piece in np.split(rows, np.flatnonzero(np.diff(pieces)) + 1):
            numbers = [c[piece].astype(t).tobytes() for c, t in zip(columns, _COLUMNS, strict=True)]
            counters = marks[piece].tobytes() if marks is not None and marks[piece].any() else b""
            yield partition, _write(names.take(piece), numbers, _Additions(topic, counters))


def unpack(records: Records) -> tuple[Readings, Origins, list[Reject]]:
    """The readings in routed records, and the records that the worker cannot have written."""
    sensors = [_NO_NAMES]
    buffers = [bytearray() for _ in _COLUMNS]
    counts = np.zeros(len(records), np.int64)
    added, rejects = [_NO_ADDITIONS] * len(records), []
    for position, value in enumerate(records.values):
        if records.keys[position] == forwarding.KEY:
            continue
        try:
            names, numbers, added[position] = _read(value or b"")
        except (Corrupt, msgspec.DecodeError, UnicodeError, RecursionError) as error:
            rejects.append(Reject(position, Cause.MALFORMED, f"not a routed record: {error}"))
            continue
        sensors.append(names)
        counts[position] = len(names)
        for buffer, column in zip(buffers, numbers, strict=True):
            buffer += column
    values, times, offsets, tags = map(np.frombuffer, buffers, _COLUMNS)
    positions = np.repeat(np.arange(len(records), dtype=np.int64), counts)
    counters = topics = None
    if any(each.counters for each in added):
        marks = (each.counters or bytes(n) for each, n in zip(added, counts.tolist(), strict=True))
        counters = np.frombuffer(b"".join(marks), np.uint8) != 0
    if any(each.topic for each in added):
        topics = np.array([each.topic for each in added], object)[positions]
    readings = Readings(ByteColumn.joined(sensors), values, times, positions, counters)
    return readings, Origins(offsets, tags, topics), rejects


def position_record(
    topic_id: str, partition: int, offset: int, topic: str | None = None
) -> tuple[bytes, bytes]:
    """The key and value that say: this input partition is routed up to this offset."""
    no_readings = _write(_NO_NAMES, [b""] * len(_COLUMNS), _Additions(topic))
    return position_key(topic_id, partition, offset, topic), no_readings


def _write(sensors: ByteColumn[bytes], numbers: list[bytes], additions: _Additions) -> bytes:
    names = Raw(pack_names(sensors))
    if additions == _NO_ADDITIONS:
        return seal(b"", msgspec.msgpack.encode((names, *numbers)))
    return seal(b"", msgspec.msgpack.encode((names, *numbers, additions)), version=2)


def _read(value: bytes) -> tuple[ByteColumn[bytes], list[bytes], _Additions]:
    body, additions = unseal(b"", value), _NO_ADDITIONS
    if version_of(value) == 1:
        packed, *numbers = _format_1.decode(body)
    else:
        packed, *numbers, additions = _format_2.decode(body)
    if (names := unpack_names(packed)) is None:
        raise Corrupt("its names are no list of strings")
    lengths = [len(names) * np.dtype(kind).itemsize for kind in _COLUMNS]
    if (
        list(map(len, numbers)) != lengths
        or len(additions.counters) not in (0, len(names))
        or not np.isfinite(np.frombuffer(numbers[0], "<f8")).all()
    ):
        raise Corrupt("its columns are not readings")
    return names, numbers, additions
