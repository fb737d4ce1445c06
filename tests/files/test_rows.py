"""Bad rows are reported by line and cost nothing else; gaps are counted by sensor."""

import pytest

from tests.files.reading import read


def table(middle):
    rows = "".join(f"2025-01-01 00:00:0{n},a,{n}.5\n" for n in range(4))
    return f"time,sensor,value\n{rows}{middle}\n{rows}"


@pytest.mark.parametrize("step", [7, 2**30])
@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2025-01-01,a,about 3", "column 'value': 'about 3' is not a number"),
        ("2025-01-01,a,3 °C", "'3 °C' is not a number"),
        ("2025-01-01,a,1_000", "'1_000' is not a number"),
        ("2025-01-01,a,10²", "'10²' is not a number"),
        ('2025-01-01,a,"3,5"', "decimal point (--decimal"),
        ("2025-01-01,a,3,5", "expected 3 cells, found 4"),
        ("2025-01-01,3", "expected 3 cells, found 2"),
        ('2025-01-01,"a,3', "a quote is not closed"),
        ("2025-01-01,,3", "no sensor is named"),
        ("2025-02-30,a,3", "not a real date"),
        ("2025-01-01 25:00:00,a,3", "not a real date"),
        ("9999-01-01,a,3", "between 1678 and 2261"),
        ("17,a,3", "'17' is not a date"),
        ("Total,a,14", "column 'time': 'Total' is not a date"),
        (f"2025-01-01,{'n' * 1025},3", "max_name_bytes"),
        ("2025-01-01,a,\x1b[2J", r"'\x1b[2J'"),
    ],
    ids=range(16),
)
def test_a_bad_row_is_reported_and_the_rest_are_read(row, cause, step):
    result = read(table(row), step)
    assert list(result.bad) == [6]
    assert cause in result.bad[6]
    assert result.lines == [2, 3, 4, 5, 7, 8, 9, 10]
    assert not result.gaps


@pytest.mark.parametrize(
    "cell", ["", " ", "NaN", "-inf", "1e999", "n/a", "NULL", "Unavailable", "#DIV/0!", "-", "ERR"]
)
def test_missing_values_are_gaps(cell):
    result = read(table(f"2025-01-01,b,{cell}"), gap_words=["err"])
    assert (result.gaps, result.bad, len(result.values)) == ({b"b": 1}, {}, 8)


@pytest.mark.parametrize("step", [1, 2**30])
def test_a_quoted_line_break_keeps_later_line_numbers_right(step):
    result = read(table('2025-01-01,"two\nlines",3\n\n2025-01-01,a,x'), step)
    assert (result.sensors[4], result.lines[4]) == ("two\nlines", 6)
    assert list(result.bad) == [9]


def test_a_quote_inside_a_name_is_text():
    assert read(table('2025-01-01,3" pipe,3')).sensors[4] == '3" pipe'


def test_an_open_quote_does_not_swallow_a_long_file():
    result = read('sensor,value\na,1\n"a,2\n' + "a,3\n" * 20_000)
    assert (list(result.bad), len(result.values), result.lines[-1]) == ([3], 20_001, 20_003)


def test_one_bad_cell_costs_only_itself():
    result = read("a,b,c\n1,2,3\n4,x,\n7,,9\n")
    assert result.values == [1, 2, 3, 4, 7, 9]
    assert (list(result.bad), result.gaps) == ([3], {b"b": 1, b"c": 1})
    assert result.partial == {3}


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("room,temp\nhall,broken\nattic,1\nhall,2\nattic,3\n", 2),
        ("hall,broken\nattic,1\nhall,2\nattic,3\n", 1),
        ("level\nabout 1.5\n1\n2\n3\n", 2),
        ("2025-01-01,broken\n2025-01-02,1\n2025-01-03,2\n2025-01-04,3\n", 1),
    ],
)
def test_a_damaged_first_row_is_not_taken_for_the_header(text, line):
    result = read(text)
    assert (list(result.bad), result.values) == ([line], [1, 2, 3])


def test_a_name_that_its_field_makes_too_long_costs_that_reading_as_in_the_worker():
    result = read("sensor,x,long\nab,1,2\na,3,4\n", max_name_bytes=6)
    assert (list(result.bad), result.sensors) == ([2], ["ab/x", "a/x", "a/long"])


def test_nothing_at_the_top_is_passed_over_in_silence():
    assert "skipped line 1" in read('"a,1.5\nb,2.5\nb,3.5\n').said
    assert read("level\n(5)\n1\n").values == [-5, 1]


def test_a_row_without_a_time_is_kept():
    result = read(table(",a,3"))
    assert result.readings[4] == ("a", 3, None)
