"""What reading a file gives: readings by line, the rows that failed, and what was assumed."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.readings import Readings, Skip

Note = Callable[[str], None]
"""Receives one line for each thing that the reader assumed or left out."""

_QUOTE_CHARS = 60


@dataclass(frozen=True, slots=True)
class BadRow:
    """A row that cannot be read."""

    line: int
    detail: str
    place: str = ""
    """Where it is, if that is no line of a file."""
    partial: bool = False
    """Whether only a cell was lost, and the row gave other readings."""


@dataclass(frozen=True, slots=True)
class FileBatch:
    """Consecutive rows of a file."""

    readings: Readings
    lines: NDArray[np.int64]
    """The line on which each row starts, from 1. `readings.records` indexes it."""
    gaps: dict[bytes | None, int]
    """By sensor; under None where the row does not tell which."""
    bad_rows: list[BadRow]
    skipped: Counter[Skip] = field(default_factory=Counter)


def quote(text: str) -> str:
    """The start of a user's text, safe to put in a message."""
    return repr(text[:_QUOTE_CHARS]) + ("..." if len(text) > _QUOTE_CHARS else "")
