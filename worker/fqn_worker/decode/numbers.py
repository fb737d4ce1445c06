"""Values as producers write them, to floats. Whatever is not finite is a gap."""

import math
from collections.abc import Iterable
from decimal import Decimal

GAP = math.nan

_LONGEST_TEXT = 1100  # The exact decimal form of any double is shorter.


class Numeral(str):
    """A JSON number with a fraction or an exponent, kept as text so that a time loses no digit."""

    __slots__ = ()


class Numbers:
    """Reads numbers, given the words that stand for a missing one."""

    def __init__(self, gap_words: Iterable[str]) -> None:
        self._gap_words = frozenset({"", *(word.strip().lower() for word in gap_words)})

    def read(self, value: object) -> float | None:
        """A float, which is not finite for a gap; None if this is no number."""
        if type(value) is Numeral:
            return float(value) if len(value) <= _LONGEST_TEXT else None
        if type(value) is float:
            return value
        if type(value) is int:
            try:
                return float(value)
            except OverflowError:
                return GAP
        if isinstance(value, str):
            return self._from_text(value)
        if isinstance(value, bytes):
            return self._from_text(value.decode(errors="replace"))
        if isinstance(value, Decimal):
            return float(value) if value.is_finite() else GAP
        return GAP if value is None else None

    def _from_text(self, text: str) -> float | None:
        if len(text) > _LONGEST_TEXT:
            return None
        # float() would also take 1_000, and the digits of other scripts.
        if text.isascii() and "_" not in text:
            try:
                return float(text)
            except ValueError:
                pass
        return GAP if text.strip().lower() in self._gap_words else None
