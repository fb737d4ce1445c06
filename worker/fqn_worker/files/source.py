"""The bytes of a file or of standard input, decompressed if they need it."""

import bz2
import gzip
import io
import lzma
import os
import re
import stat
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from fqn_worker.errors import FqnError

STDIN = "-"
BLOCK_BYTES = 2**18
_MAGIC_BYTES = 10

_DECOMPRESSORS: dict[bytes, Callable[[Any], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive or an Excel workbook: unzip it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook: save the sheet as CSV",
    rb"PAR1[\x00-\x08\x15]": "a Parquet file: export it as CSV",
    rb"Obj\x01": "an Avro file: export it as JSON Lines",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd: pipe it in with `zstdcat FILE |`",
    rb"SQLite for": "an SQLite database: export the table as CSV",
    rb"%PDF-": "a PDF document: export the data as CSV",
}


class Source(io.RawIOBase):
    """An open input that knows how far it has been read."""

    def __init__(self, stream: io.BufferedIOBase, size: int | None = None) -> None:
        self.size = size
        """Bytes as stored, or None for a pipe."""
        self.position = 0
        self._stream = stream
        self._head = b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self._head:
            data, self._head = self._head[: len(buffer)], self._head[len(buffer) :]
        else:
            data = self._stream.read1(len(buffer))
        buffer[: len(data)] = data
        self.position += len(data)
        return len(data)

    def blocks(self) -> Iterator[bytes]:
        """The content. A block is whatever has arrived, so a slow pipe is not held up."""
        try:
            content = self._content()
            while block := content.read1(BLOCK_BYTES):
                yield block
        except EOFError:
            raise FqnError("the compressed data is cut short: copy or export it again") from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise FqnError(f"cannot read past byte {self.position:,}: {error}") from None

    def _content(self) -> io.BufferedIOBase:
        self._head = self._stream.read(_MAGIC_BYTES)
        for magic, what in _NOT_TEXT.items():
            if re.match(magic, self._head):
                raise FqnError(f"this is {what}")
        stored = io.BufferedReader(self)
        for magic, decompress in _DECOMPRESSORS.items():
            if re.match(magic, self._head):
                return decompress(stored)
        return stored


@contextmanager
def open_source(path: str) -> Iterator[Source]:
    """Open a path, or standard input for `-`."""
    if path == STDIN and (sys.stdin is None or sys.stdin.isatty()):
        raise FqnError("nothing is piped in: name a file, or pipe one in")
    try:
        file = open(  # noqa: SIM115 - only opening belongs under this `except`
            sys.stdin.fileno() if path == STDIN else path, "rb", closefd=path != STDIN
        )
    except OSError as error:
        raise FqnError(f"cannot open it: {error.strerror}") from None
    with file:
        status = os.fstat(file.fileno())
        yield Source(file, status.st_size if stat.S_ISREG(status.st_mode) else None)
