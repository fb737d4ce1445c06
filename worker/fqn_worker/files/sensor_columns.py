"""Which columns name the sensor. Names suggest them, and times and values have the last word."""

import numpy as np
from numpy.typing import NDArray

from fqn_worker.errors import FqnError
from fqn_worker.files import column_names
from fqn_worker.files.cell_types import CellType
from fqn_worker.files.sample import Sample

Floats = NDArray[np.float64]

_ENOUGH_ROWS = 10


def by_series(sample: Sample, key: list[int]) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """The rows, series after series, and whether each is followed by one of its own series."""
    codes = sample.codes(key)
    order = np.argsort(codes, kind="stable")
    return order, np.diff(codes[order]) == 0


def usual_step(sample: Sample, key: list[int], times: Floats) -> int:
    order, same = by_series(sample, key)
    steps = np.diff(times[order])[same]
    return int(np.median(steps)) if len(steps := steps[np.abs(steps) > 0]) else 0


def repeats(sample: Sample, key: list[int], times: Floats) -> int:
    """How many rows have a time that their series has already passed."""
    timed = np.isfinite(times)
    codes, ranks = sample.codes(key)[timed], np.unique(times[timed], return_inverse=True)[1]
    order = np.argsort(codes, kind="stable")
    runs = [(codes * 2 * len(ranks) + sign * ranks)[order] for sign in (1, -1)]
    return min(int((run[1:] <= np.maximum.accumulate(run)[:-1]).sum()) for run in runs)


def named_sensor(sample: Sample) -> list[int]:
    """A column of measurements may be headed `channel`, and an `id` may only number the rows."""
    for usual in (column_names.SENSOR, column_names.OTHER_SENSOR):
        named = [c for c in sample.named(usual) if not sample.holds_fractions(c)]
        if found := [c for c in named if not sample.counts_rows(c)]:
            break
    if start := sample.named("measurement"):  # InfluxDB's tags follow it.
        found += [c for c in sample.of_type(CellType.TEXT) if c > start[0] and c not in found]
    return sorted(found + [c for c in sample.named("tags") if found and c not in found])


def choose_sensor(sample: Sample, key: list[int], times: Floats | None) -> list[int]:
    """Adds to the `key` that names suggest."""
    remarks = sample.named(column_names.REMARK, column_names.VALUE, column_names.TIME)
    free = [c for c in sample.free if c not in key and c not in remarks]
    count = len(sample.rows)
    texts = [c for c in free if sample.types[c] == CellType.TEXT]
    if times is not None:
        ids = [c for c in sample.named("id") if c in free and sample.counts_rows(c)]
        ids *= not key and len(set(times.tolist())) * 2 <= count
        numbers = sample.of_type(CellType.NUMBER)
        codes = [c for c in numbers if c in free and not sample.holds_fractions(c)]
        codes = [c for c in codes if sample.variety(c) * 5 <= count] * (len(numbers) > 1)
        names = [c for c in texts if not sample.counts_rows(c)]
        for candidates in (names, names + codes, names + ids):
            if needed := _needed(sample, key, candidates, times, strict=candidates != names):
                return sorted(key + needed)
    # No time is repeated: one series, or several that never report at the same moment.
    few = [c for c in texts if not sample.counts_rows(c)] or texts * (times is None)
    varied = [c for c in few if sample.variety(c) > 1]
    if count >= _ENOUGH_ROWS:  # Remarks, or times in a form that is not known.
        unique = [c for c in varied if sample.variety(c) == count]
        unique = [c for c in unique if sample.is_whole or " " in sample.cells[c][0]]
        varied = [c for c in varied if c not in unique]
    if count >= _ENOUGH_ROWS and (times is not None or key or len(varied) > 1):
        varied = [c for c in varied if _parts_series(sample, key, c, times)]
    if key:
        return sorted(key + varied * (count >= _ENOUGH_ROWS))
    steady = [c for c in few if sample.variety(c) == 1 and all(sample.cells[c])]
    if len(doubtful := varied or steady * (not sample.is_whole or len(steady) == 1)) > 1:
        raise FqnError(
            f"any of {sample.listed(doubtful)} may name the sensor: "
            "give --sensor COLUMN (repeat it to combine several), or --wide if none does"
        )
    return doubtful


def _needed(
    sample: Sample, key: list[int], candidates: list[int], times: Floats, *, strict: bool
) -> list[int]:
    """The fewest that stop times from repeating. With `strict`, hardly any may be left."""
    kept = [column for column in candidates if sample.variety(column) > 1][:20]
    left, before = repeats(sample, key + kept, times), repeats(sample, key, times)
    if before - left <= len(times) // 50 or left * (50 if strict else 2) > before:
        return []
    for column in sorted(kept, key=lambda c: (sample.variety(c), c), reverse=True):
        others = [other for other in kept if other != column]
        if repeats(sample, key + others, times) - left <= len(times) // 50:
            kept = others
    return kept


def _parts_series(sample: Sample, key: list[int], column: int, times: Floats | None) -> bool:
    """Whether values keep to this column's names, and do not just run on as the name changes."""
    if sample.variety(column) * 2 > len(sample.rows):
        return False
    (order, same), (inner, within) = by_series(sample, key), by_series(sample, [*key, column])
    changes = same & (np.diff(sample.codes([column])[order]) != 0)
    ratios = []
    measured = [c for c in sample.of_type(CellType.NUMBER) if not sample.counts_rows(c)]
    for numbers in map(sample.numbers, [c for c in measured if sample.variety(c) > 1][:5]):
        across, along = np.diff(numbers[order])[changes], np.diff(numbers[inner])[within]
        across, along = (np.sort(np.abs(steps[np.isfinite(steps)])) for steps in (across, along))
        if len(across) and len(along):
            usual = along[: len(along) * 9 // 10 + 1].mean()
            ratios.append((across[(len(across) - 1) // 2] + 1e-100) / (usual + 1e-100))
    ratio = float(np.median(ratios)) if ratios else 1
    alternates = changes.sum() >= 0.3 * same.sum() > 0
    if key or ratio > 3 or not (alternates and ratio > 0.6):
        return bool(ratio > 3 and (alternates or not key))
    if times is None:
        return True
    # The values do not tell. A word that comes by chance breaks a steady series into ragged ones.
    whole, parts = _steadiness(np.diff(times)), _steadiness(np.diff(times[inner])[within])
    return whole < 0.7 or parts > whole - 0.2


def _steadiness(steps: Floats) -> float:
    """The share of the steps that are near the usual one."""
    if not len(steps := np.abs(steps[np.isfinite(steps)])):
        return 0
    return float((np.abs(steps - np.median(steps)) <= 0.3 * np.median(steps)).mean())
