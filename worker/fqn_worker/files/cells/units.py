"""Units, in a row of their own or after a number."""

import re

_KNOWN = (
    r"(?i)[°º]\s?[cfk]?|[℃℉%‰]|%\s?r?h|deg\s?[cft]?|celsius|fahrenheit|[cfk]|pp[mb]|psi|rpm|lu?x"
    r"|dbm?|[nkmghµμ]?(pa|bar|va?|a|wh?|hz|g|l|m|s)|cm|min|h|utc|[kmgt]?i?b(/s)?|mph|ft"
    r"|(mm|m|km|l|m3|m³)/(s|min|h)|[µμum]g/m[3³]"
)
_CURRENCIES = "$€£¥"
_PRICE = re.compile(rf"(-?)([{_CURRENCIES}]) ?(-?[\d.,]+)")
_QUANTITY = re.compile(r"(.*\d)\s?(?![eE][-+]?\d)((?:[^\W\d_]|[°%‰℃℉$€£¥])[^\s,.]{0,11})")
_PREFIXES = {"": 1, "n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "h": 100, "k": 1e3}
_PREFIXES |= {"K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "Mil": 1e6, "Bil": 1e9}
_PREFIXES |= {"Ki": 2**10, "Mi": 2**20, "Gi": 2**30, "Ti": 2**40}
_SECONDS = {"min": 60, "mins": 60, "hour": 3600, "hours": 3600, "day": 86400, "days": 86400}


def is_unit(cell: str) -> bool:
    return bool(re.fullmatch(rf"{_KNOWN}|\[.*\]|\(.*\)|-", cell))


def split(cell: str) -> tuple[str, str]:
    """The number and the unit, which may be empty."""
    if found := _PRICE.fullmatch(cell):
        return found[1] + found[3], found[2]
    found = _QUANTITY.fullmatch(cell) if len(cell) < 60 else None
    return (found[1], found[2]) if found else (cell, "")


def is_quantity(cell: str) -> bool:
    """`21.5 MiB` is one. `2 North` and `1A` are names."""
    number, unit = split(cell)
    if not unit or not re.fullmatch(r"[-+\u2212]?[\d.,]+", number):
        return False
    if unit in _CURRENCIES:
        return True
    if not number.isdecimal():
        return cell != number + unit or is_unit(unit)
    return is_unit(unit) and (cell != number + unit or unit[0] in "°℃%")


def are_usual(cells: list[str]) -> bool:
    """Most cells have one, or the large ones have a dashboard's `K` or `Mil`."""
    found = [unit for number, unit in map(split, cells) if re.match(r"[-+\d]", number)]
    scaled = sum(bool(unit and factor(unit, "")) for unit in found)
    return sum(map(bool, found)) * 3 > len(found) or scaled > 1


def factor(unit: str, wanted: str) -> float | None:
    """Dashboards scale each cell by itself: from `1.2 s` to `ms` is 1000."""
    have, want = _sizes(unit), _sizes(wanted)
    base = min(have.keys() & want.keys(), key=len, default=None)
    return None if base is None else have[base] / want[base]


def _sizes(unit: str) -> dict[str, float]:
    if unit in _SECONDS:
        return {"s": _SECONDS[unit]}
    sizes = {unit[len(p) :]: size for p, size in _PREFIXES.items() if unit.startswith(p)}
    if unit not in ("", "k", "K", "Mil", "Bil"):  # A lone m is no prefix.
        sizes.pop("", None)
    return sizes
