"""`fqn.clean` against brute force, and on everything that it gives back as it came."""

from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import polars.testing
import pytest

import fqn_worker as fqn
from tests.support.brute import brute_judge
from tests.support.streams import STREAMS, stream

SPIKE = [1, 2, 3, 2, 90, 1, 3, 2, 1]
CLEAN = [1, 2, 3, 2, 3, 1, 3, 2, 1]
BLANK = [1, 2, 3, 2, np.nan, 1, 3, 2, 1]
MASK = [-1, -1, 0, 0, 1, 0, 0, -1, -1]
LABELS = pd.Index(list("zyxzyxzyx"), name="repeated")


@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.parametrize(
    "rule",
    [
        {"half_window": 6, "threshold": 1.0},
        {"half_window": 4, "mode": "trailing", "ties": "paper", "direction": "high"},
        {"half_window": 1, "threshold": 0.1, "min_scale": 0.5, "direction": "low"},
    ],
)
def test_against_brute_force(name, rule):
    x = stream(name, 200)
    x[::11], x[5::37] = np.nan, -np.inf
    before = x.tobytes()
    judged, flagged = brute_judge(x, **rule)
    mask = np.full(len(x), fqn.UNTESTED)
    mask[judged.index] = np.where(flagged, fqn.OUTLIER, fqn.INLIER)
    for replace, values in (("median", judged.median[flagged]), ("nan", np.nan)):
        expected = x.copy()
        expected[judged.index[flagged]] = values
        cleaned, found = fqn.clean(x, **rule, replace=replace, return_mask=True)
        np.testing.assert_array_equal(cleaned, expected, strict=True)
        np.testing.assert_array_equal(found, mask.astype(np.int8), strict=True)
    assert x.tobytes() == before


def test_a_flood_in_a_long_series():
    x = stream("heavy tail", 20_000)
    found, expected = fqn.detect(x), x.copy()
    expected[found.index] = found.median
    assert len(found) > 3000
    np.testing.assert_array_equal(fqn.clean(x), expected)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.uint8, np.int64, ">i2", object])
def test_an_array_keeps_its_type(dtype):
    x = np.array(SPIKE, dtype)
    x.flags.writeable = False
    np.testing.assert_array_equal(fqn.clean(x, 2), np.array(CLEAN, dtype), strict=True)
    wide = np.float64 if x.dtype.kind in "iu" else dtype
    assert fqn.clean(x, 2, replace="nan").dtype == fqn.clean(x, replace="nan").dtype == wide
    np.testing.assert_array_equal(fqn.clean(x, 2, replace="nan").astype(float), BLANK)
    assert not np.shares_memory(fqn.clean(x), x)


def test_whole_numbers_beyond_a_double_are_not_rounded():
    x = [2**63 - 1] * 4 + [0] + [2**63 - 1] * 4
    assert fqn.clean(np.array(x), 2).tolist() == [2**63 - 1] * 9


def test_a_list_becomes_an_array_with_nan_for_its_gaps():
    expected = np.array([np.nan, *CLEAN, np.nan])
    np.testing.assert_array_equal(fqn.clean([None, *SPIKE, pd.NA], 2), expected, strict=True)


@pytest.mark.parametrize("columns", [(), (1,), (3,)])
def test_a_masked_array_keeps_its_mask(columns):
    x = np.ma.masked_equal(np.multiply.outer([*SPIKE, -999], np.ones(columns, int)), -999)
    cleaned = fqn.clean(x, 2)
    assert cleaned.shape == x.shape
    assert cleaned.reshape(10, -1)[:, -1].tolist() == [*CLEAN, None]
    assert fqn.clean(x, 2, replace="nan").mask.tolist() == x.mask.tolist()


def test_two_dimensions_go_by_column():
    cleaned, mask = fqn.clean(np.column_stack([SPIKE, range(9)]), 2, return_mask=True)
    np.testing.assert_array_equal(cleaned, np.column_stack([CLEAN, range(9)]), strict=True)
    assert mask.T.tolist() == [MASK, [-1, -1, 0, 0, 0, 0, 0, -1, -1]]


@pytest.mark.parametrize(
    "x",
    [
        *map(np.zeros, [0, 1, 4, (0, 2), (9, 0)]),
        np.full(9, np.nan),
        pd.Series([], dtype=float),
        pd.DataFrame(),
        pd.DataFrame({"text": list("abcdefg")}),
        pl.Series([], dtype=pl.Int8),
        pl.DataFrame(),
        pl.DataFrame({"text": list("abcdefg")}),
    ],
)
@pytest.mark.parametrize("replace", ["median", "nan"])
def test_with_nothing_to_test_all_is_untested(x, replace):
    cleaned, mask = fqn.clean(x, 2, replace=replace, return_mask=True)
    assert type(cleaned) is type(mask) is type(x)
    assert cleaned is not x
    assert cleaned.shape == mask.shape == x.shape
    assert (np.asarray(mask) == fqn.UNTESTED).all()


@pytest.mark.parametrize(
    ("dtype", "blank"),
    [
        *((kept, kept) for kept in ("float64", "float32", "Int64", "Float32", "int8[pyarrow]")),
        ("int16", "float64"),
        ("Sparse[float]", "Sparse[float]"),
    ],
)
def test_a_pandas_series_keeps_its_index_name_and_type(dtype, blank):
    def series(values, dtype):
        return pd.Series(values, LABELS, name="°C").astype(dtype)

    x = series(SPIKE, dtype)
    cleaned, mask = fqn.clean(x, 2, return_mask=True)
    pd.testing.assert_series_equal(cleaned, series(CLEAN, dtype))
    pd.testing.assert_series_equal(mask, series(MASK, "int8"))
    pd.testing.assert_series_equal(fqn.clean(x, 2, replace="nan"), series(BLANK, blank))
    pd.testing.assert_series_equal(x, series(SPIKE, dtype))


def pandas_frame(values):
    columns = {
        "int": values,
        "text": list(map(str, SPIKE)),
        "nullable": pd.array([*values[:-1], pd.NA], "Float64"),
        "time": pd.to_datetime(SPIKE, unit="D", utc=True),
        "objects": np.array([*values[:-1], pd.NA], object),
        "flag": [value == 90 for value in SPIKE],
        "decimal": [Decimal(value) / 10 for value in values],
        "category": pd.Categorical(SPIKE),
        "span": pd.to_timedelta(SPIKE, unit="s"),
        "mixed": [*SPIKE[:-1], "off"],
    }
    frame = pd.DataFrame(columns, LABELS).rename(columns={"nullable": "int"})
    frame.attrs["site"] = "north"
    return frame.rename_axis(columns="sensor")


def test_a_pandas_frame_goes_by_column_and_keeps_all_else():
    x = pandas_frame(SPIKE)
    cleaned, mask = fqn.clean(x, 2, return_mask=True)
    pd.testing.assert_frame_equal(cleaned, pandas_frame(CLEAN), check_exact=True)
    assert cleaned.attrs == x.attrs
    assert cleaned["objects"].iloc[-1] is pd.NA
    assert mask.iloc[4].tolist() == [1, -1, 1, -1, 1, -1, 1, -1, -1, -1]
    assert mask.iloc[6].tolist() == [0, -1, -1, -1, -1, -1, 0, -1, -1, -1]
    assert (mask.index.equals(x.index), mask.columns.equals(x.columns)) == (True, True)
    gaps = fqn.clean(x, 2, replace="nan").isna().to_numpy()
    assert (gaps == (x.isna().to_numpy() | (mask.to_numpy() == fqn.OUTLIER))).all()
    cleaned.iloc[0, 1] = "changed"
    pd.testing.assert_frame_equal(x, pandas_frame(SPIKE))


@pytest.mark.parametrize(
    ("dtype", "blank"),
    [
        (pl.Float32, pl.Float32),
        (pl.Float64, pl.Float64),
        (pl.UInt8, pl.Float64),
        (pl.Decimal(9, 2), pl.Float64),
    ],
)
def test_a_polars_series_keeps_its_name_type_and_nulls(dtype, blank):
    def series(values, dtype):
        return pl.Series("°C", [None, *map(float, values)]).cast(dtype)

    x = series(SPIKE, dtype)
    cleaned, mask = fqn.clean(x, 2, return_mask=True)
    polars.testing.assert_series_equal(cleaned, series(CLEAN, dtype))
    polars.testing.assert_series_equal(mask, series(MASK, pl.Int8).fill_null(fqn.UNTESTED))
    polars.testing.assert_series_equal(fqn.clean(x, 2, replace="nan"), series(BLANK, blank))
    polars.testing.assert_series_equal(x, series(SPIKE, dtype))


def test_a_polars_frame_goes_by_column_and_keeps_all_else():
    def frame(values):
        others = {"text": list(map(str, SPIKE)), "day": [date(1900 + n, 1, 1) for n in SPIKE]}
        numbers = {"int": values, "^odd.*$": [value / 2 for value in values]}
        return pl.DataFrame({"flag": [value == 90 for value in SPIKE]} | numbers | others)

    x = frame(SPIKE)
    cleaned, mask = fqn.clean(x, 2, return_mask=True)
    assert (cleaned.schema, cleaned.rows()) == (x.schema, frame(CLEAN).rows())
    assert (mask.columns, mask.row(4)) == (x.columns, (-1, 1, 1, -1, -1))
    assert np.isnan(fqn.clean(x, 2, replace="nan").row(4)[1:3]).all()
    assert x.rows() == frame(SPIKE).rows()


@pytest.mark.parametrize(
    ("x", "given", "error", "words"),
    [
        (np.zeros((2, 2, 2)), {}, ValueError, r"2-D array, not shape \(2, 2, 2\)"),
        (4.0, {}, ValueError, "not a single float"),
        ({"a": SPIKE}, {}, ValueError, "not a single dict"),
        ([["1", "2"]], {}, TypeError, "real numbers, not str"),
        (pd.Series(["1", "2"]), {}, TypeError, "real numbers, not str"),
        (pl.Series(["1", "2"]), {}, TypeError, "real numbers, not str"),
        (pl.LazyFrame({"a": SPIKE}), {}, TypeError, r"collect\(\)"),
        (SPIKE, {"replace": "mean"}, ValueError, "replace must be 'median' or 'nan', not 'mean'"),
        (pd.DataFrame(), {"direction": "up"}, ValueError, "direction must be"),
    ],
)
def test_bad_arguments_are_named(x, given, error, words):
    with pytest.raises(error, match=words):
        fqn.clean(x, **given)
