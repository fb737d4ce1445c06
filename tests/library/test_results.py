"""Results as data frames, and with a pandas series' labels."""

import copy
import dataclasses
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fqn_worker as fqn

X = np.random.default_rng(0).normal(size=2000)
X[[7, 600]], X[1000], X[1500:] = np.nan, 25, 0.5
CALLS = [fqn.detect, fqn.rolling, fqn.alerts]
INDEXES = {
    "times": pd.date_range("2026-03-25", periods=len(X), freq="2min", tz="Europe/Rome", name="at"),
    "numbers": pd.Index(np.arange(len(X))[::-1]),
    "repeated": pd.Index(["a", "b", "c", "d"] * (len(X) // 4)),
    "levels": pd.MultiIndex.from_product([range(len(X) // 2), ["x", "y"]]),
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("x", [X, X[:0]], ids=["rows", "no rows"])
def test_a_data_frame_has_every_column_in_its_type(call, x):
    result = call(x)
    frame = pd.DataFrame(result)
    names = [field.name for field in dataclasses.fields(result) if "label" not in field.name]
    assert list(frame) == names
    assert len(frame) == len(result) == len(getattr(result, names[0]))
    assert bool(result) == bool(len(x))
    for name in names:
        column = getattr(result, name)
        assert result[name] is column
        np.testing.assert_array_equal(frame[name].to_numpy(), column)
        assert column.dtype.kind == "U" or frame[name].dtype == column.dtype
    assert result.label is None


@pytest.mark.parametrize("call", CALLS)
def test_polars_takes_one_too(call):
    frame = pl.DataFrame(result := call(X))
    assert (frame.columns, frame.height) == (list(result), len(result))


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_labels_come_beside_the_positions(index):
    series = pd.Series(X, index)
    found, alerts = fqn.detect(series), fqn.alerts(series)
    assert found.index.tolist() == fqn.detect(X).index.tolist()
    for result in (found, alerts):
        assert len(result) > 1
        pd.testing.assert_index_equal(result.label, index[result.index])
        assert pd.DataFrame(result)["label"].tolist() == index[result.index].tolist()
    assert (alerts.end < 0).tolist() == alerts.end_label.isna().tolist() == [False, True]
    assert alerts.end_label[0] == index[alerts.end[0]]
    assert pd.DataFrame(fqn.rolling(series))["label"].tolist() == index.tolist()
    assert list(pd.DataFrame(fqn.detect(series.iloc[:9])))[-1] == "label"


@pytest.mark.parametrize("call", CALLS)
def test_a_result_is_copied_and_pickled(call):
    result = call(pd.Series(X, INDEXES["times"]))
    for again in (copy.copy(result), copy.deepcopy(result), pickle.loads(pickle.dumps(result))):
        assert repr(again) == repr(result)
        pd.testing.assert_frame_equal(pd.DataFrame(again), pd.DataFrame(result))
        assert again != result
        assert len({result, again, result}) == 2


def test_a_result_cannot_be_changed():
    found = fqn.Window().push(1.0)
    with pytest.raises(AttributeError):
        found.index = None
    for change in (found.clear, lambda: found.update(a=1), lambda: found.__setitem__("a", 1)):
        with pytest.raises(TypeError, match="a Detection cannot be changed"):
            change()
    assert repr(found).startswith("Detection(index=array([], dtype=int64), value=")
