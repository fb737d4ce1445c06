"""The frame around every record that the worker stores: version, body, checksum.

The frame is the same in every release. That is how a record from a newer release, which must be
left alone, is told from a damaged one.
"""

import zlib

from fqn_worker.errors import FqnError

FORMAT = 2
"""The newest. Each record is written in the oldest format that can hold it."""

StateRecord = tuple[bytes, bytes | None]
"""A key and its value, or a tombstone."""


class Corrupt(Exception):
    """A stored record that cannot be trusted."""


class NewerFormat(FqnError):
    """A sound record that only a later release can read."""


def seal(key: bytes, body: bytes, version: int = 1) -> bytes:
    head = version.to_bytes(2, "little")
    return b"".join((head, body, _checksum(key + head, body)))


def unseal(key: bytes, value: bytes) -> bytes:
    """The body of a record."""
    if len(value) < 6 or value[-4:] != _checksum(key, memoryview(value)[:-4]):
        raise Corrupt("its checksum does not match")
    version = version_of(value)
    if version > FORMAT:
        raise NewerFormat(
            f"a stored record has format {version}, and this release reads formats up to {FORMAT}: "
            "run the release that wrote it, or a later one; the record was left as it is"
        )
    if version < 1:
        raise Corrupt(f"no release writes format {version}")
    return value[2:-4]


def version_of(value: bytes) -> int:
    """Only to be trusted once `unseal` has passed the record."""
    return int.from_bytes(value[:2], "little")


def _checksum(key: bytes, framed: bytes | memoryview) -> bytes:
    return zlib.crc32(framed, zlib.crc32(key)).to_bytes(4, "little")
