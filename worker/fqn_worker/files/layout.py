"""Finds a table's delimiter, its headers and its rows of data."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fqn_worker.binding.table import OPEN_QUOTE
from fqn_worker.errors import FqnError
from fqn_worker.files import column_names
from fqn_worker.files.batch import Note, quote
from fqn_worker.files.cell_types import TYPED, CellType, column_type, type_of
from fqn_worker.files.column_names import clean, folded, is_named
from fqn_worker.files.rows import Rows, read_rows
from fqn_worker.files.text import Text
from fqn_worker.files.units import is_unit
from fqn_worker.settings.files import NO_HEADER, ONE_COLUMN, WHITESPACE, FileOptions

MAX_COLUMNS = 10_000

_DELIMITERS = ("\t", ";", "|", ",")
"""Rarest in ordinary text first: the earlier wins a tie."""
_END_OF_PREAMBLE = r"(?i)\W*end.?(of.?)?header\W*|\[data\]"
_FAMILIAR = f"{column_names.TIME}|{column_names.VALUE}|{column_names.TIME_PARTS[0]}"


class _Row(NamedTuple):
    line: int
    cells: list[str]
    types: list[CellType]


@dataclass(frozen=True, slots=True)
class Layout:
    delimiter: str
    names: tuple[str, ...]
    headers: list[list[str]]
    """The row of names and the rows of units below it, as they are written."""
    first_line: int


def find_layout(
    head: list[str], options: FileOptions, wanted: Collection[str], note: Note
) -> Layout:
    """`wanted` holds the column names that the user gave, which help to spot the header."""
    delimiter = options.delimiter or _find_delimiter(head, options)
    # Programs such as numpy.savetxt write the header as a comment.
    rows = _rows([text.removeprefix("# ") for text in head], delimiter)
    if (widest := max((len(row.cells) for row in rows), default=0)) > MAX_COLUMNS:
        raise FqnError(f"it has {widest:,} columns; the most is {MAX_COLUMNS:,}")
    if not rows:
        return Layout(delimiter, ("",), [], 1)
    rows = _first_table(rows) if options.header is None else rows
    body = [row for row in rows if not head[row.line - 1].startswith("#")] or rows
    body = [row for row in body if row.line > (options.header or 0)] or body
    width = Counter(len(row.cells) for row in reversed(body)).most_common(1)[0][0]
    full = [row.cells for row in body if len(row.cells) == width]
    types = [column_type(cells, headers=3) for cells in zip(*full[len(full) // 2 :], strict=True)]
    typed = {column: each for column, each in enumerate(types) if each in TYPED}
    numbers = [cells[0] for cells in full]
    is_numbered = all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(full) > 2
    if (
        is_numbered
        and width > 2
        and rows[0].types == [CellType.TEXT] * (width - 1)
        and types[-1] in TYPED
    ):
        # R gives the column of row numbers no place in the header.
        rows[0] = _Row(rows[0].line, ["", *rows[0].cells], [CellType.EMPTY, *rows[0].types])
    if options.header is None:
        header, start = _find_header(rows, types, wanted)
        if header and delimiter == WHITESPACE and len(header.cells) != width:
            header = None  # Words that cannot be matched to the columns are only a title.
    else:
        header = next((row for row in rows if row.line == options.header), None)
        if header is None and options.header != NO_HEADER:
            raise FqnError(f"--header {options.header}: no row starts on that line")
        start = options.header + 1
    above = enumerate(head[: (header.line if header else start) - 1], 1)
    title = [(line, text) for line, text in above if text.replace(delimiter, "").strip()]
    if title and not options.header:
        (first, text), (last, _) = title[0], title[-1]
        lines = f"lines {first} to {last}" if last > first else f"line {first}"
        note(f"skipped {lines} above the table: {quote(text)}")
    if header is None:
        return Layout(delimiter, ("",) * width, [], start)
    headers = [header.cells]
    for row in [row for row in rows if row.line >= start][:3]:
        if not _describes_columns(row, typed):
            break
        note(f"skipped line {row.line}, a row of units")
        headers.append(row.cells)
        start = row.line + 1
    return Layout(delimiter, _names(header.cells), headers, start)


def data_rows(blocks: Iterable[Text], layout: Layout, note: Note) -> Iterator[Rows]:
    """Without comments and repeated headers. Another header changes the names of the rows below."""
    names = layout.names
    anchors = [next((c, cell) for c, cell in enumerate(row) if cell) for row in layout.headers]
    for rows in read_rows(blocks, layout.delimiter):
        rows = rows.take(slice(np.searchsorted(rows.lines, layout.first_line), None))
        kept: list[slice] = []
        start = 0
        for at in sorted({at for anchor in [(0, "#"), *anchors] for at in rows.starting(*anchor)}):
            cells = rows.row(at)
            wordy = not any(type_of(cell) in TYPED for cell in cells)
            like = [wordy and cells[c : c + 1] == [cell] for c, cell in anchors]
            shared = [name for name in cells if name and name in names]
            if any(like[:1]) and (len(shared) > 1 or any(is_named(n, _FAMILIAR) for n in shared)):
                yield _without(rows, [*kept, slice(start, at)], names)
                kept, start, names = [], at, _names(cells)
            elif cells not in layout.headers and not any(like[1:]):
                is_comment = cells[0].startswith("#") and type_of(cells[0]) != CellType.EMPTY
                if not is_comment or not (wordy or len(cells) != len(names)):
                    continue
                note("skipped comments, which start with #, among the rows")
            kept.append(slice(start, at))
            start = at + 1
        yield _without(rows, [*kept, slice(start, None)], names)


def _without(rows: Rows, kept: list[slice], names: tuple[str, ...]) -> Rows:
    return replace(rows, index=np.concatenate([rows.index[part] for part in kept]), names=names)


def _names(cells: list[str]) -> tuple[str, ...]:
    first, *rest = map(clean, cells)
    return (first.removeprefix("#").strip() or first, *rest)


def _rows(lines: list[str], delimiter: str) -> list[_Row]:
    text = Text(1, "\n".join([*lines, ""]).encode("utf-8", "surrogatepass"))
    return [
        _Row(rows.lines.item(at), cells, list(map(type_of, cells[:MAX_COLUMNS])))
        for rows in read_rows([text], delimiter)
        for at, cells in enumerate(map(rows.row, range(len(rows))))
        if rows.counts[at] != OPEN_QUOTE
    ]


def _first_table(rows: list[_Row]) -> list[_Row]:
    """From where a preamble says that it ends, up to where a header comes again."""
    for at, (mark, _, data) in enumerate(zip(rows, rows[1:], rows[2:], strict=False)):
        if re.fullmatch(_END_OF_PREAMBLE, mark.cells[0]) and CellType.TEXT not in data.types[:2]:
            rows = rows[at + 1 :]
            break
    seen: dict[str, int] = {}
    for at, row in enumerate(rows):
        if not set(row.types) & set(TYPED):
            for name in (cell for cell in row.cells if is_named(cell, column_names.TIME)):
                between = rows[seen.setdefault(name, at) + 1 : at]
                if sum(bool(set(other.types) & set(TYPED)) for other in between) >= 8:
                    return rows[:at]
    return rows


def _find_delimiter(head: list[str], options: FileOptions) -> str:
    texts = [text for text in head if text.strip()]
    if hint := re.fullmatch(r'(?i)"?sep=([^"])"?', texts[0].strip(" ")):
        return hint[1]
    if options.decimal != "." and _is_one_column_with_commas(texts, options):
        return ONE_COLUMN
    texts = [text for text in texts if not text.startswith("#")] or texts
    body = texts[len(texts) // 2 :]  # The lower half is clear of any title.

    def typed_cells(rows: list[_Row]) -> int:
        return sum(each in TYPED for row in rows for each in row.types)

    scores = {}
    for delimiter in (each for each in _DELIMITERS if any(each in text for text in body)):
        rows = [row for row in _rows(body, delimiter) if len(row.cells) > 1]
        if len(rows) * 3 >= len(body):
            scores[delimiter] = typed_cells(rows)
    if max(scores.values(), default=0) * 2 < len(body):
        scores |= {each: typed_cells(_rows(body, each)) for each in (ONE_COLUMN, WHITESPACE)}
        if scores[ONE_COLUMN] * 2 > len(body):
            return ONE_COLUMN
    return max(scores, key=scores.__getitem__)


def _is_one_column_with_commas(texts: list[str], options: FileOptions) -> bool:
    """Lines such as `21,5` are one number or two. The header tells, if there is one."""
    numbers = [text for text in texts if re.fullmatch(r"\s*-?\d{1,7}(,\d+)?\s*", text)]
    with_comma = [text for text in numbers if "," in text]
    if not with_comma or len(numbers) * 2 < len(texts):
        return False
    if options.decimal != "," and (first := texts.index(numbers[0])):
        return "," not in texts[first - 1]
    if options.decimal == "," or len(with_comma) < len(numbers):
        return True
    raise FqnError(
        f"{quote(with_comma[0])} may be one number or two columns, and no header tells which: "
        "give --decimal , or --delimiter ,"
    )


def _find_header(
    rows: list[_Row], types: list[CellType], wanted: Collection[str]
) -> tuple[_Row | None, int]:
    """The header, if any, and the line on which the data starts."""
    typed = {column: each for column, each in enumerate(types) if each in TYPED}
    wide = [row for row in rows if len(row.cells) > max(typed, default=len(types) - 1)]
    known = {folded(name) for name in wanted if not name.isdecimal()}

    def fits(row: _Row) -> list[bool]:
        return [row.types[column] == each for column, each in typed.items()]

    def is_familiar(row: _Row) -> bool:
        words = [row.cells[c] for c in typed if row.types[c] == CellType.TEXT]
        return any(folded(word) in known or is_named(word, _FAMILIAR) for word in words)

    def merit(row: _Row) -> tuple[bool, int]:
        has_number = any(re.search(r"(?<![\w.])\d+[.,:/]\d", row.cells[c]) for c in typed)
        return not has_number, len({cell for cell in row.cells if cell and not is_unit(cell)})

    # A familiar name settles it, even below details that look like data (`Interval,60`).
    familiar: list[_Row] = []
    data = 0
    for at, row in enumerate(wide):
        data += all(fits(row))
        if data > max(10, at - 2) or (familiar and all(fits(row))):
            break  # Any later header is that of a second file, joined to this one.
        familiar += [row] * is_familiar(row)
    if familiar:
        header = max(familiar, key=lambda row: (len(set(row.cells) - {""}), merit(row)[0]))
        return header, header.line + 1
    first = next((row for row in wide if any(fits(row))), None)
    if first is None:
        return wide[0], wide[0].line + 1
    above = [row for row in wide if row.line < first.line]
    below = {pair for row in wide if any(fits(row)) for pair in enumerate(row.cells) if pair[1]}
    # Not a row of gaps, nor `boiler,about 17`, which names a sensor that rows below name too.
    worded = [row for row in above if any(row.types[c] != CellType.EMPTY for c in typed)]
    sound = [
        row
        for row in worded
        if below.isdisjoint(enumerate(row.cells))
        or len({row.cells[c] for c in typed if row.types[c] == CellType.TEXT}) > 2
    ]
    if sound:
        header = max(reversed(sound), key=merit)
        return header, header.line + 1
    return None, [*above, first][0].line


def _describes_columns(row: _Row, typed: dict[int, CellType]) -> bool:
    """Units, or words where both a time and a value should be."""
    words = sum(row.types[c : c + 1] == [CellType.TEXT] for c in typed)
    all_units = all(map(is_unit, filter(None, row.cells)))
    return not set(row.types) & set(TYPED) and (words > 1 or all_units)
