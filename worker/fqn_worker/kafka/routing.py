"""The records of the internal topic that `--repartition` sends readings through.

One record carries many readings as columns, with their origins, so the extra hop costs little. A
record with a key carries none: the key says how far an input partition has been routed.
"""

import re
import zlib
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.readings import Cause, Readings, Reject
from fqn_worker.datatypes.records import Records
from fqn_worker.detection import Origins
from fqn_worker.state.checkpoint import InputPositions
from fqn_worker.state.envelope import Corrupt, seal, unseal

RECORD_BYTES = 256 * 1024
"""A record ends with the reading that takes it past this size."""

POSITIONS_PARTITION = 0
"""Where every position goes, to be saved in that partition's checkpoint."""

_POSITION = re.compile(rb"([\w+/-]*) ([0-9]{1,5}) ([0-9]{1,18})")
_COLUMNS = ("<f8", "<i8", "<i8", "<u4")
_BYTES_BESIDES_NAME = 33
_body = msgspec.msgpack.Decoder(tuple[list[bytes], bytes, bytes, bytes, bytes])


def pack(readings: Readings, origins: Origins, partitions: int) -> Iterator[tuple[int, bytes]]:
    """Each record's partition and value. A sensor's readings keep their order."""
    names = np.array(readings.sensors, object)
    targets = np.fromiter(map(zlib.crc32, readings.sensors), np.int64, len(names)) % partitions
    sizes = np.fromiter(map(len, readings.sensors), np.int64, len(names)) + _BYTES_BESIDES_NAME
    columns: list[NDArray[Any]] = [readings.values, readings.times, origins.offsets, origins.tags]
    for partition in np.unique(targets).tolist():
        rows = np.flatnonzero(targets == partition)
        pieces = (np.cumsum(sizes[rows]) - sizes[rows]) // RECORD_BYTES
        for piece in np.split(rows, np.flatnonzero(np.diff(pieces)) + 1):
            numbers = [c[piece].astype(t).tobytes() for c, t in zip(columns, _COLUMNS, strict=True)]
            yield partition, seal(b"", msgspec.msgpack.encode((names[piece].tolist(), *numbers)))


def unpack(records: Records) -> tuple[Readings, Origins, list[Reject]]:
    """The readings in routed records, and the records that the worker cannot have written."""
    sensors: list[bytes] = []
    buffers = [bytearray() for _ in _COLUMNS]
    counts = np.zeros(len(records), np.int64)
    rejects = []
    for position, value in enumerate(records.values):
        try:
            names, numbers = _read(value or b"")
        except (Corrupt, msgspec.DecodeError) as error:
            rejects.append(Reject(position, Cause.MALFORMED, f"not a routed record: {error}"))
            continue
        sensors += names
        counts[position] = len(names)
        for buffer, column in zip(buffers, numbers, strict=True):
            buffer += column
    values, times, offsets, tags = map(np.frombuffer, buffers, _COLUMNS)
    positions = np.repeat(np.arange(len(records), dtype=np.int64), counts)
    return Readings(sensors, values, times, positions), Origins(offsets, tags), rejects


def position_record(topic_id: str, partition: int, offset: int) -> tuple[bytes, bytes]:
    """The key and value that say: this input partition is routed up to this offset."""
    no_readings = seal(b"", msgspec.msgpack.encode(([], *(b"" for _ in _COLUMNS))))
    return f"{topic_id} {partition} {offset}".encode(), no_readings


def positions_after(known: InputPositions | None, records: Records) -> InputPositions | None:
    for key in filter(None, records.keys):
        if found := _POSITION.fullmatch(key):
            if known is None or known.topic_id != found[1].decode():
                known = InputPositions(found[1].decode(), {})
            known.offsets[int(found[2])] = int(found[3])
    return known


def _read(value: bytes) -> tuple[list[bytes], list[bytes]]:
    names, *numbers = _body.decode(unseal(b"", value))
    lengths = [len(names) * np.dtype(kind).itemsize for kind in _COLUMNS]
    if (
        list(map(len, numbers)) != lengths
        or not np.isfinite(np.frombuffer(numbers[0], "<f8")).all()
    ):
        raise Corrupt("its columns are not readings")
    return names, numbers
