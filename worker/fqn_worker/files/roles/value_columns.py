"""Which columns hold readings."""

from fnmatch import fnmatchcase

import numpy as np

from fqn_worker.files.cells.cell_types import CellType
from fqn_worker.files.roles import column_names as names
from fqn_worker.files.roles.column import Column, Floats
from fqn_worker.files.roles.sample import ENOUGH_ROWS, Sample, Split
from fqn_worker.files.roles.time_columns import COMPACT, EPOCH


def numeric(sample: Sample, tested: list[Column]) -> list[Column]:
    """Those that may, going by their names and types. Conditions test the `tested` ones."""
    likely = [column for column in _of_numbers(sample) if not column.is_named(names.REMARK)]
    untested = [column for column in likely if column not in tested]
    return sample.named(names.SOLE_VALUE) or untested or likely or sample.named(names.VALUE)


def like(sample: Sample, patterns: list[str]) -> list[Column]:
    found = _of_numbers(sample)
    return [c for c in found if any(fnmatchcase(c.title.lower(), p.lower()) for p in patterns)]


def measured(
    sample: Sample, found: list[Column], sensor: list[Column], when: Floats | None
) -> list[Column]:
    """Without those whose numbers show that they do not, unless that leaves none."""
    if len(sample) < ENOUGH_ROWS:
        return found
    series = Split(sample, sensor)
    return [column for column in found if _is_measured(sample, column, series, when)] or found


def _of_numbers(sample: Sample) -> list[Column]:
    return [c for c in sample.of_type(CellType.NUMBER, CellType.EMPTY) if not c.counts_rows]


def _is_measured(sample: Sample, column: Column, series: Split, when: Floats | None) -> bool:
    steps = series.steps(column.numbers)
    rises, falls, few = int((steps > 0).sum()), int((steps < 0).sum()), len(steps) / 10
    if column.is_named(names.SURE_TIME) or column.matches(COMPACT) or _is_epoch(column, when):
        return min(rises, falls) > few
    if column.is_named(names.LABEL) and column.variety:
        return rises + falls > few
    if column.holds_integers and (column.is_named(names.CALENDAR) or _numbers_rows(sample, column)):
        return False
    return column.variety > 1 or not sample.is_whole


def _is_epoch(column: Column, when: Floats | None) -> bool:
    """A counter of that size is seldom within months of the rows' times, in whatever unit."""
    if when is None or not column.matches(EPOCH):
        return False
    with np.errstate(all="ignore"):
        thousands = np.log10(column.numbers / when) / 3
        return bool((np.abs(thousands - thousands.round()) < 1e-3).any())


def _numbers_rows(sample: Sample, column: Column) -> bool:
    """Under any name, if it counts up by one in front of the time."""
    if column.position or CellType.DATE not in (other.type for other in sample.columns[1:2]):
        return False
    return bool(column.is_unique and (np.diff(column.numbers) == 1).mean() > 0.9)
