"""What the library returns: arrays of one length, by name."""

from dataclasses import dataclass, fields
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import NDArray

from fqn_worker.library.labels import Labels


@dataclass(frozen=True, slots=True, eq=False)
class Columns(dict[str, Any]):
    """Behaves like a data frame: `len` counts rows, and a column's name is its key.

    It is a dict since only of a dict does `pd.DataFrame` keep names and types when it has no rows.
    """

    def __post_init__(self) -> None:
        columns = ((field.name, getattr(self, field.name)) for field in fields(self))
        dict.update(self, {name: column for name, column in columns if column is not None})

    def __len__(self) -> int:
        return len(next(iter(self.values())))

    def __repr__(self) -> str:
        columns = ", ".join(f"{name}={column!r}" for name, column in self.items())
        return f"{type(self).__name__}({columns})"

    def __reduce__(self) -> tuple[type[Self], tuple[Any, ...]]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError(f"a {type(self).__name__} cannot be changed: make a dict or a frame of it")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse
    __eq__, __ne__ = object.__eq__, object.__ne__
    __hash__ = object.__hash__  # type: ignore[assignment]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Detection(Columns):
    """Outliers as columns, in the order of their positions. `pd.DataFrame` takes it.

    index: the position among all the values given, skipped ones included.
    value: the outlier.
    median: the median of the window that it was tested in.
    qn: that window's Qn.
    scale: Qn after the tie rule and `min_scale`.
    score: |value - median| / scale; NaN when the scale is 0.
    label: for a pandas series, its labels at `index`; else None.
    """

    index: NDArray[np.int64]
    value: NDArray[np.float64]
    median: NDArray[np.float64]
    qn: NDArray[np.float64]
    scale: NDArray[np.float64]
    score: NDArray[np.float64]
    label: Labels | None = None


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Rolling(Columns):
    """A row for each position, with NaN where it has no window. `pd.DataFrame` takes it.

    median: the median of its window.
    qn: that window's Qn.
    label: for a pandas series, its index; else None.
    """

    median: NDArray[np.float64]
    qn: NDArray[np.float64]
    label: Labels | None = None


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Alerts(Columns):
    """Alerts as columns, in the order of their opening, each as it stood at the series' end.

    `pd.DataFrame` takes it.

    index: the position in `x` of the reading that opened it; for a silence, the last one before.
    value: that reading.
    reason: what was most unfamiliar when it opened.
    score: that of its latest record: the highest, once it has ended.
    severity: "warning" or "critical".
    median: the median of the window that ends with that reading.
    scale: that window's Qn, after the tie rule and `min_scale`.
    end: the position of the first familiar reading after it; -1 if it is still open.
    peak: the reading with the highest score; NaN for a silence, or if it is still open.
    readings: how many were unfamiliar; -1 if it is still open.
    label: for a pandas series, its labels at `index`; else None.
    end_label: the same at `end`; missing if it is still open.
    """

    index: NDArray[np.int64]
    value: NDArray[np.float64]
    reason: NDArray[np.str_]
    score: NDArray[np.float64]
    severity: NDArray[np.str_]
    median: NDArray[np.float64]
    scale: NDArray[np.float64]
    end: NDArray[np.int64]
    peak: NDArray[np.float64]
    readings: NDArray[np.int64]
    label: Labels | None = None
    end_label: Labels | None = None
