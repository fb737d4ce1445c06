"""Values as producers write them, to floats. Whatever is not finite is a gap."""

import math
import struct
from collections.abc import Iterable
from decimal import Decimal

from fqn_worker.decode.decimals import EncodedDecimal, variable_scale

GAP = math.nan

_LONGEST_TEXT = 1100  # The exact decimal form of any double is shorter.


class Numeral(str):
    """A JSON number with a fraction or an exponent, kept as text so that a time loses no digit."""

    __slots__ = ()


class Numbers:
    """Reads numbers, given the words that stand for a missing one. See also `gap_numbers`."""

    def __init__(self, words: Iterable[str]) -> None:
        self._gap_words = gap_words(words)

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
        if type(value) is EncodedDecimal:
            return float(value.number)
        if isinstance(value, str):
            return self._from_text(value)
        if isinstance(value, bytes):
            return self._from_text(value.decode(errors="replace"))
        if isinstance(value, Decimal):
            return float(value) if value.is_finite() else GAP
        if type(value) is dict and (number := variable_scale(value)) is not None:
            return float(number)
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


def exact_number(text: str) -> int | float | None:
    """The finite number that text spells. An integer keeps all its digits."""
    if len(text) <= _LONGEST_TEXT and text.isascii() and "_" not in text:
        try:
            if math.isfinite(number := float(text)):
                return int(text) if text.strip().lstrip("+-").isdecimal() else number
        except ValueError:
            pass
    return None


def with_singles(numbers: Iterable[int | float | None]) -> frozenset[int | float]:
    """The numbers, and what a 32-bit float makes of those such as -999.9 and 9.9e37."""
    given = {number for number in numbers if number is not None}
    inexact = [n for n in given if (n % 1 or abs(n) > 2**64) and 1e-37 < abs(n) < 3.40282356e38]
    return frozenset(given | {struct.unpack("f", struct.pack("f", n))[0] for n in inexact})


def gap_words(given: Iterable[str]) -> frozenset[str]:
    """As stripped text in lower case is compared with them."""
    return frozenset({"", *(word.strip().lower() for word in given)})


def gap_numbers(words: Iterable[str]) -> tuple[float, ...]:
    """The values that stand for a missing one, however a record spells them."""
    return tuple(sorted(map(float, with_singles(map(exact_number, words)))))
