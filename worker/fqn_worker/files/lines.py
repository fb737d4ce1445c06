"""Bytes to numbered lines: the one place that knows about encodings and line ends."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

from fqn_worker.errors import FqnError
from fqn_worker.files.batch import Note, quote

MAX_LINE_CHARS = 2**20
MAX_LINES_PER_BLOCK = 2**13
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


@dataclass(frozen=True, slots=True)
class Lines:
    """Consecutive lines, without their line ends."""

    first: int
    texts: list[str]


def read_lines(blocks: Iterable[bytes], encoding: str | None, note: Note) -> Iterator[Lines]:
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
    fallback = None if known else _WesternFallback(note)
    number, partial = 1, ""
    for block in chain([head], blocks, [b""]):
        try:
            text = partial + newlines.decode(decoder.decode(block, not block), not block)
        except UnicodeError as error:
            raise FqnError(f"line {number} is not {known} ({error}): check --encoding") from None
        texts = text.split("\n")
        _refuse_long_lines(texts, number)
        partial = texts.pop() if block or not texts[-1] else ""
        if not text.isascii():
            # Files joined with `cat` have byte-order marks in the middle too.
            texts = [line.lstrip("\ufeff") for line in texts]
            if fallback and _ESCAPED_BYTE.search(text):
                texts = [fallback.repair(line, n) for n, line in enumerate(texts, number)]
        for start in range(0, len(texts), MAX_LINES_PER_BLOCK):
            yield Lines(number + start, texts[start : start + MAX_LINES_PER_BLOCK])
        number += len(texts)


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[0:_SNIFF_BYTES:2], head[1:_SNIFF_BYTES:2]
    if odd and 0 not in even and odd.count(0) * 2 > len(odd):
        return "utf-16-le"
    if odd and 0 not in odd and even.count(0) * 2 > len(even):
        return "utf-16-be"
    return None


def _refuse_long_lines(texts: list[str], first: int) -> None:
    if max(map(len, texts)) > MAX_LINE_CHARS:
        number = next(n for n, line in enumerate(texts, first) if len(line) > MAX_LINE_CHARS)
        raise FqnError(
            f"line {number} is longer than {MAX_LINE_CHARS:,} characters: expected one row or "
            "JSON value a line (`jq -c '.[]'` splits a JSON array)"
        )


class _WesternFallback:
    """Reads stray bytes as Windows-1252 where they look like accents, and says so once."""

    def __init__(self, note: Note) -> None:
        self._note = note
        self._noted = False

    def repair(self, line: str, number: int) -> str:
        if not _ESCAPED_BYTE.search(line):
            return line
        repaired = _NON_ASCII_RUN.sub(lambda run: self._western(run[0], number), line)
        if not self._noted:
            self._noted = True
            self._note(
                f"line {number} is not UTF-8; read as Windows-1252: {quote(repaired)}. "
                "If that looks wrong, name the code page with --encoding"
            )
        return repaired

    def _western(self, run: str, number: int) -> str:
        if not _ESCAPED_BYTE.search(run):
            return run
        stored = run.encode("utf-8", "surrogateescape")
        western = stored.decode("cp1252", "replace")
        if len(stored) > _WESTERN_RUN or "\ufffd" in western:
            raise FqnError(
                f"line {number} is not UTF-8 (bytes {stored[:8].hex(' ')}): name its encoding, "
                "such as --encoding cp1252 (Western), cp1250, cp1251 (Cyrillic), gbk, cp932 or "
                "cp949. With --encoding utf-8, damaged rows are reported and skipped"
            )
        return western
