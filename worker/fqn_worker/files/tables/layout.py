"""Where a table's data starts, what its columns are called, and which rows are no data."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fqn_worker.errors import FqnError
from fqn_worker.files.batch import Note, quote
from fqn_worker.files.cells.cell_types import TYPED, CellType, type_of
from fqn_worker.files.cells.rows import Rows, read_rows
from fqn_worker.files.roles.column_names import TIME, clean, is_named
from fqn_worker.files.tables.delimiter import MAX_COLUMNS, Row, find_delimiter, split
from fqn_worker.files.tables.header import FAMILIAR, Body
from fqn_worker.files.text import Text
from fqn_worker.settings.files import NO_HEADER, WHITESPACE, FileOptions

_END_OF_PREAMBLE = r"(?i)\W*end.?(of.?)?header\W*|\[data\]"


@dataclass(frozen=True, slots=True)
class Layout:
    delimiter: str
    names: tuple[str, ...]
    headers: list[list[str]]
    """The row of names and the rows of units below it, as they are written."""
    first_line: int
    preamble: list[str]


def find_layout(
    head: list[str], options: FileOptions, wanted: Collection[str], note: Note
) -> Layout:
    """`wanted` holds the column names that the user gave, which help to spot the header."""
    delimiter = options.delimiter or find_delimiter(head, options.decimal)
    # Programs such as numpy.savetxt write the header as a comment.
    if not (rows := split([text.removeprefix("# ") for text in head], delimiter)):
        return Layout(delimiter, ("",), [], 1, [])
    if (widest := max(len(row.cells) for row in rows)) > MAX_COLUMNS:
        raise FqnError(f"it has {widest:,} columns; the most is {MAX_COLUMNS:,}")
    rows = _first_table(rows) if options.header is None else rows
    plain = [row for row in rows if not head[row.line - 1].startswith("#")] or rows
    body = Body([row for row in plain if row.line > (options.header or 0)] or plain)
    if body.lacks_row_numbers(rows[0]):
        rows[0] = Row(rows[0].line, ["", *rows[0].cells], [CellType.EMPTY, *rows[0].types])
    header, start = _header(rows, body, options.header, wanted, delimiter)
    preamble = head[: (header.line if header else start) - 1]
    if not options.header:
        _note_preamble(preamble, delimiter, note)
    if header is None:
        return Layout(delimiter, ("",) * body.width, [], start, preamble)
    headers, below = [header.cells], rows[rows.index(header) + 1 :]
    for row in body.describing(below):
        note(f"skipped line {row.line}, a row of units or details")
        headers.append(row.cells)
        start = row.line + 1
    return Layout(delimiter, _names(header.cells), headers, start, preamble)


def data_rows(blocks: Iterable[Text], layout: Layout, note: Note) -> Iterator[Rows]:
    """Without comments and repeated headers. Another header changes the names of the rows below."""
    names = layout.names
    starts = [(0, "#"), *map(_first_cell, layout.headers)]
    for rows in read_rows(blocks, layout.delimiter):
        rows = rows.take(slice(np.searchsorted(rows.lines, layout.first_line), None))
        first = 0
        dropped: list[int] = []
        for at in sorted({at for start in starts for at in rows.starting(*start)}):
            cells = rows.row(at)
            if _is_new_header(cells, layout, names):
                yield _part(rows, first, at, dropped, names)
                first, dropped, names = at + 1, [], _names(cells)
            elif cells in layout.headers or any(_is_like(cells, r) for r in layout.headers[1:]):
                dropped.append(at - first)
            elif _is_comment(cells, len(names)):
                note("skipped comments, which start with #, among the rows")
                dropped.append(at - first)
        yield _part(rows, first, len(rows), dropped, names)


def _header(
    rows: list[Row], body: Body, given: int | None, wanted: Collection[str], delimiter: str
) -> tuple[Row | None, int]:
    if given is None:
        header, start = body.find_header(rows, wanted)
        # Between spaces, words that cannot be matched to the columns are only a title.
        is_title = header and delimiter == WHITESPACE and len(header.cells) != body.width
        return None if is_title else header, start
    header = next((row for row in rows if row.line == given), None)
    if header is None and given != NO_HEADER:
        raise FqnError(f"--header {given}: no row starts on that line")
    return header, given + 1


def _first_table(rows: list[Row]) -> list[Row]:
    """From where a preamble says that it ends, up to where a header comes again."""
    for at, (mark, _, data) in enumerate(zip(rows, rows[1:], rows[2:], strict=False)):
        if re.fullmatch(_END_OF_PREAMBLE, mark.cells[0]) and CellType.TEXT not in data.types[:2]:
            rows = rows[at + 1 :]
            break
    seen: dict[str, int] = {}
    for at, row in enumerate(rows):
        for name in () if row.typed else (cell for cell in row.cells if is_named(cell, TIME)):
            if sum(other.typed > 0 for other in rows[seen.setdefault(name, at) + 1 : at]) >= 8:
                return rows[:at]
    return rows


def _note_preamble(preamble: list[str], delimiter: str, note: Note) -> None:
    if filled := [at for at, text in enumerate(preamble, 1) if text.replace(delimiter, "").strip()]:
        first, last = filled[0], filled[-1]
        lines = f"lines {first} to {last}" if last > first else f"line {first}"
        note(f"skipped {lines} above the table: {quote(preamble[first - 1])}")


def _names(cells: list[str]) -> tuple[str, ...]:
    first, *rest = map(clean, cells)
    return (first.removeprefix("#").strip() or first, *rest)


def _first_cell(row: list[str]) -> tuple[int, str]:
    return next((column, cell) for column, cell in enumerate(row) if cell)


def _is_wordy(cells: list[str]) -> bool:
    return not any(type_of(cell) in TYPED for cell in cells)


def _is_like(cells: list[str], header: list[str]) -> bool:
    column, cell = _first_cell(header)
    return cells[column : column + 1] == [cell] and _is_wordy(cells)


def _is_new_header(cells: list[str], layout: Layout, names: tuple[str, ...]) -> bool:
    if not layout.headers or not _is_like(cells, layout.headers[0]):
        return False
    shared = [name for name in cells if name and name in names]
    return len(shared) > 1 or any(is_named(name, FAMILIAR) for name in shared)


def _is_comment(cells: list[str], width: int) -> bool:
    """`#N/A` is a gap, and `#3` may name a sensor."""
    is_marked = cells[0].startswith("#") and type_of(cells[0]) is not CellType.EMPTY
    return is_marked and (len(cells) != width or _is_wordy(cells))


def _part(rows: Rows, start: int, end: int, dropped: list[int], names: tuple[str, ...]) -> Rows:
    index = rows.index[start:end]
    return replace(rows, index=np.delete(index, dropped, axis=0) if dropped else index, names=names)
