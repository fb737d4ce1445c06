"""Hints name the real cause of a flood, and their flags end it."""

import re

import numpy as np
import pytest

from tests.commands.conftest import detect  # noqa: F401

COUNT = 2000
RNG = np.random.default_rng(0)
NOISE = RNG.uniform(0, 1, COUNT).round(3)
RARE = RNG.random(COUNT) < 0.15
FLOODS = {
    "rounding noise": np.where(RARE, 0.4, 0.3 + RNG.integers(0, 9, COUNT) * 6e-17),
    "several levels, such as 20": 20 + NOISE + 30 * RARE,
    "Most of its values are equal": np.where(RARE, RNG.integers(1, 30, COUNT), 0) * 1.0,
    "outliers of -999": np.where(RARE, -999, NOISE),
    "Try --threshold": RNG.standard_cauchy(COUNT).clip(-500, 500),
}


@pytest.fixture
def run(detect):  # noqa: F811
    def run(values, *flags, times=None):
        times = range(len(values)) if times is None else times
        rows = (f"{1_700_000_000 + t},{v}\n" for t, v in zip(times, values.tolist(), strict=True))
        _, events, err = detect("time,x\n" + "".join(rows), *flags)
        return [event["value"] for event in events], re.findall(r"^hint: (.*)", err, re.MULTILINE)

    return run


@pytest.mark.parametrize("cause", FLOODS)
def test_the_value_to_try_ends_the_flood_and_keeps_a_spike(run, cause):
    values = FLOODS[cause].copy()
    values[1000] = 5000
    flood, (hint,) = run(values)
    assert cause in hint
    left, _ = run(values, *re.search(r"[Tt]ry (--[\w-]+)[ =](-?[\d.e-]*\d)", hint).groups())
    assert len(left) < len(flood) / 4
    assert 5000 in left


@pytest.mark.parametrize("in_turn", [True, False])
def test_merged_series_are_told_by_their_times(run, in_turn):
    times, second = (
        np.divmod(np.arange(COUNT), 2) if in_turn else np.divmod(np.arange(COUNT), 1000)[::-1]
    )
    _, (hint,) = run(20 + NOISE + 30 * second, times=times)
    assert "looks like merged series: 50% of its readings repeat a time" in hint


def test_coarse_times_and_the_flicker_of_a_flat_sensor_get_no_hint(run):
    assert run(NOISE, times=np.arange(COUNT) // 6)[1] == []
    flat = np.full(COUNT, 21.0)
    flat[[500, 520]] = 21.1, 20.9
    assert run(flat) == ([], [])


def test_a_sensor_for_each_row_is_blamed_on_the_names_and_not_on_the_window(detect):  # noqa: F811
    _, _, err = detect("name,value\n" + "".join(f"n{n},1\n" for n in range(50)))
    (hint,) = re.findall(r"^hint: (.*)", err, re.MULTILINE)
    assert "50 sensors, such as n0, have one reading each" in hint
    assert "--sensor" in hint
