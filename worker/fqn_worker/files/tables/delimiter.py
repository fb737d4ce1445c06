"""Finds the character between a table's cells."""

import re
from typing import NamedTuple

from fqn_worker.binding.table import OPEN_QUOTE
from fqn_worker.errors import FqnError
from fqn_worker.files.batch import quote
from fqn_worker.files.cells.cell_types import TYPED, CellType, type_of
from fqn_worker.files.cells.rows import read_rows
from fqn_worker.files.text import Text
from fqn_worker.settings.files import ONE_COLUMN, WHITESPACE

MAX_COLUMNS = 10_000

_DELIMITERS = ("\t", ";", "|", ",")
"""Rarest in ordinary text first: the earlier wins a tie."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    types: list[CellType]

    @property
    def typed(self) -> int:
        """How many of its cells are numbers or times."""
        return sum(each in TYPED for each in self.types)


def split(lines: list[str], delimiter: str) -> list[Row]:
    text = Text(1, "\n".join([*lines, ""]).encode("utf-8", "surrogatepass"))
    return [
        Row(rows.lines.item(at), cells, list(map(type_of, cells[:MAX_COLUMNS])))
        for rows in read_rows([text], delimiter)
        for at, cells in enumerate(map(rows.row, range(len(rows))))
        if rows.counts[at] != OPEN_QUOTE
    ]


def find_delimiter(head: list[str], decimal: str | None) -> str:
    """The one that gives the most numbers and times."""
    texts = [text for text in head if text.strip()]
    if hint := re.fullmatch(r'(?i)"?sep=([^"])"?', texts[0].strip(" ")):
        return hint[1]
    if decimal != "." and _is_one_column_with_commas(texts, decimal):
        return ONE_COLUMN
    texts = [text for text in texts if not text.startswith("#")] or texts
    body = texts[len(texts) // 2 :]  # The lower half is clear of any title.
    scores = {each: score for each in _DELIMITERS if (score := _score(body, each)) is not None}
    if max(scores.values(), default=0) * 2 < len(body):
        for each in (ONE_COLUMN, WHITESPACE):
            scores[each] = sum(row.typed for row in split(body, each))
        if scores[ONE_COLUMN] * 2 > len(body):
            return ONE_COLUMN
    return max(scores, key=scores.__getitem__)


def _score(body: list[str], delimiter: str) -> int | None:
    """None if few lines have it."""
    rows = [row for row in split(body, delimiter) if len(row.cells) > 1]
    return sum(row.typed for row in rows) if len(rows) * 3 >= len(body) else None


def _is_one_column_with_commas(texts: list[str], decimal: str | None) -> bool:
    """Lines such as `21,5` are one number or two. The header tells, if there is one."""
    numbers = [text for text in texts if re.fullmatch(r"\s*-?\d{1,7}(,\d+)?\s*", text)]
    with_comma = [text for text in numbers if "," in text]
    if not with_comma or len(numbers) * 2 < len(texts):
        return False
    if decimal != "," and (first := texts.index(numbers[0])):
        return "," not in texts[first - 1]
    if decimal == "," or len(with_comma) < len(numbers):
        return True
    raise FqnError(
        f"{quote(with_comma[0])} may be one number or two columns, and no header tells which: "
        "give --decimal , or --delimiter ,"
    )
