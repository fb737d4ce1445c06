"""Which columns name the sensor. Names suggest them, and times and values have the last word."""

import statistics

import numpy as np

from fqn_worker.errors import FqnError
from fqn_worker.files.cells.cell_types import CellType
from fqn_worker.files.roles import column_names as names
from fqn_worker.files.roles.column import Column, Floats
from fqn_worker.files.roles.sample import ENOUGH_ROWS, Sample, Split, listed

_MOST_CANDIDATES, _MOST_OTHERS = 20, 3


def named_sensor(sample: Sample) -> list[Column]:
    """Those whose names say so."""
    found = _usable(sample, names.SENSOR) or _usable(sample, names.OTHER_SENSOR)
    if start := sample.named("measurement"):  # InfluxDB's tags follow it.
        found += [c for c in sample.of_type(CellType.TEXT) if c > start[0]]
    return sorted({*found, *sample.named("tags")}) if found else []


def choose_sensor(sample: Sample, key: list[Column], times: Floats | None) -> list[Column]:
    """Adds to the `key` the columns that the data calls for."""
    free = [c for c in sample.free if not c.is_named(names.REMARK, names.VALUE, names.TIME)]
    free = [c for c in free if c not in key]
    if times is not None and (needed := _against_repeats(sample, key, free, times)):
        return sorted(key + needed)
    # No time is repeated: one series, or several that never report at the same moment.
    texts = [c for c in free if c.type is CellType.TEXT]
    few = [c for c in texts if not c.counts_rows] or (texts if times is None else [])
    if len(sample) >= ENOUGH_ROWS:
        varied = _dividing(sample, key, few + list(filter(_is_identifier, free)), times)
    else:
        varied = [] if key else [c for c in few if c.variety > 1]
    return sorted(key + varied) if key else _sole(sample, varied, few)


def _usable(sample: Sample, usual: str) -> list[Column]:
    """A column of measurements may be headed `channel`, an `id` may only number the rows, and a
    logger may give its serial number in the first row alone."""
    found = [c for c in sample.named(usual) if not c.holds_fractions and not c.counts_rows]
    if len(sample) >= ENOUGH_ROWS and all(c.filled == 1 for c in found):
        sample.claim(found)
        return []
    return found


def _is_identifier(column: Column) -> bool:
    return column.holds_integers and column.is_named(names.IDENTIFIER) and not column.is_unique


def _sole(sample: Sample, varied: list[Column], texts: list[Column]) -> list[Column]:
    steady = [c for c in texts if c.variety == 1 and c.filled == len(sample)]
    if sample.is_whole and len(steady) > 1:
        steady = []  # Whichever it is, there is one series.
    if len(found := varied or steady) > 1:
        raise FqnError(
            f"any of {listed(found)} may name the sensor: "
            "give --sensor COLUMN (repeat it to combine several), or --wide if none does"
        )
    return found


def _against_repeats(
    sample: Sample, key: list[Column], free: list[Column], times: Floats
) -> list[Column]:
    """Columns of text are tried first. Numbers and ids must leave hardly any time repeated."""
    texts = [c for c in free if c.type is CellType.TEXT and not c.counts_rows]
    if needed := _fewest(sample, key, texts, times, leaving=1 / 2):
        return needed
    # Rounded measurements could end repeats too, but have far more values than a time has rows.
    most = len(sample) / 5
    most_fractions = min(most, 2 * len(sample) / len(np.unique(times)))
    numbers = [c for c in free if c.type is CellType.NUMBER]
    codes = [c for c in numbers if c.variety <= (most_fractions if c.holds_fractions else most)]
    if codes and len(sample.of_type(CellType.NUMBER)) > 1:
        needed = _fewest(sample, key, texts + codes, times, leaving=1 / 50)
    if needed or key or len(np.unique(times)) * 2 > len(sample):
        return needed
    ids = [c for c in free if c.is_named("id") and c.counts_rows]
    return _fewest(sample, key, texts + ids, times, leaving=1 / 50)


def _fewest(
    sample: Sample, key: list[Column], candidates: list[Column], times: Floats, leaving: float
) -> list[Column]:
    """The fewest that stop times from repeating, if they leave at most this share of repeats."""

    def repeats(columns: list[Column]) -> int:
        return Split(sample, key + columns).repeats(times)

    kept = [column for column in candidates if column.variety > 1][:_MOST_CANDIDATES]
    left, before, few = repeats(kept), repeats([]), len(times) // 50
    if before - left <= few or left > before * leaving:
        return []
    for column in sorted(kept, key=lambda c: (c.variety, c.position), reverse=True):
        others = [other for other in kept if other is not column]
        if repeats(others) - left <= few:
            kept = others
    return kept


def _dividing(
    sample: Sample, key: list[Column], candidates: list[Column], times: Floats | None
) -> list[Column]:
    # A cell of its own in each row is a remark, or a time in a form that is not known.
    remarks = [c for c in candidates if c.is_unique and (sample.is_whole or " " in c.cells[0])]
    varied = [c for c in candidates if c.variety > 1 and c not in remarks][:_MOST_CANDIDATES]
    if times is None and not key and [c.type for c in varied] == [CellType.TEXT]:
        return varied

    def divides(column: Column) -> bool:
        """Alone or beside the others, whose jumps may hide its own."""
        others = [other for other in varied if other is not column]
        keys = [key, key + others] if 0 < len(others) <= _MOST_OTHERS else [key]
        return any(_parts_series(sample, each, column, times) for each in keys)

    found = list(filter(divides, varied))
    return [c for c in found if c.type is CellType.TEXT] or found[:1]


def _parts_series(sample: Sample, key: list[Column], column: Column, times: Floats | None) -> bool:
    """Whether values keep to this column's names, and do not just run on as the name changes."""
    if column.variety * 2 > len(sample):
        return False
    whole, parts = Split(sample, key), Split(sample, [*key, column])
    changes = whole.steps(parts.codes.astype(float)) != 0
    alternates = changes.sum() >= 0.3 * len(changes) > 0
    measured = [c for c in sample.of_type(CellType.NUMBER) if c.variety > 1 and c is not column]
    jumps = [
        _jump(whole.steps(c.numbers)[changes], parts.steps(c.numbers))
        for c in [c for c in measured if not c.counts_rows][:5]
    ]
    jump = statistics.median_low(list(filter(None, jumps)) or [1])
    if jump > 3 + 6 / max(changes.sum(), 1):  # A few changes may meet large steps by chance.
        return bool(alternates or not key)
    if not alternates or jump <= 0.6:
        return False
    if times is None:
        return not key and column.type is CellType.TEXT
    # The values do not tell. A word that comes by chance breaks a steady series into ragged ones.
    before, after = _steadiness(whole.steps(times)), _steadiness(parts.steps(times))
    if key or column.type is not CellType.TEXT:
        return after > before + 0.3
    return before < 0.7 or after > before - 0.2


def _jump(across: Floats, along: Floats) -> float | None:
    """How many usual steps along a series the values move, where its name changes."""
    across, along = (np.sort(np.abs(steps[np.isfinite(steps)])) for steps in (across, along))
    if not len(across) or not len(along):
        return None
    usual = along[: len(along) * 9 // 10 + 1].mean()
    return float((across[(len(across) - 1) // 2] + 1e-100) / (usual + 1e-100))


def _steadiness(steps: Floats) -> float:
    """The share of the steps that are near the usual one."""
    if not len(steps := np.abs(steps[np.isfinite(steps)])):
        return 0
    return float((np.abs(steps - np.median(steps)) <= 0.3 * np.median(steps)).mean())
