"""Produce requests that are encoded ahead of time, so that sending them costs almost no CPU.

On a small machine, a client that makes several hundred thousand records a second would take the
core that the worker under test needs.
"""

import socket
import struct
import time
from collections.abc import Sequence

from crc32c import crc32c

_PRODUCE, _VERSION, _ALL_REPLICAS = 0, 7, -1

Record = tuple[bytes, bytes]


def _varint(number: int) -> bytes:
    number *= 2
    groups = bytearray()
    while number > 0x7F:
        groups.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*groups, number])


_VARINTS = [_varint(number) for number in range(2**16)]


def _batch(records: Sequence[Record]) -> bytes:
    """Kafka's record batch, version 2, with no producer id and no compression."""
    encoded = []
    for number, (key, value) in enumerate(records):
        parts = (_VARINTS[number], _VARINTS[len(key)], key, _VARINTS[len(value)], value)
        record = b"\0\0%b%b%b%b%b\0" % parts
        encoded.append(_VARINTS[len(record)] + record)
    now, count = int(time.time() * 1000), len(records)
    checked = struct.pack(">hiqqqhii", 0, count - 1, now, now, -1, -1, -1, count) + b"".join(
        encoded
    )
    return struct.pack(">qiibI", 0, len(checked) + 9, -1, 2, crc32c(checked)) + checked


def request(topic: str, by_partition: Sequence[Sequence[Record]]) -> bytes:
    body = struct.pack(">hhihhhii", _PRODUCE, _VERSION, 0, -1, -1, _ALL_REPLICAS, 30_000, 1)
    body += struct.pack(">h", len(topic)) + topic.encode() + struct.pack(">i", len(by_partition))
    for partition, records in enumerate(by_partition):
        batch = _batch(records)
        body += struct.pack(">ii", partition, len(batch)) + batch
    return struct.pack(">i", len(body)) + body


def send_steadily(address: str, requests: Sequence[bytes], seconds_apart: float) -> list[float]:
    """Returns when each request was due, so that time spent waiting to send it counts too."""
    host, port = address.rsplit(":", 1)
    with (
        socket.create_connection((host, int(port)), 60) as broker,
        broker.makefile("rb") as answers,
    ):
        broker.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        began = time.time()
        due = [began + number * seconds_apart for number in range(len(requests))]
        for moment, encoded in zip(due, requests, strict=True):
            time.sleep(max(0.0, moment - time.time()))
            broker.sendall(encoded)
            answers.read(int.from_bytes(answers.read(4)))
    return due
