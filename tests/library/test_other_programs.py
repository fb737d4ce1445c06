"""Agreement with other people's programs: the paper's authors', and statsmodels."""

import csv

import pytest
from statsmodels.robust.scale import qn_scale

import fqn_worker as fqn
from tests.support.brute import brute_detect, factor
from tests.support.data import data_folder, nab_series, read_series
from tests.support.streams import assert_same_outliers, stream


@pytest.mark.parametrize("method", ["fast", "paper"])
@pytest.mark.slow
def test_flags_what_the_authors_program_flags(method):
    with (data_folder() / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        x = read_series(row["file"])
        index = fqn.detect(x, int(row["half_window"]), ties="paper", method=method).index
        index = index[(index >= int(row["first_index"])) & (index <= int(row["last_index"]))]
        assert (len(index), index.sum()) == (int(row["outliers"]), int(row["sum_of_indexes"])), row


def test_the_default_rule_on_real_series_is_that_of_brute_force():
    series = nab_series()
    assert series
    for name, x in series.items():
        assert_same_outliers(fqn.detect(x[:1500], 50), brute_detect(x[:1500], 50), name)


@pytest.mark.parametrize("name", ["normal", "heavy tail", "few integers", "steps of 0.1"])
@pytest.mark.parametrize("length", [2, 3, 8, 9, 10, 201, 1000, 20_001])
def test_statsmodels_selects_the_same_distance(name, length):
    x = stream(name, length)
    assert fqn.qn(x) == factor(length) * qn_scale(x, c=1)
