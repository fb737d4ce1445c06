"""What users pass for values and times, as the columns that the kernel takes."""

import sys
from datetime import UTC, datetime, tzinfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fqn_worker.datatypes.rule import Rule


def chunk_length(rule: Rule) -> int:
    """Readings a C call. Bounds the working memory, and lets Ctrl-C in between calls."""
    return min(2**13, 2**24 // rule.half_window)


def tested_positions(valid: NDArray[np.intp], rule: Rule) -> NDArray[np.intp]:
    """Of the positions of a series' valid values, the one that each full window tests."""
    w = rule.half_window
    return valid[w:-w] if rule.mode == "centered" else valid[2 * w :]


def is_a(x: object, library: str, kind: str) -> bool:
    """Imports nothing: there is no object of a library that is not loaded."""
    return isinstance(x, getattr(sys.modules.get(library), kind, ()))


def as_series(x: ArrayLike, single_ok: bool = False) -> NDArray[np.float64]:
    """`x` as float64, with NaN for what is missing."""
    array = np.asanyarray(x)
    if array.ndim != 1 and not (single_ok and array.ndim == 0):
        seen = f"shape {array.shape}" if array.ndim else f"a single {type(x).__name__}"
        raise ValueError(f"values must be a one-dimensional array or sequence, not {seen}")
    if array.dtype.kind not in "biufO":
        raise TypeError(f"values must be real numbers, not {array.dtype.name}")
    if array.dtype.kind == "O" and any(isinstance(item, str | bytes) for item in array.flat):
        raise TypeError("values must be real numbers, not strings")  # numpy would parse them
    if array.dtype.kind == "O" and (pandas := sys.modules.get("pandas")):
        array = np.where(pandas.isna(array), np.nan, np.ma.filled(array, np.nan))  # For pd.NA.
    try:
        series = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"values must be real numbers that fit float64: {error}") from None
    if type(series) is not np.ndarray:
        series = np.asarray(np.ma.filled(series, np.nan))
    return series.reshape(-1)


def own_times(x: object) -> ArrayLike | None:
    """A pandas series' index, if it holds times."""
    index = getattr(x, "index", None)
    return index if getattr(getattr(index, "dtype", None), "kind", None) == "M" else None


def own_zone(times: object) -> tzinfo | None:
    """The zone of pandas times that have one."""
    return getattr(getattr(times, "dtype", None), "tz", None)


def as_times(times: ArrayLike, length: int) -> NDArray[np.int64]:
    """Nanoseconds since the epoch; NaT and None become NO_TIME."""
    array = np.asarray(times, "datetime64[us]" if own_zone(times) else None)
    if array.shape != (length,):
        raise ValueError(f"times must be one for each of the {length} values, not {array.shape}")
    if array.dtype.kind == "O" and all(t is None or isinstance(t, datetime) for t in array):
        naive = [t.astimezone(UTC).replace(tzinfo=None) if t and t.tzinfo else t for t in array]
        array = np.array([t if t == t else None for t in naive], "datetime64[us]")
    if array.dtype.kind != "M" and length:
        raise TypeError(
            f"times must be datetime64 or datetimes, not {array.dtype.name}: "
            "for epoch seconds, pass times.astype('datetime64[s]')"
        )
    years = array.astype("datetime64[Y]")
    if ((years < np.datetime64("1678")) | (years > np.datetime64("2261"))).any():
        raise ValueError("times must lie between the years 1678 and 2261")
    return array.astype("datetime64[ns]").view(np.int64)
