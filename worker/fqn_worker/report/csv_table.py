"""Records as CSV: RFC 4180's quoting in UTF-8, with the digits that the JSON has."""

from collections.abc import Sequence
from typing import IO, Any

from fqn_worker.detection import encode
from fqn_worker.report.input import Note
from fqn_worker.report.table_columns import Kind, TableColumns
from fqn_worker.text import show

_FORMULA_STARTS = ("=", "+", "-", "@")
_MARK = "'"
"""Keeps a spreadsheet from running a text. One that starts with it gets another, so that taking one
off always gives the original."""


class CsvTable:
    def __init__(self, file: IO[bytes], columns: TableColumns, note: Note) -> None:
        self._file, self._columns, self._note = file, columns, note
        self._has_marked = False
        file.write(",".join(columns.kinds).encode() + b"\n")

    def write(self, records: list[bytes]) -> None:
        cells = map(self._cells, self._columns.kinds.values(), self._columns.of(records))
        self._file.write(b"\n".join(map(b",".join, zip(*cells, strict=True))) + b"\n")

    def close(self) -> None:
        """Every row is written already."""

    def _cells(self, kind: Kind, column: Sequence[Any]) -> list[bytes]:
        if kind == "string" and None not in column and "".join(column).isalnum():
            return encode(column)[1:-1].split(b",")  # Such as ids, which JSON quotes as CSV does.
        if kind == "string":
            spelt = {text: self._text(text) for text in dict.fromkeys(column)}
            return list(map(spelt.__getitem__, column))
        if kind == "array":
            return [b'"%s"' % encode(numbers) for numbers in column]
        # No number, Boolean or time has a comma, a quote or "null" within it.
        return encode(column)[1:-1].replace(b"null", b"").replace(b'"', b"").split(b",")

    def _text(self, text: str | None) -> bytes:
        if text is None:
            return b""
        if text.startswith((_MARK, "\t", "\r")) or text.lstrip().startswith(_FORMULA_STARTS):
            if not self._has_marked:
                self._has_marked = True
                self._note(
                    f"names such as {show(text)} are written with {_MARK} before them, so that no "
                    "spreadsheet takes one for a formula; .parquet and .jsonl keep them as they are"
                )
            text = _MARK + text
        return b'"%s"' % text.replace('"', '""').encode()
