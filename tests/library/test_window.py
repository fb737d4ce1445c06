"""A `Window` is copied, pickled, looked at, and pushed to one value at a time."""

import copy
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fqn_worker as fqn
from fqn_worker.library.window import PICKLE_VERSION
from tests.support.brute import brute_detect
from tests.support.streams import assert_same_outliers, cuts, joined

SAMPLES = Path(__file__).with_name("samples")
COPIES = {
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda window: pickle.loads(pickle.dumps(window)),
    "oldest protocol": lambda window: pickle.loads(pickle.dumps(window, 0)),
}
X = np.random.default_rng(4).standard_t(1.5, 400)
X[::7] = np.nan


@pytest.mark.parametrize("duplicate", COPIES.values(), ids=COPIES)
@pytest.mark.parametrize("mode", ["centered", "trailing"])
@pytest.mark.parametrize("cut", [0, 5, 15, 200])
def test_a_copy_and_its_original_each_go_on_exactly(duplicate, mode, cut):
    rule = {"half_window": 9, "threshold": 2.0, "mode": mode, "min_scale": 0.9, "direction": "low"}
    window = fqn.Window(**rule)
    before = window.push(X[:cut])
    twin = duplicate(window)
    assert repr(twin) == repr(window)
    for each, rest in ((twin, -X[cut:]), (window, X[cut:])):
        expected = brute_detect(np.append(X[:cut], rest), **rule)
        assert_same_outliers(joined([before, each.push(rest)]), expected)


class Named(fqn.Window):
    def __init__(self, name):
        super().__init__(2)
        self.name = name


@pytest.mark.parametrize("duplicate", COPIES.values(), ids=COPIES)
def test_a_copy_keeps_a_users_class_and_attributes(duplicate):
    twin = duplicate(window := Named("boiler"))
    window.name = "pump"
    assert (type(twin), twin.name, twin.half_window) == (Named, "boiler", 2)


@pytest.mark.parametrize("version", range(1, PICKLE_VERSION + 1))
def test_a_pickle_of_every_version_opens(version):
    """Never write a sample again: users have pickles like it."""
    window = pickle.loads((SAMPLES / f"window-{version}.pickle").read_bytes())
    assert repr(window) == (
        "<Window(half_window=3, threshold=2.5, mode='centered', ties='paper', min_scale=0.25, "
        "method='paper', direction='high') at position 10>"
    )
    pushed, rest = [1, 2, 3, np.nan, 2, 1, 3, 90, np.nan, -80], [2, 1, 70, 3, 2, 1]
    found = window.push(rest)
    assert found.index.tolist() == [7, 12]
    expected = brute_detect(pushed + rest, 3, 2.5, "centered", "paper", 0.25, "high")
    assert_same_outliers(found, expected)


def test_a_pickle_names_nothing_but_the_public_class():
    window = fqn.Window(np.int8(3), np.float32(2))
    window.push(X)
    steps = pickletools.genops(pickle.dumps(window, 3))
    assert [name for step, name, _ in steps if step.name == "GLOBAL"] == ["fqn_worker Window"]


@pytest.mark.parametrize(
    ("change", "words"),
    [({"version": PICKLE_VERSION + 1}, "upgrade fqn-worker"), ({"window": b"\1"}, "cut short")],
)
def test_a_newer_or_damaged_pickle_is_refused(change, words):
    with pytest.raises(ValueError, match=words):
        fqn.Window.__new__(fqn.Window).__setstate__(fqn.Window().__getstate__() | change)


def test_parameters_can_be_read_and_not_set():
    given = {"half_window": 4, "threshold": 2.5, "mode": "trailing", "ties": "paper"}
    given |= {"min_scale": 0.5, "method": "paper", "direction": "low"}
    window = fqn.Window(**given)
    window.push([1, None])
    for name, value in (given | {"position": 2}).items():
        assert getattr(window, name) == value
        with pytest.raises(AttributeError):
            setattr(window, name, value)


@pytest.mark.parametrize(
    "kind", [int, float, np.float64, np.float32, np.int16, np.uint64, np.array]
)
@pytest.mark.parametrize("gap", [None, np.nan, -np.inf, pd.NA, np.ma.masked])
def test_one_value_of_any_type(kind, gap):
    window = fqn.Window(2)
    values = [*map(kind, [1, 2, 3]), gap, *map(kind, [2, 90, 1, 3, 80, 2, 2])]
    found = joined([window.push(value) for value in values])
    assert_same_outliers(found, brute_detect([1, 2, 3, np.nan, 2, 90, 1, 3, 80, 2, 2], 2))


@pytest.mark.parametrize("value", ["1", 10**400, 1j, np.timedelta64(1, "s")])
def test_a_value_that_is_refused_takes_no_position(value):
    window = fqn.Window()
    with pytest.raises(TypeError, match="real numbers"):
        window.push(value)
    assert window.position == 0


@pytest.mark.parametrize("mode", ["centered", "trailing"])
def test_labels_outlast_their_push_and_a_pickle(mode):
    series = pd.Series(X, pd.date_range("2026-01-01", periods=len(X), freq="h", tz="Asia/Tokyo"))
    window, labels = fqn.Window(9, mode=mode), []
    for piece in cuts(np.random.default_rng(5), len(X), 90):
        labels += window.push(series.iloc[piece]).label.tolist()
        window = COPIES["pickle"](window)
    assert labels == fqn.detect(series, 9, mode=mode).label.tolist() != []


def test_a_value_that_came_without_a_label_has_none():
    window = fqn.Window(3)
    window.push([1, 2, 3, 90])
    found = window.push(pd.Series([1, 80, 2, 3, 1], list("abcde")))
    assert found.index.tolist() == [3, 5]
    assert (pd.isna(found.label[0]), found.label[1]) == (True, "b")
