"""Value cells as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from fqn_worker.binding.table import Cells, read_numbers
from fqn_worker.decode.numbers import gap_numbers
from fqn_worker.errors import FqnError
from fqn_worker.files import units
from fqn_worker.files.batch import Note, quote
from fqn_worker.files.rows import distinct, distinct_texts, texts

CellsAhead = Callable[[], Iterator[Cells]]
"""Gives the cells of the same columns, from the current rows to the end of the file."""

_GAP = re.compile(
    r"|[-+]?(nan|inf|infinity|∞)|n/?a|null|none|unavailable|unknown|(?-i:MM)|\\n|-+|[\u2013\u2014?]"
    r"|#(n/a|nv|div/\d!|value!|wert!|num!|ref!|null!|name\?)",
    re.IGNORECASE,
)
_MARK = re.compile("[.,\uff0e\uff0c]")
_MAX_NUMBER_CHARS = 1100
_VOTERS = 200


def _grammar(decimal: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{other} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_MARK_NAMES = {".": "point", ",": "comma"}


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
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


class ValueReader:
    """Reads a file's value cells, all with one decimal mark. C takes the plain ones."""

    def __init__(
        self, decimal: str | None, delimiter: str, gap_words: Iterable[str], note: Note
    ) -> None:
        self.decimal = decimal
        self._gap_words = {word.strip().lower() for word in gap_words}
        self._delimiter = delimiter
        self._note = note

    def read(
        self, cells: Cells, lines: NDArray[np.int64], ahead: CellsAhead
    ) -> tuple[NDArray[np.float64], dict[int, str]]:
        """The values, NaN at gaps and infinite at bad cells, and by position their units."""
        if self.decimal is None:
            self._settle(cells, lines, ahead)
        values, found = read_numbers(cells, self.decimal), {}
        if len(declined := np.flatnonzero(np.isinf(values))):
            codes, rest = distinct_texts(cells.take(declined))
            numbers, suffixes = zip(*map(self._read, rest), strict=True)
            values[declined] = np.array(numbers)[codes]
            if any(suffixes):
                pairs = zip(declined.tolist(), codes.tolist(), strict=True)
                found = {at: suffixes[code] for at, code in pairs if suffixes[code]}
        for gap in gap_numbers(word.replace(self.decimal or ".", ".") for word in self._gap_words):
            values[values == gap] = math.nan
        return values, found

    def complaint(self, cell: str) -> str:
        if possible_marks(cell):
            mark = f"this file's decimal {_MARK_NAMES[self.decimal or '.']}"
            return f"{quote(cell)} is not a number with {mark} (--decimal sets it)"
        advice = " (--gap-words makes it a gap)" * (not any(map(str.isdigit, cell)))
        return f"{quote(cell)} is not a number{advice}"

    def _read(self, cell: str) -> tuple[float, str | None]:
        if is_gap(cell) or cell.strip().lower() in self._gap_words:
            return math.nan, None
        text, unit = units.split(cell)
        if not (found := _GRAMMARS[self.decimal or "."].fullmatch(text := _plain(text))):
            return math.inf, None
        number = float(text.replace(found["group"] or " ", "").replace(",", "."))
        return (number if math.isfinite(number) else math.nan), unit or None

    def _settle(self, cells: Cells, lines: NDArray[np.int64], ahead: CellsAhead) -> None:
        """Choose the decimal mark, if one of these cells depends on it."""
        if not (marked := next(_marked([cells]), None)):
            return
        self.decimal = _commonest_mark([cells])
        line, cell = lines[marked[0]], marked[1]
        if not self.decimal and "." in cell and self._delimiter != ";":
            self.decimal = "."
            if self._delimiter != ",":
                self._note(
                    f"line {line}: read the point in {quote(cell)} as a decimal point; "
                    "if it groups thousands, give --decimal ,"
                )
        self.decimal = self.decimal or _commonest_mark(ahead())
        if not self.decimal:
            raise FqnError(
                f"line {line}: the mark in {quote(cell)} may be a decimal mark or group thousands, "
                "and no other value tells which: give --decimal . or --decimal ,"
            )


def _marked(blocks: Iterable[Cells]) -> Iterator[tuple[int, str, list[str]]]:
    """The numbers that have a mark: each one's place in its block, text and possible marks."""
    for cells in blocks:
        declined = np.flatnonzero(np.isinf(read_numbers(cells, None)))
        firsts = declined[distinct(cells.take(declined))[1]]
        for at, cell in zip(firsts, texts(cells.take(firsts)), strict=True):
            if _MARK.search(cell) and (marks := possible_marks(units.split(cell)[0])):
                yield at, cell, marks


def _commonest_mark(blocks: Iterable[Cells]) -> str | None:
    """In the first block that has numbers which only one mark fits."""
    for cells in blocks:
        sure = (marks[0] for _, _, marks in _marked([cells]) if len(marks) == 1)
        if votes := Counter(islice(sure, _VOTERS)):
            return votes.most_common(1)[0][0]
    return None
