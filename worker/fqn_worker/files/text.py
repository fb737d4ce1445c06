"""Bytes to numbered lines: the one place that knows about encodings and line ends."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from fqn_worker.errors import FqnError
from fqn_worker.files.batch import Note, quote

MAX_LINE_CHARS = 2**20
MAX_DOCUMENT_CHARS = 2**26
UNDECODABLE = "\udcff"
"""Stands for bytes that are not valid in the file's encoding. No real text contains it."""

_SNIFF_BYTES = 16
_MARKS = {  # UTF-32 first: its little-endian mark starts with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_NON_ASCII_RUN = re.compile(r"[^\x00-\x7f]+")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_WESTERN_RUN = 2
"""Western words hold at most this many accents in a row; other scripts are all non-ASCII."""

codecs.register_error("fqn_mark", lambda error: (UNDECODABLE, getattr(error, "end")))  # noqa: B009


class Text(NamedTuple):
    """Consecutive lines in UTF-8, each with a line feed at its end."""

    first: int
    data: bytes

    def lines(self) -> list[str]:
        return self.data.decode("utf-8", "surrogatepass").split("\n")[:-1]


def read_text(blocks: Iterable[bytes], encoding: str | None, note: Note) -> Iterator[Text]:
    """Decode by the byte-order mark, else `encoding`, else as UTF-8 or Western Windows text."""
    blocks = iter(blocks)
    head = b""
    while len(head) < _SNIFF_BYTES and (block := next(blocks, b"")):
        head += block
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(head)
    decoder = codecs.getincrementaldecoder(known or "utf-8")(
        "fqn_mark" if known else "surrogateescape"
    )
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    number, partial, repaired = 1, "", False
    for block in chain([head], blocks, [b""]):
        try:
            text = partial + newlines.decode(decoder.decode(block, not block), not block)
        except UnicodeError as error:
            raise FqnError(f"line {number} is not {known} ({error}): check --encoding") from None
        if not text.isascii():
            # Files joined with `cat` have byte-order marks in the middle too.
            text = text.lstrip("\ufeff").replace("\n\ufeff", "\n")
        _refuse_long_line(text, number)
        text += "\n" * bool(text and not block)
        end = text.rfind("\n") + 1
        text, partial = text[:end], text[end:]
        try:
            data = text.encode("utf-8", "surrogatepass" if known else "strict")
        except UnicodeEncodeError:
            lines = text.split("\n")
            western = [_as_western(line, n) for n, line in enumerate(lines, number)]
            at = next(at for at, line in enumerate(lines) if line != western[at])
            if not repaired:
                note(
                    f"line {number + at} is not UTF-8; read as Windows-1252: {quote(western[at])}. "
                    "If that looks wrong, name the code page with --encoding"
                )
            data, repaired = "\n".join(western).encode(), True
        if data:
            yield Text(number, data)
        number += int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[0:_SNIFF_BYTES:2], head[1:_SNIFF_BYTES:2]
    if odd and 0 not in even and odd.count(0) * 2 > len(odd):
        return "utf-16-le"
    if odd and 0 not in odd and even.count(0) * 2 > len(even):
        return "utf-16-be"
    return None


def _refuse_long_line(text: str, number: int) -> None:
    """Only a block's first line can be longer than the block. A JSON document may be."""
    limit = MAX_DOCUMENT_CHARS if number == 1 and text[:1] in "[{" else MAX_LINE_CHARS
    if len(text) > limit and text.find("\n", 0, limit + 1) < 0:
        raise FqnError(
            f"line {number} is longer than {limit:,} characters: expected one row or "
            "JSON value a line (`jq -c '.[]'` splits a JSON array)"
        )


def _as_western(line: str, number: int) -> str:
    """With stray bytes read as Windows-1252, where they look like accents."""

    def repair(run: re.Match[str]) -> str:
        if not _ESCAPED_BYTE.search(run[0]):
            return run[0]
        stored = run[0].encode("utf-8", "surrogateescape")
        western = stored.decode("cp1252", "replace")
        if len(stored) > _WESTERN_RUN or "\ufffd" in western:
            raise FqnError(
                f"line {number} is not UTF-8 (bytes {stored[:8].hex(' ')}): name its encoding, "
                "such as --encoding cp1252 (Western), cp1250, cp1251 (Cyrillic), gbk, cp932 or "
                "cp949. With --encoding utf-8, damaged rows are reported and skipped"
            )
        return western

    return line if line.isascii() else _NON_ASCII_RUN.sub(repair, line)
