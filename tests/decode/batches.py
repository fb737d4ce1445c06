"""Builds batches of records, and turns what a decoder gives into plain values to compare."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from fqn_worker.datatypes.readings import Cause, Decoded, Reject
from fqn_worker.datatypes.records import Headers, Records
from fqn_worker.decode import make_decoder
from fqn_worker.settings import InputSettings

OWN_MS = 1_767_614_400_000  # 2026-01-05T12:00:00Z
OWN = OWN_MS * 10**6
SECOND = 10**9


def batch(
    values: Sequence[bytes | None],
    keys: Sequence[bytes | None] | None = None,
    headers: Headers = (),
    own_ms: int | Sequence[int] = OWN_MS,
) -> Records:
    return Records.of(
        keys=[b"t1"] * len(values) if keys is None else list(keys),
        values=list(values),
        offsets=np.arange(len(values), dtype=np.int64),
        timestamps=np.full(len(values), own_ms, np.int64),
        headers=lambda _: headers,
    )


def decode(
    value: bytes | str | None,
    key: bytes | None = b"t1",
    headers: Headers = (),
    own_ms: int = OWN_MS,
    /,
    **settings: Any,
) -> Decoded:
    payload = value.encode() if isinstance(value, str) else value
    decoder = make_decoder(InputSettings(**settings))
    return decoder.decode(batch([payload], [key], headers, own_ms))


def rows(decoded: Decoded) -> list[tuple[bytes, float, int]]:
    """Sensor, value and time of each reading, from a batch that must have no dead letter."""
    assert decoded.rejects == []
    readings = decoded.readings
    columns = readings.sensors, readings.values.tolist(), readings.times.tolist()
    return list(zip(*columns, strict=True))


def nanoseconds(time: str) -> int:
    """From RFC 3339, to the microsecond."""
    since = datetime.fromisoformat(time) - datetime(1970, 1, 1, tzinfo=UTC)
    return since // timedelta(microseconds=1) * 1000


def series(decoded: Decoded) -> list[tuple[bytes, float]]:
    return [(sensor, value) for sensor, value, _ in rows(decoded)]


def only_reject(decoded: Decoded, cause: Cause) -> Reject:
    assert (len(decoded.readings), decoded.gaps, decoded.skipped.total()) == (0, 0, 0)
    assert [reject.cause for reject in decoded.rejects] == [cause], decoded.rejects
    return decoded.rejects[0]


def outcome(decoded: Decoded) -> tuple[object, ...]:
    """Everything in it, with values compared by their bits."""
    readings = decoded.readings
    return (
        list(readings.sensors),
        [value.hex() for value in readings.values.tolist()],
        readings.times.tolist(),
        readings.records.tolist(),
        decoded.gaps,
        decoded.rejects,
        dict(+decoded.skipped),
        [] if readings.counters is None else np.flatnonzero(readings.counters).tolist(),
    )


def check_invariants(decoded: Decoded, count: int) -> None:
    """What every decoder promises, whatever the `count` records held."""
    readings = decoded.readings
    assert all(type(sensor) is bytes for sensor in readings.sensors)
    for column, kind in (
        (readings.values, np.float64),
        (readings.times, np.int64),
        (readings.records, np.int64),
    ):
        assert (column.dtype, column.shape) == (kind, (len(readings),))
        assert column.flags.c_contiguous
    assert np.isfinite(readings.values).all()
    carriers = readings.records.tolist()
    rejected = [reject.record for reject in decoded.rejects]
    assert carriers == sorted(carriers)
    assert rejected == sorted(set(rejected))
    assert not set(carriers) & set(rejected)
    assert {*carriers, *rejected} <= set(range(count))
    counted = len(set(carriers)) + len(rejected) + decoded.gaps + decoded.skipped.total()
    assert counted >= count, "a record went uncounted"
    for reject in decoded.rejects:
        assert reject.detail.isprintable(), reject
        assert 0 < len(reject.detail) <= 300, reject
