"""Finds a table's delimiter, its header and its first row, from the first lines."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from fqn_worker.errors import FqnError
from fqn_worker.files import cell_types, column_names
from fqn_worker.files.batch import Note, quote
from fqn_worker.files.cell_types import TYPED, CellType, type_of
from fqn_worker.files.column_names import clean, folded
from fqn_worker.files.lines import Lines
from fqn_worker.files.rows import is_blank, split_rows
from fqn_worker.settings.files import NO_HEADER, ONE_COLUMN, WHITESPACE, FileOptions

MAX_COLUMNS = 10_000

_DELIMITERS = ("\t", ";", "|", ",")
"""Rarest in ordinary text first: the earlier wins a tie."""
_EXCEL_HINT = re.compile(r'"?sep=([^"])"?', re.IGNORECASE)
_LONE_NUMBER = re.compile(r"(?<![\w.])\d+[.,]\d")
_DECIMAL_COMMA = re.compile(r"\s*-?\d{1,7}(,\d+)?\s*")


@dataclass(frozen=True, slots=True)
class SampleRow:
    line: int
    cells: list[str]
    types: list[CellType]


@dataclass(frozen=True, slots=True)
class Layout:
    delimiter: str
    names: list[str]
    """One for each column; empty where it has no name."""
    header: SampleRow | None
    first_line: int
    """Where the data starts."""
    sample: list[SampleRow]
    """The first rows of data."""


def find_layout(head: Lines, options: FileOptions, wanted: Collection[str], note: Note) -> Layout:
    """`wanted` holds the column names that the user gave, which help to spot the header."""
    delimiter = options.delimiter or _find_delimiter(head, options)
    rows = _rows(head, delimiter)
    if not rows:
        raise _no_rows(head, delimiter, "")
    if (widest := max(len(row.cells) for row in rows)) > MAX_COLUMNS:
        raise FqnError(f"it has {widest:,} columns; the most is {MAX_COLUMNS:,}")
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    if options.header is None:
        header, start = _find_header(rows, width, wanted)
        if header and delimiter == WHITESPACE and len(header.cells) != width:
            header = None  # Words that cannot be matched to the columns are only a title.
    elif options.header == NO_HEADER:
        header, start = None, rows[0].line
    else:
        header = next((row for row in rows if row.line == options.header), None)
        if header is None:
            raise FqnError(f"--header {options.header}: no row starts on that line")
        start = header.line + 1
    if not options.header:
        _note_title(head, header.line if header else start, delimiter, note)
    sample = [row for row in rows if row.line >= start]
    if header and sample and _is_units(sample[0]):
        note(f"skipped line {sample[0].line}, a row of units")
        start = sample.pop(0).line + 1
    names = [clean(cell) for cell in header.cells] if header else []
    if names and names[0] != "#":
        names[0] = names[0].removeprefix("#")
    if not sample:
        raise _no_rows(head, delimiter, f" below {quote(' | '.join(names))}")
    return Layout(delimiter, names or [""] * width, header, start, sample)


def _no_rows(head: Lines, delimiter: str, where: str) -> FqnError:
    broken = [row for rows in split_rows([head], delimiter) for row in rows.broken]
    cause = f"; line {broken[0].line}: {broken[0].detail}" if broken else ""
    return FqnError(f"it has no rows of data{where}{cause}")


def _note_title(head: Lines, table_line: int, delimiter: str, note: Note) -> None:
    texts = enumerate(head.texts[: table_line - head.first], head.first)
    if title := [(line, text) for line, text in texts if text.replace(delimiter, "").strip()]:
        (first, text), (last, _) = title[0], title[-1]
        lines = f"lines {first} to {last}" if last > first else f"line {first}"
        note(f"skipped {lines} above the table: {quote(text)}")


def _rows(head: Lines, delimiter: str) -> list[SampleRow]:
    # Programs such as numpy.savetxt write the header as a comment.
    head = Lines(head.first, [text.removeprefix("# ") for text in head.texts])
    return [
        SampleRow(line, cells, [type_of(cell) for cell in cells[:MAX_COLUMNS]])
        for rows in split_rows([head], delimiter)
        for line, cells in zip(rows.lines, rows.cells, strict=True)
        if not is_blank(cells)
    ]


def _find_delimiter(head: Lines, options: FileOptions) -> str:
    texts = [text for text in head.texts if text.strip()]
    if texts and (hint := _EXCEL_HINT.fullmatch(texts[0].strip(" "))):
        return hint[1]
    if options.decimal != "." and _is_one_column_with_commas(texts, options):
        return ONE_COLUMN
    # The lower half is clear of any title.
    body = Lines(1, texts[len(texts) // 2 :])
    scores = {}
    for delimiter in _DELIMITERS:
        if any(delimiter in text for text in body.texts):
            rows = [row for row in _rows(body, delimiter) if len(row.cells) > 1]
            if len(rows) * 3 >= len(body.texts):
                scores[delimiter] = _typed_cells(rows)
    if max(scores.values(), default=0) * 2 >= len(body.texts) and scores:
        return max(scores, key=scores.__getitem__)
    scores |= {each: _typed_cells(_rows(body, each)) for each in (ONE_COLUMN, WHITESPACE)}
    if scores[ONE_COLUMN] * 2 > len(body.texts):
        return ONE_COLUMN
    return max(scores, key=scores.__getitem__)


def _typed_cells(rows: list[SampleRow]) -> int:
    return sum(cell_type in TYPED for row in rows for cell_type in row.types)


def _is_one_column_with_commas(texts: list[str], options: FileOptions) -> bool:
    """Lines such as `21,5` are one number or two. The header tells, if there is one."""
    numbers = [text for text in texts if _DECIMAL_COMMA.fullmatch(text)]
    with_comma = [text for text in numbers if "," in text]
    if not with_comma or len(numbers) * 2 < len(texts):
        return False
    if options.decimal == ",":
        return True
    if first := texts.index(numbers[0]):
        return "," not in texts[first - 1]
    if len(with_comma) < len(numbers):
        return True
    raise FqnError(
        f"{quote(with_comma[0])} may be one number or two columns, and no header tells which: "
        "give --decimal , or --delimiter ,"
    )


def _find_header(
    rows: list[SampleRow], width: int, wanted: Collection[str]
) -> tuple[SampleRow | None, int]:
    """The header, if any, and the line on which the data starts."""
    full = [row for row in rows if len(row.cells) == width]
    columns = cell_types.column_types(
        [row.types for row in full[len(full) // 2 :]], width, headers=3
    )
    typed = [column for column, cell_type in enumerate(columns) if cell_type in TYPED]

    def fits(row: SampleRow, column: int) -> bool:
        return column < len(row.cells) and row.types[column] == columns[column]

    def is_all_gaps(row: SampleRow) -> bool:
        cells = [row.types[column] for column in typed if column < len(row.cells)]
        return bool(cells) and all(cell_type == CellType.EMPTY for cell_type in cells)

    def could_name_columns(row: SampleRow) -> bool:
        wide_enough = len(row.cells) > max(typed, default=width - 1)
        return wide_enough and not is_all_gaps(row)

    def is_data(row: SampleRow) -> bool:
        return len(row.cells) > max(typed, default=0) and any(fits(row, column) for column in typed)

    known = {folded(name) for name in wanted if not name.isdecimal()}
    # A familiar name settles it, even below details that look like data (`Interval,60`).
    for at, row in enumerate(rows):
        familiar = [column for column in typed if _is_familiar(row, column, known)]
        if familiar and could_name_columns(row):
            if sum(all(fits(other, c) for c in typed) for other in rows[:at]) > max(10, at - 2):
                break  # The header of a second file, joined to one that had none.
            return row, row.line + 1
    first = next(filter(is_data, rows), None)
    if first is None:
        return full[0], full[0].line + 1
    above = [row for row in rows if row.line < first.line]
    candidates = [row for row in above if could_name_columns(row)]
    if not candidates:
        return None, next((row for row in above if is_all_gaps(row)), first).line
    candidates = [row for row in candidates if not _is_units(row)] or candidates[:1]
    below = {pair for row in filter(is_data, rows) for pair in enumerate(row.cells)}

    def is_damaged_data(row: SampleRow) -> bool:
        """Such as `boiler,about 17`: it names a sensor that rows below name too."""
        return any(pair in below for pair in enumerate(row.cells) if pair[1].strip())

    def merit(row: SampleRow) -> tuple[bool, int]:
        has_number = any(_LONE_NUMBER.search(row.cells[column]) for column in typed)
        return not has_number, sum(bool(cell.strip()) for cell in row.cells)

    sound = [row for row in candidates if not is_damaged_data(row)]
    if not sound:
        return None, candidates[0].line
    header = max(reversed(sound), key=merit)
    return header, header.line + 1


def _is_familiar(row: SampleRow, column: int, known: set[str]) -> bool:
    if column >= len(row.cells) or row.types[column] != CellType.TEXT:
        return False
    name = folded(row.cells[column])
    return name in known or any(
        names.fullmatch(name) for names in (column_names.TIME_NAMES, column_names.VALUE_NAMES)
    )


def _is_units(row: SampleRow) -> bool:
    filled = [cell for cell in row.cells if cell.strip()]
    return CellType.NUMBER not in row.types and all(map(cell_types.is_unit, filled))
