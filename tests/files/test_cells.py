"""Dates and decimal marks: read where the file settles them, asked where it does not."""

import random

import pytest

from fqn_worker.decode.times import parse_time
from fqn_worker.errors import FqnError
from fqn_worker.files.tables.lookahead import Lookahead
from tests.files.reading import read, utc


def times(*cells, **given):
    return read("time;value\n" + "".join(f"{cell};1\n" for cell in cells), **given)


def values(*cells, delimiter=";", **given):
    return read(f"sensor{delimiter}value\n" + "".join(f"a{delimiter}{c}\n" for c in cells), **given)


@pytest.mark.parametrize(
    "cell",
    [
        "2025-03-14T13:05:00Z",
        "2025-03-14 13:05",
        "2025-03-14T18:35:00+05:30",
        "2025-03-14 14:05:00 +0100 UTC",
        "2025/3/14 13:05:00,000",
        "14/03/2025 13:05",
        "3/14/2025 1:05:00 PM",
        "3/14/25, 1:05\u202fp.m.",
        "14.03.2025 13:05",
        "14-Mar-25 13:05",
        "Fri, 14 Mar 2025 13:05:00 GMT",
        "March 14th, 2025 at 1:05 pm",
        "14. März 2025 13:05",
        "2025年3月14日 13:05",
        "20250314130500",
        "20250314T1305Z",
        "1741957500",
        "1741957500,0",
        "1741957500000",
        "1741957500000000000",
    ],
)
def test_spellings_of_one_instant(cell):
    assert times(cell).times == [utc("2025-03-14T13:05")]


def test_twelve_o_clock():
    result = times("1/13/2025 12:30 AM", "1/13/2025 12:30 PM")
    assert result.times == [utc("2025-01-13T00:30"), utc("2025-01-13T12:30")]


@pytest.mark.parametrize("cell", ["2025-07-01 12:00:00", "01.07.2025 12:00"])
def test_times_without_a_zone_are_in_the_configured_one(cell):
    assert times(cell, timezone="Europe/Rome").times == [utc("2025-07-01T10:00")]


def test_whole_columns_of_iso_times_agree_with_the_workers_parser():
    rng = random.Random(1)
    cells = [
        f"{rng.randint(1900, 2099)}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
        f"{rng.choice('T ')}{rng.randrange(24):02}:{rng.randrange(60):02}:{rng.randrange(60):02}"
        f"{rng.choice(['', '.5', '.123456789'])}{rng.choice(['', 'Z'])}"
        for _ in range(500)
    ]
    assert times(*cells).times == list(map(parse_time, cells))


def test_a_date_order_that_nothing_settles_is_asked_for():
    with pytest.raises(FqnError, match=r"line 2: '03/04/2025' .* --date-order dmy or"):
        times("03/04/2025", "04/04/2025")
    assert times("03/04/2025", date_order="dmy").times == [utc("2025-04-03")]
    assert times("03/04/2025", date_order="mdy").times == [utc("2025-03-04")]
    assert times("03/04/25", date_order="ymd").times == [utc("2003-04-25")]


def test_dates_that_read_the_same_both_ways_or_have_dots_need_no_flag():
    assert times("04/04/2025").times == [utc("2025-04-04")]
    assert times("03.04.2025").times == [utc("2025-04-03")]


@pytest.mark.parametrize(("last", "first"), [("13/04/2025", "04-03"), ("03/13/2025", "03-04")])
def test_a_date_far_down_a_stream_settles_those_above_it(last, first):
    result = times(*["03/04/2025"] * 20_000, last, step=4096)
    assert set(result.times[:-1]) == {utc(f"2025-{first}")}
    assert result.lines == list(range(2, 20_003))


def test_a_date_in_the_other_order_is_a_bad_row():
    result = times("03/13/2025", "13/04/2025", "14/04/2025", "03/04/2025")
    assert "in the order dmy" in result.bad[2]
    assert result.times[-1] == utc("2025-04-03")


def test_a_two_digit_year_gets_a_note():
    assert "--date-order ymd" in times("14/03/25").said


def test_spreadsheet_day_numbers_are_asked_about():
    for text in ("time;v\n45730,5;1\n", "45730.5,1.5\n45730.6,1.5\n45730.7,1.5\n"):
        with pytest.raises(FqnError, match="--numeric-dates spreadsheet"):
            read(text)
    assert times("45730,5451388889", numeric_dates="spreadsheet").times == [utc("2025-03-14T13:05")]
    assert times("45730", numeric_dates="epoch").times == [45730 * 10**9]
    assert times("45730", time_unit="ms").times == [45730 * 10**6]


def test_elapsed_seconds_are_read_with_a_note():
    result = times("0", "45730", "20250314")
    assert result.times == [0, 45730 * 10**9, 20250314 * 10**9]
    assert "seconds since 1970" in result.said


@pytest.mark.parametrize("cell", ["1.234", "1,234"])
def test_a_mark_that_nothing_settles_is_asked_for(cell):
    with pytest.raises(FqnError, match=r"line 3: .*--decimal \. or --decimal ,"):
        values("7", cell)
    assert values(cell, decimal=cell[1]).values == [1.234]
    assert values(cell, decimal=".,".replace(cell[1], "")).values == [1234]


@pytest.mark.parametrize(("last", "first"), [("2,5", 1234), ("2.5", 1.234), ("0.125", 1.234)])
def test_a_value_far_down_a_stream_settles_the_mark(last, first):
    result = values(*["1.234"] * 10_000, last, step=4096)
    assert result.values[:-1] == [first] * 10_000


def test_a_point_is_decimal_unless_semicolons_suggest_otherwise():
    assert values("1.234", delimiter=",").values == [1.234]
    tabs = values("1.234", delimiter="\t")
    assert tabs.values == [1.234]
    assert "--decimal ," in tabs.said


def test_a_value_with_the_other_mark_is_a_bad_row():
    result = values("1,5", "2.5", "3,5")
    assert (result.values, list(result.bad)) == ([1.5, 3.5], [3])


def test_looking_ahead_twice_loses_and_repeats_nothing():
    items = Lookahead(range(8))
    assert next(items) == 0
    assert 3 in items.onward()
    assert next(items) == 1
    assert list(zip(items.onward(), range(4), strict=False)) == [(1, 0), (2, 1), (3, 2), (4, 3)]
    assert 5 in items.onward()
    assert list(items) == [2, 3, 4, 5, 6, 7]
