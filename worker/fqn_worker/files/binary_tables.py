"""Parquet files and workbooks, written as CSV so that one reader gives every table its meaning."""

import csv
import io
from collections.abc import Iterator
from importlib import import_module
from itertools import islice
from typing import IO, Any

from fqn_worker.errors import FqnError
from fqn_worker.files.batch import Note, quote

_CELLS_A_BLOCK = 2**16


def _extra(module: str, extra: str, what: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise FqnError(
            f"{what} needs an optional extra ({error}): "
            f"pip install '.[{extra}]' in a clone of fqn-worker"
        ) from None


def parquet_as_csv(file: IO[bytes], note: Note) -> Iterator[bytes]:
    arrow, parquet, arrow_csv = (
        _extra(f"pyarrow{module}", "parquet", "a Parquet file")
        for module in ("", ".parquet", ".csv")
    )
    try:
        stored = parquet.ParquetFile(file, pre_buffer=False)
        batches = stored.iter_batches(_CELLS_A_BLOCK // len(stored.schema) + 1, use_threads=False)
        for number, batch in enumerate(batches):
            table = arrow.Table.from_batches([batch])
            while any(map(arrow.types.is_struct, table.schema.types)):
                table = table.flatten()
            texts = {}
            for at, column in enumerate(table.columns):
                try:
                    texts[at] = column.cast("string")
                except arrow.ArrowNotImplementedError:
                    if not number:
                        note(f"left out {quote(table.column_names[at])}, a column of {column.type}")
            out = io.BytesIO()
            table = arrow.table(list(texts.values()), [table.column_names[at] for at in texts])
            arrow_csv.write_csv(table, out, arrow_csv.WriteOptions(include_header=not number))
            yield out.getvalue()
    except arrow.ArrowException as error:
        raise FqnError(f"it cannot be read as Parquet: {error}") from None


def sheet_as_csv(file: IO[bytes], wanted: str | None, note: Note) -> Iterator[bytes]:
    """A line for each row, so that lines have the sheet's own numbers."""
    calamine = _extra("python_calamine", "xlsx", "an Excel workbook")
    try:
        book = calamine.CalamineWorkbook.from_filelike(file)
        names = book.sheet_names
        chosen = [n for at, n in enumerate(names, 1) if wanted in (None, n, str(at))]
        sheet = next((s for s in map(book.get_sheet_by_name, chosen) if s.height), None)
    except calamine.CalamineError as error:
        raise FqnError(f"it is no Excel workbook ({error}): if it is a zip, unzip it") from None
    listed = ", ".join(map(quote, names))
    if sheet is None:
        raise FqnError(f"no sheet{f' {quote(wanted)}' if wanted else ''} has rows; it has {listed}")
    if len(names) > 1 and not wanted:
        note(f"read the sheet {quote(sheet.name)} of {listed}; --sheet chooses another")
    rows = sheet.iter_rows()
    while block := list(islice(rows, _CELLS_A_BLOCK // sheet.width + 1)):
        out = io.StringIO()
        csv.writer(out).writerows(map(_spelt, row) for row in block)
        yield out.getvalue().encode()


def _spelt(cell: object) -> str:
    """A sheet holds every number as a float, ids and epoch times too."""
    text = " ".join(str(cell).splitlines())
    return text.removesuffix(".0") if isinstance(cell, float) else text
