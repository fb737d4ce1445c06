"""The bytes of a file or of standard input, decompressed or written as CSV if they need it."""

import bz2
import fcntl
import gzip
import io
import lzma
import os
import re
import shutil
import stat
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any, cast

from fqn_worker.errors import FqnError
from fqn_worker.files.batch import Note
from fqn_worker.files.binary_tables import parquet_as_csv, sheet_as_csv

STDIN = "-"
BLOCK_BYTES = 2**20
_MAGIC_BYTES = 10

_DECOMPRESSORS: dict[bytes, Callable[[Any], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_PARQUET = rb"PAR1[\x00-\x08\x15]"
_WORKBOOK = rb"PK\x03\x04|\xd0\xcf\x11\xe0"
_NOT_TEXT = {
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
        self.implied: dict[str, Any] = {}
        """The file options of the CSV that is made from another format."""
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

    def blocks(self, sheet: str | None, note: Note) -> Iterator[bytes]:
        """The content. A pipe's block is whatever has arrived, so a slow one is not held up."""
        try:
            self._head = self._stream.read(_MAGIC_BYTES)
            if re.match(_WORKBOOK, self._head):
                yield from self._converted(lambda file: sheet_as_csv(file, sheet, note))
            elif sheet:
                raise FqnError("it is no workbook: leave out --sheet")
            elif re.match(_PARQUET, self._head):
                self.implied["header"] = 1
                yield from self._converted(lambda file: parquet_as_csv(file, note))
            else:
                content = self._content()
                while block := (content.read1 if self.size is None else content.read)(BLOCK_BYTES):
                    yield block
        except EOFError:
            raise FqnError("the compressed data is cut short: copy or export it again") from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise FqnError(f"cannot read past byte {self.position:,}: {error}") from None

    def _converted(self, convert: Callable[[IO[bytes]], Iterator[bytes]]) -> Iterator[bytes]:
        self.implied["delimiter"], file = ",", cast(IO[bytes], self._stream)
        with ExitStack() as stack:
            if self.size is None:  # These formats are read from their end.
                file = stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(self, file)
            file.seek(0)
            for block in convert(file):
                self.position = file.tell()
                yield block

    def _content(self) -> io.BufferedIOBase:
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
        if sys.platform == "linux":
            with suppress(OSError):  # A pipe holds 64 KiB, and small blocks take twice the CPU.
                fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, BLOCK_BYTES)
        yield Source(file, status.st_size if stat.S_ISREG(status.st_mode) else None)
