"""The public functions, as a user calls them."""

import array
import doctest
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fqn_worker as fqn
from fqn_worker.datatypes.rule import MAX_HALF_WINDOW
from tests.support.brute import brute_detect, brute_qn, brute_rolling, factor
from tests.support.streams import assert_same_bits, assert_same_outliers, cuts, joined, stream

SPIKE = [1, 2, 3, 2, 90, 1, 3, 2, 1]


def with_gaps(length):
    rng = np.random.default_rng(1)
    x = stream("heavy tail", length)
    x[rng.integers(0, length, length // 6)] = rng.choice([np.nan, np.inf, -np.inf], length // 6)
    return x


def test_a_worked_example():
    found = fqn.detect(SPIKE, half_window=2)
    # The window is 3, 2, 90, 1, 3. Its three smallest distances are 0, 1 and 1.
    assert (found.index.tolist(), found.value.tolist(), found.median.tolist()) == ([4], [90], [3])
    assert found.qn.tolist() == found.scale.tolist() == [0.844 * 2.2219]
    assert found.score.tolist() == [87 / (0.844 * 2.2219)]


def test_a_lone_spike_does_not_set_its_own_scale():
    found = fqn.detect([5, 5, 5, 9, 5, 5, 5], half_window=3)
    assert (found.index.tolist(), found.scale.tolist()) == ([3], [0.0])
    assert np.isnan(found.score[0])


def test_one_step_of_a_quantised_sensor_is_an_outlier_only_to_the_paper():
    x = [5, 6, 5, 6, 5, 5, 5]
    assert len(fqn.detect(x, half_window=3)) == 0
    assert fqn.detect(x, half_window=3, ties="paper").index.tolist() == [3]
    assert len(fqn.detect(x, half_window=3, ties="paper", min_scale=0.5)) == 0


def test_only_the_trailing_mode_sees_a_level_shift():
    x = np.sin(np.arange(200.0)) + 50 * (np.arange(200) >= 100)
    assert len(fqn.detect(x, half_window=20)) == 0
    assert fqn.detect(x, half_window=20, mode="trailing").index[0] == 100


@pytest.mark.parametrize("mode", ["centered", "trailing"])
def test_positions_refer_to_the_callers_array(mode):
    x = with_gaps(20_000)  # several C calls
    found = fqn.detect(x, half_window=6, mode=mode)
    assert_same_outliers(found, brute_detect(x, 6, mode=mode))
    assert_same_bits(x[found.index], found.value)


@pytest.mark.parametrize("method", ["fast", "paper"])
@pytest.mark.parametrize("mode", ["centered", "trailing"])
def test_rolling_has_the_tested_window_and_nan_where_there_is_none(method, mode):
    x = with_gaps(12_000)
    found, (median, qn) = fqn.rolling(x, 6, method, mode=mode), brute_rolling(x, 6, mode)
    assert_same_bits(found.median, median)
    assert_same_bits(found.qn, qn)


@pytest.mark.parametrize("direction", ["high", "low"])
def test_direction_keeps_one_side(direction):
    x = np.random.default_rng(3).standard_t(2, 600)
    found = fqn.detect(x, 10, direction=direction)
    assert 0 < len(found) < len(fqn.detect(x, 10))
    assert_same_outliers(found, brute_detect(x, 10, direction=direction))
    window = fqn.Window(10, direction=direction)
    assert_same_outliers(joined([window.push(value) for value in x]), found)


def test_the_released_order_of_arguments():
    x, given = with_gaps(300), (5, 2.0, "trailing", "paper", 0.5)
    assert_same_outliers(fqn.detect(x, *given, "paper"), brute_detect(x, *given))
    assert_same_outliers(fqn.Window(*given, "paper").push(x), brute_detect(x, *given))


def test_a_window_gives_the_same_outliers_however_the_stream_is_cut():
    x, rng = with_gaps(900), np.random.default_rng(2)
    whole = fqn.detect(x, half_window=10)
    assert len(whole) > 50
    for pieces in ([x[piece] for piece in cuts(rng, 900, 40)], x.tolist()):
        window = fqn.Window(half_window=10)
        assert_same_outliers(joined([window.push(piece) for piece in pieces]), whole)


@pytest.mark.parametrize(
    "x",
    [
        tuple(SPIKE),
        array.array("h", SPIKE),
        np.array(SPIKE, np.float32),
        np.array(SPIKE, np.uint8),
        np.array(SPIKE, ">f8"),
        np.array(SPIKE, object),
        np.repeat(np.array(SPIKE, float), 2)[::2],
        np.frombuffer(b"." + np.array(SPIKE, float).tobytes(), offset=1),
        [*SPIKE, None],
        [*SPIKE, pd.NA],
        pd.Series([*SPIKE, pd.NA]),
        pd.Series([*SPIKE, pd.NA], dtype="Int64"),
        pd.Series([*SPIKE, pd.NA], dtype="double[pyarrow]"),
        pl.Series([*SPIKE, None]),
        np.ma.masked_equal(np.array([*SPIKE, -999], object), -999),
        np.ma.masked_equal([*SPIKE, -999], -999),
    ],
)
def test_anything_array_like(x):
    assert_same_outliers(fqn.detect(x, 2), brute_detect(SPIKE, 2))
    assert fqn.qn(x) == brute_qn(SPIKE)
    assert_same_bits(fqn.rolling(x, 2).qn[:9], brute_rolling(SPIKE, 2)[1])


def test_the_callers_array_is_left_alone():
    x = with_gaps(100)
    before = x.copy()
    fqn.qn(x), fqn.rolling(x, 3), fqn.detect(x, 3)
    assert_same_bits(x, before)


@pytest.mark.parametrize("x", [[], [1.0], [np.nan] * 9])
def test_too_few_values(x):
    assert np.isnan(fqn.qn(x))
    assert len(fqn.detect(x, 1)) == 0
    assert_same_bits(fqn.rolling(x, 1).qn, np.full(len(x), np.nan))


@pytest.mark.parametrize("function", [fqn.qn, fqn.rolling, fqn.detect])
@pytest.mark.parametrize(
    ("x", "error", "message"),
    [
        (np.zeros((3, 2)), ValueError, r"one-dimensional.*shape \(3, 2\)"),
        (4.0, ValueError, "not a single float"),
        (iter([1.0]), ValueError, "not a single list_iterator"),
        (["1", "2"], TypeError, "real numbers, not str"),
        ([None, "1"], TypeError, "real numbers, not str"),
        ([1j, 2], TypeError, "real numbers, not complex128"),
        ([10**400, 1], TypeError, "fit float64"),
        (np.array(["2024"], "datetime64[s]"), TypeError, "not datetime64"),
    ],
)
def test_what_is_not_a_series_is_refused(function, x, error, message):
    with pytest.raises(error, match=message):
        function(x)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("half_window", bad) for bad in (0, -1, MAX_HALF_WINDOW + 1, 2**70, 2.0, True, "3")),
        *(("threshold", bad) for bad in (0, -1.0, np.nan, np.inf, 10**400, None, "3")),
        *(("min_scale", bad) for bad in (-1e-9, np.nan, np.inf, False)),
        ("mode", "centred"),
        ("ties", None),
        ("method", "quick"),
        ("direction", "up"),
    ],
)
@pytest.mark.parametrize("function", [fqn.detect, fqn.clean])
def test_a_bad_setting_is_named_with_its_value(function, name, value):
    with pytest.raises(ValueError, match=f"^{name} must be ") as raised:
        function(SPIKE, **{name: value})
    assert str(raised.value).endswith(f"not {value!r}")


def test_numpy_numbers_are_settings_too():
    assert fqn.detect(SPIKE, np.uint8(2), np.float32(3)).index.tolist() == [4]
    assert np.isfinite(fqn.rolling(np.arange(500), np.uint8(200)).qn).sum() == 100


def ramp_qn(length):
    """Of 0, 1, 2 and so on, where the distance d occurs length - d times."""
    half = length // 2
    through = np.cumsum(length - np.arange(1, length))
    return factor(length) * float(np.searchsorted(through, half * (half + 1) // 2) + 1)


@pytest.mark.slow
def test_qn_of_ten_million_values():
    assert fqn.qn(np.arange(10_000_000)[::-1]) == ramp_qn(10_000_000)


@pytest.mark.parametrize("method", ["fast", "paper"])
@pytest.mark.slow
def test_the_largest_window(method):
    size = 2 * MAX_HALF_WINDOW + 1
    qns = fqn.rolling(np.arange(size + 30), MAX_HALF_WINDOW, method).qn
    assert qns[np.isfinite(qns)].tolist() == [ramp_qn(size)] * 31

    x = stream("heavy tail", size + 60)
    found = fqn.detect(x, MAX_HALF_WINDOW, threshold=0.01, method=method)
    last = found.index[-1]
    assert found.qn[-1] == fqn.qn(x[last - MAX_HALF_WINDOW : last + MAX_HALF_WINDOW + 1])


def test_the_library_imports_neither_the_worker_nor_a_data_frame_library():
    heavy = {"confluent_kafka", "pydantic", "prometheus_client", "rich", "msgspec"}
    heavy |= {"pandas", "polars", "pyarrow"}
    code = f"""
import pickle, sys, fqn_worker as fqn
for call in (fqn.detect, fqn.clean, fqn.rolling, fqn.alerts, fqn.qn, fqn.Window().push):
    call([1, None, 3])
pickle.loads(pickle.dumps(fqn.Window()))
print(sorted({heavy} & set(sys.modules)))"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_the_examples_in_the_docs():
    page = Path(__file__).parents[2] / "docs/library.md"
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert (failed, attempted > 0) == (0, True)
