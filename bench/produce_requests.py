"""Produce requests that are encoded ahead of time, so that sending them costs almost no CPU.

On a small machine, a client that makes several hundred thousand records a second would take the
core that the worker under test needs.
"""

import socket
import struct
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import BufferedReader

import numpy as np
from crc32c import crc32c
from numpy.typing import NDArray

BATCH_RECORDS, BATCH_BYTES = 10_000, 1_000_000
"""librdkafka's limits: its default batch.num.messages and batch.size."""

_PRODUCE, _VERSION, _ALL_REPLICAS = 0, 7, -1
_IN_FLIGHT = 5
_MOST_FRAMING = 16
"""Bytes that a record takes in a batch beyond its key and its value."""

Record = tuple[bytes, bytes]
Integers = NDArray[np.int64]


def _varint(number: int) -> bytes:
    number *= 2
    groups = bytearray()
    while number > 0x7F:
        groups.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*groups, number])


_VARINTS = np.array([_varint(number) for number in range(2**16)], object)
_VARINT_LIMITS = 2 ** np.array([6, 13, 20, 27])
"""The least numbers that take two, three, four and five bytes."""
_RECORD_STARTS = [b"\0\0" + offset for offset in _VARINTS]
"""By a record's place in its batch: no attributes, the batch's own time, and its offset."""


def _varints(numbers: Integers) -> list[bytes]:
    if numbers.max(initial=0) >= len(_VARINTS):
        return list(map(_varint, numbers.tolist()))
    found: list[bytes] = _VARINTS[numbers].tolist()
    return found


def _varint_sizes(numbers: Integers) -> Integers:
    return 1 + np.searchsorted(_VARINT_LIMITS, numbers, "right")


def _sizes(strings: Sequence[bytes]) -> Integers:
    return np.fromiter(map(len, strings), np.int64, len(strings))


def _batch(
    keys: Sequence[bytes], values: Sequence[bytes], key_sizes: Integers, value_sizes: Integers
) -> bytes:
    """Kafka's record batch, version 2, with no producer id and no compression."""
    now, count = int(time.time() * 1000), len(keys)
    sizes = 3 + key_sizes + value_sizes
    for numbers in (np.arange(count), key_sizes, value_sizes):
        sizes += _varint_sizes(numbers)
    parts = [b"\0"] * (7 * count)  # A record's last part says that it has no headers.
    parts[0::7], parts[1::7] = _varints(sizes), _RECORD_STARTS[:count]
    parts[2::7], parts[3::7] = _varints(key_sizes), keys
    parts[4::7], parts[5::7] = _varints(value_sizes), values
    checked = struct.pack(">hiqqqhii", 0, count - 1, now, now, -1, -1, -1, count) + b"".join(parts)
    return struct.pack(">qiibI", 0, len(checked) + 9, -1, 2, crc32c(checked)) + checked


def _request(topic: str, batches: Mapping[int, bytes]) -> bytes:
    body = struct.pack(">hhihhhii", _PRODUCE, _VERSION, 0, -1, -1, _ALL_REPLICAS, 30_000, 1)
    body += struct.pack(">h", len(topic)) + topic.encode() + struct.pack(">i", len(batches))
    for partition, batch in batches.items():
        body += struct.pack(">ii", partition, len(batch)) + batch
    return struct.pack(">i", len(body)) + body


def request(topic: str, by_partition: Sequence[Sequence[Record]]) -> bytes:
    """One request, with a batch for each partition."""
    batches = {}
    for partition, records in enumerate(by_partition):
        keys, values = [key for key, _ in records], [value for _, value in records]
        batches[partition] = _batch(keys, values, _sizes(keys), _sizes(values))
    return _request(topic, batches)


def partition_requests(
    topic: str, partition: int, keys: Sequence[bytes], values: Sequence[bytes]
) -> Iterator[bytes]:
    """One partition's records, in as many requests as the limits of a batch call for."""
    key_sizes, value_sizes = _sizes(keys), _sizes(values)
    sizes, start = key_sizes + value_sizes + _MOST_FRAMING, 0
    while start < len(keys):
        fitting = np.searchsorted(sizes[start : start + BATCH_RECORDS].cumsum(), BATCH_BYTES)
        own = slice(start, start + max(1, int(fitting)))
        batch = _batch(keys[own], values[own], key_sizes[own], value_sizes[own])
        yield _request(topic, {partition: batch})
        start = own.stop


@contextmanager
def _connect(address: str) -> Iterator[tuple[socket.socket, BufferedReader]]:
    host, port = address.rsplit(":", 1)
    with (
        socket.create_connection((host, int(port)), 60) as broker,
        broker.makefile("rb") as answers,
    ):
        broker.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield broker, answers


def _check_answer(answers: BufferedReader) -> None:
    answer = answers.read(int.from_bytes(answers.read(4)))
    if not answer:
        raise ConnectionError("the broker closed the connection before it answered")
    # A correlation id, one topic's name, a count of partitions; and last a throttle time.
    name_size = int.from_bytes(answer[8:10])
    for partition, error in struct.iter_unpack(">ih24x", answer[14 + name_size : -4]):
        if error:
            raise RuntimeError(f"partition {partition} refused a batch with Kafka error {error}")


def send(address: str, requests: Iterable[bytes]) -> None:
    """As fast as the broker takes them, in order. It must lead all their partitions."""
    with _connect(address) as (broker, answers):
        unanswered = 0
        for encoded in requests:
            broker.sendall(encoded)
            if unanswered + 1 < _IN_FLIGHT:
                unanswered += 1
            else:
                _check_answer(answers)
        for _ in range(unanswered):
            _check_answer(answers)


def send_steadily(address: str, requests: Sequence[bytes], seconds_apart: float) -> list[float]:
    """Returns when each request was due, so that time spent waiting to send it counts too."""
    with _connect(address) as (broker, answers):
        began = time.time()
        due = [began + number * seconds_apart for number in range(len(requests))]
        for moment, encoded in zip(due, requests, strict=True):
            time.sleep(max(0.0, moment - time.time()))
            broker.sendall(encoded)
            _check_answer(answers)
    return due
