"""The C writer of events. native/events/events.h states its contract."""

from collections.abc import Sequence
from itertools import accumulate, chain, pairwise
from typing import NamedTuple, cast

import msgspec
import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding._events import ffi, lib
from fqn_worker.binding.columns import c_strings
from fqn_worker.binding.kernel import Judged
from fqn_worker.datatypes.byte_column import PADDING, ByteColumn

INCIDENT = np.dtype([("id", "S32"), ("last_outlier", np.int64), ("hold_off", np.int64)])
"""fqn_incident"""


class Coded(NamedTuple):
    """A few different things, each as the same number of texts, and which one each reading has."""

    texts: Sequence[tuple[bytes | None, ...]]
    codes: NDArray[np.int64]


def _columns(*tables: Coded) -> list[ByteColumn[bytes | None]]:
    """Each table's first texts, then its second ones, and so on. All share one buffer."""
    columns = [column for table in tables for column in zip(*table.texts, strict=True)]
    every = ByteColumn.of(chain.from_iterable(columns))
    ends = pairwise([0, *accumulate(map(len, columns))])
    return [every.take(slice(start, stop)) for start, stop in ends]


def write_events(
    found: Judged,
    sensors: Coded,
    incidents: NDArray[np.void],
    topics: Coded,
    *,
    with_verdicts: bool,
) -> tuple[ByteColumn[bytes], ByteColumn[bytes], NDArray[np.bool_]]:
    """Each reading's key, its JSON, and whether it opens an incident. Moves the incidents on.

    A sensor has its name, that as JSON, and its rule's members. A topic has the first two.
    `with_verdicts` adds the members `outlier` and `clean`.
    """
    count = len(found)
    if not (
        len(sensors.codes) == len(topics.codes) == count and len(incidents) == len(sensors.texts)
    ):
        raise ValueError("the columns of the readings differ in length")
    names, quoted_names, rules, topic_names, quoted_topics = _columns(sensors, topics)
    # Taking also refuses a code that stands for nothing.
    keys, quoted = names.take(sensors.codes), quoted_names.take(sensors.codes)
    texts = quoted.size + rules.take(sensors.codes).size + quoted_topics.take(topics.codes).size
    columns = found.value, found.median, found.qn, found.scale, found.score
    numbers = msgspec.json.encode(np.column_stack(columns).ravel().tolist())
    room = texts + len(numbers) + count * lib.FQN_EVENT_BYTES + PADDING
    fields = {
        "count": count,
        "indexes": _integers(found.index),
        "times": _integers(found.time),
        "offsets": _integers(found.offset),
        "tags": ffi.from_buffer("uint32_t[]", np.ascontiguousarray(found.tag, np.uint32)),
        "outliers": ffi.from_buffer("uint8_t[]", np.ascontiguousarray(found.outlier, np.bool_)),
        "sensor_of": _integers(sensors.codes),
        "topic_of": _integers(topics.codes),
        "names": c_strings(ffi, names),
        "quoted_names": c_strings(ffi, quoted_names),
        "rules": c_strings(ffi, rules),
        "incidents": ffi.from_buffer("fqn_incident[]", incidents),
        "topics": c_strings(ffi, topic_names),
        "quoted_topics": c_strings(ffi, quoted_topics),
        "numbers": ffi.from_buffer(numbers),
        "with_verdicts": with_verdicts,
    }
    data = np.empty(room, np.uint8)
    places, opens = np.empty((count, 2), np.int64), np.empty(count, np.bool_)
    size = lib.fqn_write_events(
        ffi.new("fqn_event_columns *", fields),
        ffi.from_buffer(data),
        ffi.from_buffer("fqn_place[]", places),
        ffi.from_buffer("uint8_t[]", opens),
    )
    return cast("ByteColumn[bytes]", keys), ByteColumn(data[:size].tobytes(), places), opens


def _integers(column: NDArray[np.int64]) -> object:
    return ffi.from_buffer("int64_t[]", np.ascontiguousarray(column, np.int64))
