"""Arrays, series and frames, taken apart into columns and put together again as they were.

pandas and polars are never imported here: whoever passes one of their objects has done that.
"""

import sys
from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fqn_worker.library.arrays import as_series, is_a

_NUMBER_OBJECTS = ("integer", "floating", "mixed-integer-float", "decimal")
"""What pandas calls a column of objects that are all numbers or missing."""


class Container(Protocol):
    """Its columns are of its own library's type. Nothing here changes what it was made from."""

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns; a series has one column."""

    def numeric_columns(self) -> Iterator[tuple[int, Any]]:
        """Each with its place. Only a frame leaves any out."""

    def taken(self, column: Any, rows: NDArray[np.intp]) -> Any:
        """The values at these rows, under the column's own name and labels."""

    def blanked(self, column: Any, where: NDArray[np.bool_]) -> Any:
        """With NaN there, in a type that does not depend on `where`."""

    def with_columns(self, columns: Mapping[int, Any]) -> Any:
        """A copy, with these in place of the numeric columns."""

    def like(self, table: NDArray[np.int8]) -> Any:
        """An array of this shape as the same kind of thing, with the same names and labels."""


def container_of(x: object) -> Container:
    if is_a(x, "polars", "LazyFrame"):
        raise TypeError("values must be in memory, not in a LazyFrame: call its collect() first")
    for library, container in (("pandas", _Pandas), ("polars", _Polars)):
        if is_a(x, library, "Series") or is_a(x, library, "DataFrame"):
            return container(x)
    return _Array(x)


class _Array:
    def __init__(self, x: object) -> None:
        array = np.asanyarray(x)
        if array.ndim not in (1, 2):
            seen = f"shape {array.shape}" if array.ndim else f"a single {type(x).__name__}"
            raise ValueError(f"values must be a series, a frame or a 2-D array, not {seen}")
        if array.dtype.kind == "O" and not isinstance(x, np.ndarray):  # Such as a list with None.
            array = as_series(array.ravel()).reshape(array.shape)
        self._stack = np.ma.stack if np.ma.isMaskedArray(array) else np.stack
        self._array = array if np.ma.isMaskedArray(array) else np.asarray(array)
        self.shape = len(array), 1 if array.ndim == 1 else array.shape[1]

    def numeric_columns(self) -> Iterator[tuple[int, Any]]:
        return enumerate(self._array.reshape(self.shape).T)

    def taken(self, column: Any, rows: NDArray[np.intp]) -> Any:
        return column[rows]

    def blanked(self, column: Any, where: NDArray[np.bool_]) -> Any:
        blanked = column.astype(np.float64 if column.dtype.kind in "biu" else column.dtype)
        blanked[where] = np.nan
        return blanked

    def with_columns(self, columns: Mapping[int, Any]) -> Any:
        if self._array.ndim == 1:
            return columns[0]
        return self._stack(list(columns.values()), axis=1) if columns else self._array.copy()

    def like(self, table: NDArray[np.int8]) -> Any:
        return table.reshape(self._array.shape)


class _Pandas:
    def __init__(self, x: Any) -> None:
        self._pandas, self._x = sys.modules["pandas"], x
        self._is_frame = x.ndim == 2
        self.shape = len(x), x.shape[1] if self._is_frame else 1

    def numeric_columns(self) -> Iterator[tuple[int, Any]]:
        if not self._is_frame:
            return enumerate([self._x])
        columns = enumerate(column for _, column in self._x.items())
        return ((place, column) for place, column in columns if self._holds_numbers(column))

    def taken(self, column: Any, rows: NDArray[np.intp]) -> Any:
        taken = column.take(rows)
        taken.index = column.index
        return taken

    def blanked(self, column: Any, where: NDArray[np.bool_]) -> Any:
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biu":
            column = column.astype(np.float64)
        return column.mask(where)

    def with_columns(self, columns: Mapping[int, Any]) -> Any:
        if not self._is_frame:
            return columns[0]
        frame = self._x.copy()
        for place, column in columns.items():
            frame.isetitem(place, column)  # By place, since names may repeat.
        return frame

    def like(self, table: NDArray[np.int8]) -> Any:
        if self._is_frame:
            return self._pandas.DataFrame(table, index=self._x.index, columns=self._x.columns)
        return self._pandas.Series(table[:, 0], index=self._x.index, name=self._x.name)

    def _holds_numbers(self, column: Any) -> bool:
        types = self._pandas.api.types
        if types.is_object_dtype(column.dtype):
            return types.infer_dtype(column.dropna()) in _NUMBER_OBJECTS
        return bool(types.is_numeric_dtype(column.dtype)) and column.dtype.kind not in "bc"


class _Polars:
    def __init__(self, x: Any) -> None:
        self._polars, self._x = sys.modules["polars"], x
        self._is_frame = is_a(x, "polars", "DataFrame")
        self.shape = len(x), x.width if self._is_frame else 1

    def numeric_columns(self) -> Iterator[tuple[int, Any]]:
        if not self._is_frame:
            return enumerate([self._x])
        columns = enumerate(self._x.get_columns())
        return ((place, column) for place, column in columns if column.dtype.is_numeric())

    def taken(self, column: Any, rows: NDArray[np.intp]) -> Any:
        return column[rows]

    def blanked(self, column: Any, where: NDArray[np.bool_]) -> Any:
        blanked = column.clone() if column.dtype.is_float() else column.cast(self._polars.Float64)
        return blanked.scatter(np.flatnonzero(where), np.nan)

    def with_columns(self, columns: Mapping[int, Any]) -> Any:
        return self._x.with_columns(list(columns.values())) if self._is_frame else columns[0]

    def like(self, table: NDArray[np.int8]) -> Any:
        if self._is_frame:
            return self._polars.DataFrame(dict(zip(self._x.columns, table.T, strict=True)))
        return self._polars.Series(self._x.name, table[:, 0])
