"""Value cells as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.table import Cells, read_numbers
from fqn_worker.decode.numbers import gap_numbers
from fqn_worker.files.cells import units
from fqn_worker.files.cells.rows import distinct, distinct_texts, texts

_GAP = re.compile(
    r"|[-+]?(nan|inf|infinity|∞)|n/?a|null|none|unavailable|unknown|(?-i:MM)|\\n|-+|[\u2013\u2014?]"
    r"|#(n/a|nv|div/\d!|value!|wert!|num!|ref!|null!|name\?)",
    re.IGNORECASE,
)
_MARK = re.compile("[.,\uff0e\uff0c]")
_MAX_NUMBER_CHARS = 1100


def _grammar(decimal: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{other} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def is_gap(cell: str) -> bool:
    return bool(_GAP.fullmatch(cell.strip()))


def possible_marks(cell: str) -> list[str]:
    """The decimal marks under which the cell is a number: both, for 12 and for 1,234."""
    text = _plain(cell)
    return [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]


def _plain(cell: str) -> str:
    """With ASCII digits and spaces, and any minus sign in front."""
    text = cell.strip()
    if len(text) > _MAX_NUMBER_CHARS:
        return ""
    if not text.isascii():
        # Not all of NFKC, which would turn 10² into 102.
        text = "".join(
            unicodedata.normalize("NFKC", char)
            if unicodedata.decomposition(char).startswith(("<wide>", "<noBreak>", "<compat> 0020"))
            else char
            for char in text
        )
        text = text.replace("\u2212", "-").replace("\u2013", "-").replace("\u2019", "'")
    text = re.sub(r"^([-+]) +", r"\1", text)
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def read_values(
    cells: Cells, mark: str, gap_words: Collection[str]
) -> tuple[NDArray[np.float64], dict[int, str]]:
    """The values, NaN at gaps and infinite at bad cells, and by position their units."""
    values, found = read_numbers(cells, mark), {}
    if len(declined := np.flatnonzero(np.isinf(values))):
        codes, rest = distinct_texts(cells.take(declined))
        numbers, suffixes = zip(*(_read(cell, mark, gap_words) for cell in rest), strict=True)
        values[declined] = np.array(numbers)[codes]
        if any(suffixes):
            pairs = zip(declined.tolist(), codes.tolist(), strict=True)
            found = {at: suffixes[code] for at, code in pairs if suffixes[code]}
    for gap in gap_numbers(word.replace(mark, ".") for word in gap_words):
        values[values == gap] = math.nan
    return values, found


def _read(cell: str, mark: str, gap_words: Collection[str]) -> tuple[float, str]:
    if is_gap(cell) or cell.strip().lower() in gap_words:
        return math.nan, ""
    text, unit = units.split(cell)
    if not (found := _GRAMMARS[mark].fullmatch(text := _plain(text))):
        return math.inf, ""
    number = float(text.replace(found["group"] or " ", "").replace(",", "."))
    return (number if math.isfinite(number) else math.nan), unit


def with_marks(cells: Cells) -> Iterator[tuple[int, str, list[str]]]:
    """The numbers that have a point or a comma: each one's place, text and possible marks."""
    declined = np.flatnonzero(np.isinf(read_numbers(cells, None)))
    firsts = declined[distinct(cells.take(declined))[1]]
    for at, cell in zip(firsts, texts(cells.take(firsts)), strict=True):
        if _MARK.search(cell) and (marks := possible_marks(units.split(cell)[0])):
            yield at, cell, marks
