"""Which columns, rows and cells hold readings."""

import pytest

from fqn_worker.datatypes.readings import Skip
from tests.files.reading import read, utc
from tests.files.tables import at, counts, level, table


def test_a_label_that_changes_as_readings_do_is_read():
    rows = [f"{at(n)},50.{n},8.2,{level(3, n)},{1 + n // 20}" for n in range(40)]
    assert set(counts(table("time,lat,lon,air_quality,qc", rows))) == {"lat", "air_quality"}


def test_a_column_that_is_constant_at_first_is_not_lost():
    rows = [f"{at(n)},{level(20, n)},{9 * (n == 4321)}" for n in range(5000)]
    assert counts(table("time,temp,rain", rows)) == {"temp": 5000, "rain": 5000}


@pytest.mark.parametrize("name", ["Fridge 3", "Number", "__index_level_0__"])
def test_row_numbers_are_no_readings(name):
    rows = [f"{n + 1},{at(n)},{level(20, n)}" for n in range(30)]
    assert counts(table(f"{name},time,temp", rows)) == {"temp": 30}


@pytest.mark.parametrize("form", ["${}", "{} €", "+ {}", "+{} °C"])
def test_a_number_with_a_sign_or_a_currency_is_no_name(form):
    rows = [f"{at(n)},{n % 5}.5,{form.format(n % 5 + 0.25)}" for n in range(30)]
    result = table("time,use,cost", rows)
    assert counts(result) == {"use": 30, "cost": 30}
    assert result.values[:4] == [0.5, 0.25, 1.5, 1.25]


def test_a_tag_of_words_among_tags_of_numbers_is_counted_and_named():
    rows = [f"{at(n)},{tag}" for n in range(20) for tag in (f"flow,{n}.5", "mode,Running")]
    result = table("time,tag,value", [*rows, f"{at(20)},flow,Shutdown"])
    assert (set(result.sensors), list(result.bad)) == ({"flow"}, [42])
    assert result.skipped == {Skip.NOT_A_NUMBER: 20}
    assert "never had a number, such as 'mode'" in result.said


def test_details_below_the_header_are_no_readings():
    details = ["S/N,,8123,8123", "Type,,TG-4,TG-4", "Place,,Store,Store", "Property,,Temp,RH"]
    rows = [f"{n + 1},{at(n)},{level(20, n)},{level(50, n)}" for n in range(30)]
    assert counts(table(",Time,1,2", details + rows)) == {"1": 30, "2": 30}


def test_a_row_of_serial_numbers_among_the_headings_is_no_reading():
    rows = [
        ",SB 40,SB 40",
        ",2100,2100",
        ",Total,Power",
        *(f"{at(n)},{n}.5,1.{n}" for n in range(20)),
    ]
    assert table(",SN 1,SN 2", rows).values[:2] == [0.5, 1.0]


def test_details_with_a_header_of_their_own_do_not_name_the_columns():
    above = "Source,State,City,Country,Latitude,Longitude\nSat,-,-,-,39.7,-105.1"
    rows = [f"{at(60 * n, '%Y,%m,%d,%H')},{n}.5," for n in range(20)]
    result = table(f"{above}\nYear,Month,Day,Hour,Temp,", rows)
    assert result.readings[0] == ("Temp", 0.5, utc("2025-03-14T10:00"))


def test_units_in_cells_are_brought_to_each_series_first():
    rows = ["950 ms,512 MiB,900", "1.2 s,1.5 GiB,1.5 K", "2 min,0 B,2.5 Mil", "3.5 kg,1 GiB,7"]
    result = table("wait,memory,hits", rows)
    assert result.values == [950, 512, 900, 1200, 1536, 1500, 120_000, 0, 2.5e6, 1024, 7]
    assert list(result.bad) == [5]
    long = table("sensor,value", ["t,21.5 °C", "h,54%", "t,-2 °C", "h,55%"])
    assert (long.values, long.bad) == ([21.5, 54, -2, 55], {})


def test_a_word_in_one_column_is_reported_with_a_flag_that_works():
    rows = [f"{at(n)},{n}.5,{'Shutdown' if n > 5 else n}" for n in range(30)]
    result = table("time,a,b", rows)
    assert (len(result.values), len(result.partial)) == (36, 24)
    assert "--gap-words" in result.bad[31]
    assert table("time,a,b", rows, gap_words=["Shutdown"]).gaps == {b"b": 24}


def test_a_column_of_events_is_counted_and_costs_no_row():
    rows = [f"{at(n)},{n}.5,{'Logged' * (n == 400)}" for n in range(500)]
    result = read("\n".join(["time,temp,event", *rows, ""]), 4096)
    assert (counts(result), result.gaps) == ({"temp": 500}, {})
    assert result.skipped == {Skip.NOT_A_NUMBER: 1}
    assert "left out 1 series that never had a number, such as 'event'" in result.said


@pytest.mark.parametrize("step", [64, 2**30])
@pytest.mark.parametrize("rows_each", [20, 300])
def test_a_later_header_may_bring_other_columns(step, rows_each):
    lines = []
    for site, columns in (("01", ["flow"]), ("02", ["depth", "flow"])):
        lines += ["#", f"# Site {site}", "#  7001\t00060\tFlow"]
        lines += ["\t".join(["agency", "site_no", "datetime", *columns])]
        lines += ["\t".join(["5s", "15s", "20d", *["14n"] * len(columns)])]
        lines += [f"X\t{site}\t{at(n)}" + f"\t{n}.5" * len(columns) for n in range(rows_each)]
    found = counts(read("\n".join(lines), step))
    assert found == dict.fromkeys(["01", "02/depth", "02/flow"], rows_each)


def test_a_preamble_that_says_where_it_ends_may_be_longer_than_the_table():
    above = ["Date\t2025/03/14\t2025/03/14", "X_Dimension\tTime\tTime", "Delta_X\t1,0\t1,0"] * 5
    rows = ["***End_of_Header***\t\t", "X_Value\tStrain\tLoad\tComment", *["\t1,5\t2,5"] * 3]
    result = read("\n".join(above + rows))
    assert (counts(result), set(result.times)) == ({"Strain": 3, "Load": 3}, {None})
    assert "repeat" not in result.said


@pytest.mark.parametrize(
    ("header", "form", "name"),
    [
        ('"date","x"', '"{n}","%Y-%m-%d",{n}.5', "x"),
        ("STATIONS_ID;VON;BIS;x;eor", "44;%Y%m%d;%Y%m%d;{n}.5;eor", "44/x"),
        ("#YY MM DD x VIS\n#yr mo dy m/s nmi", "%Y %m %d {n}.5 MM", "x"),
    ],
)
def test_headers_that_are_short_or_look_like_their_neighbours(header, form, name):
    result = table(header, [at(1440 * n, form).format(n=n) for n in range(20)])
    assert counts(result) == {name: 20}
    assert result.times[0] == utc("2025-03-14")


def test_a_word_that_several_columns_have_in_place_of_numbers_is_a_gap():
    result = table("a,b,c", ["1,ERR,ERR", "ERR,2,ERR", "3,4,ERR"])
    assert (counts(result), result.gaps.total()) == ({"a": 2, "b": 2}, 2)
    assert "read as gaps: 'ERR'" in result.said


def test_a_counter_of_an_epoch_times_size_is_read_and_a_second_time_is_not():
    rows = [f"{at(n)},{1_300_000_000 + n},{1_741_946_400_500 + n},{n}.5" for n in range(20)]
    assert set(table("time,rx_bytes,stored,x", rows).sensors) == {"rx_bytes", "x"}


def test_a_row_of_widths_is_not_the_header():
    rows = [f"{at(n)}\t{n}.5" for n in range(20)]
    assert set(table("lev_dt\tlev_va\n20d\t12s", rows).sensors) == {"lev_va"}
