"""Whole input records in the `--repartition` topic, for a format that needs state to be decoded."""

from dataclasses import dataclass
from typing import Annotated

import msgspec
import numpy as np

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import Cause, Reject
from fqn_worker.datatypes.records import Records
from fqn_worker.detection.events import MAX_PARTITIONS
from fqn_worker.state.checkpoint import Count
from fqn_worker.state.clock import Millis
from fqn_worker.state.envelope import Corrupt, seal, unseal

KEY = b"r"
BYTES_BESIDES_VALUE = 65_536


class Original(msgspec.Struct, array_like=True, gc=False):
    topic: str
    partition: Annotated[int, msgspec.Meta(ge=0, lt=MAX_PARTITIONS)]
    offset: Count
    timestamp: Millis
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]]


_read = msgspec.msgpack.Decoder(Original).decode


@dataclass(frozen=True, slots=True)
class Forwarded:
    """The input records within a batch of routed ones."""

    rows: list[int]
    """The place of each in that batch."""
    originals: list[Original]
    rejects: list[Reject]

    def records(self) -> Records:
        originals = self.originals
        return Records.of(
            keys=[each.key for each in originals],
            values=[each.value for each in originals],
            offsets=np.array([each.offset for each in originals], np.int64),
            timestamps=np.array([each.timestamp for each in originals], np.int64),
            headers=lambda position: originals[position].headers,
            topics=ByteColumn.of(each.topic.encode() for each in originals),
        )


def pack(original: Original) -> bytes:
    return seal(KEY, msgspec.msgpack.encode(original), version=2)


def unpack(records: Records) -> Forwarded:
    found = Forwarded([], [], [])
    for row, (key, value) in enumerate(zip(records.keys, records.values, strict=True)):
        if key == KEY:
            try:
                found.originals.append(_read(unseal(KEY, value or b"")))
                found.rows.append(row)
            except (Corrupt, msgspec.DecodeError, ValueError, RecursionError) as error:
                found.rejects.append(Reject(row, Cause.MALFORMED, f"not a routed record: {error}"))
    return found
