"""Each guess about a table is checked against its data."""

import random
import re
from collections import Counter
from datetime import datetime, timedelta

import pytest

from fqn_worker.datatypes.readings import Skip
from fqn_worker.errors import FqnError
from tests.files.reading import read, utc

START = datetime(2025, 3, 14, 10)


def at(minutes, form="%Y-%m-%dT%H:%M:%SZ"):
    return (START + timedelta(minutes=minutes)).strftime(form)


def level(base, n):
    return round(base + random.Random(n * 7 + base).uniform(0, 1), 2)


def table(header, rows, **given):
    return read("\n".join([header, *rows]) + "\n", stored=True, **given)


def counts(result):
    assert not result.bad
    return Counter(result.sensors)


@pytest.mark.parametrize("rows_each", [30, 40_000])
def test_a_file_sorted_by_sensor_shows_its_second_name_far_down(rows_each):
    rows = [f"{at(n)},probe,{room},1.{n}" for room in ("attic", "cellar") for n in range(rows_each)]
    found = counts(table("time,device,room,temp", rows))
    assert found == {"probe/attic": rows_each, "probe/cellar": rows_each}


def test_every_column_that_is_needed_names_the_sensor_and_no_other():
    rows = [
        f"{at(n)},{site},{site.upper()} plant,{room},{kind},{'dry' if n < 9 else 'wet'},{n}.5"
        for n in range(20)
        for site in "ab"
        for room in "wxyz"
        for kind in "ph"
    ]
    found = table("time,site,title,room,kind,weather,x", rows)
    assert set(counts(found).values()) == {20}
    assert "sensor: 'site', 'room', 'kind';" in found.said


def test_a_number_names_the_sensor_if_times_repeat_without_it():
    rows = [f"{at(n)},{oven},{level(oven * 50, n)}" for n in range(20) for oven in (1, 2, 3)]
    assert counts(table("time,oven,temp", rows)) == {"1": 20, "2": 20, "3": 20}


@pytest.mark.parametrize(
    "word",
    [
        lambda n: "Fair" if n < 400 else "Fog",
        lambda n: ("Fair", "Fog", "Rain")[n // 40 % 3],
        lambda n: f"remark number {n}",
    ],
)
def test_a_word_that_splits_one_series_is_no_sensor(word):
    rows = [f"{at(n)},{level(20, n)},{word(n)}" for n in range(600)]
    assert counts(table("time,temp,sky", rows)) == {"temp": 600}


@pytest.mark.parametrize("rows", [30, 200])
@pytest.mark.parametrize("changing", [0.05, 0.3, 0.6, 1])
def test_a_word_that_comes_by_chance_beside_steady_noise_is_no_sensor(rows, changing):
    for seed in range(20):
        rng, word, lines = random.Random(seed), "Fair", []
        for n in range(rows):
            if rng.random() < changing or n == rows // 2:
                word = rng.choice(
                    [w for w in ("Fair", "Fog", "Rain") if w != word or n != rows // 2]
                )
            value = rng.gauss(20, 0.3) + 30 * (n == 11)
            lines.append(f"{at(n + rng.uniform(0, 0.1))},{value:.2f},{word}")
        assert counts(table("time,temp,sky", lines)) == {"temp": rows}, seed


@pytest.mark.parametrize("in_turn", [True, False])
def test_sensors_that_are_alike_and_never_report_together_stay_apart(in_turn):
    rng, minute, lines = random.Random(1), 0, []
    for n in range(300):
        minute += 1 if in_turn else 0.02 + rng.expovariate(1)
        lines.append(
            f"{at(minute)},{rng.gauss(20, 1):.2f},{'abc'[n % 3 if in_turn else rng.randrange(3)]}"
        )
    assert set(counts(table("time,temp,room", lines))) == set("abc")


def test_a_word_that_flickers_beside_a_smooth_series_is_no_sensor():
    rng = random.Random(0)
    rows = [f"{at(n)},{n / 10},{rng.choice(['N', 'NE', 'E', 'S', 'W'])}" for n in range(300)]
    assert counts(table("time,temp,wind", rows)) == {"temp": 300}


@pytest.mark.parametrize("room", [lambda n: n % 2, lambda n: n // 50, lambda n: int(n % 10 == 0)])
def test_sensors_that_never_report_together_are_told_by_their_values(room):
    rows = [f"{at(n)},{'ab'[room(n)]},{level(20 + 30 * room(n), n)}" for n in range(100)]
    assert set(counts(table("time,room,temp", rows))) == {"a", "b"}


def test_times_that_still_repeat_get_a_note():
    rows = [f"{at(n // 2)},a,{n}.5" for n in range(40)]
    assert "add it with --sensor" in table("time,sensor,temp", rows).said


def test_a_label_that_changes_as_readings_do_is_read():
    rows = [f"{at(n)},50.{n},8.2,{level(3, n)},{1 + n // 20}" for n in range(40)]
    assert set(counts(table("time,lat,lon,air_quality,qc", rows))) == {"lat", "air_quality"}


def test_a_column_that_is_constant_at_first_is_not_lost():
    rows = [f"{at(n)},{level(20, n)},{9 * (n == 4321)}" for n in range(5000)]
    assert counts(table("time,temp,rain", rows)) == {"temp": 5000, "rain": 5000}


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Year,Month,Day,Hour,Minute", "%Y,%m,%d,%H,%M"),
        ("hour,day,month,year", "%H,%d,%m,%Y"),
        ("YY,MM,DD,hh", "%y,%m,%d,%H"),
        ("year,month,day,time", "%Y,%m,%d,%H:%M"),
        ("Date,Hour", "%Y-%m-%d,%H"),
        ("Date,Hour,Minute", "%Y-%m-%d,%H,%M"),
        ("Date,Time", "%Y%m%d,%H%M"),
        ("Time,Date", "%H.%M.%S,%d.%m.%y"),
        ("Date,Time", "%d/%m/%Y,%H.%M"),
        ("when", "%Y%m%d%H"),
        ("MESS_DATUM", "%Y%m%d%H:%M"),
        ("when", "%Y%m%d%H%M"),
        ("when", "%d/%m/%Y %H.%M.%S"),
        ("when", "%H:%M:%S %d/%m/%Y"),
        ("when", "%Y-%m-%d_%H-%M-%S"),
        ("when", "%d/%b/%Y:%H:%M:%S +0000"),
        ("when", "%a %b %d %H:%M:%S %Y"),
        ("when", "%a %b %d %Y %H:%M:%S GMT+0000 (UTC)"),
        ("exported,when", "2025-06-01 08:00,%Y-%m-%d %H:%M"),
    ],
)
def test_times_in_parts_and_under_any_name(header, form):
    result = table(f"{header},x", [f"{at(60 * n, form)},{n}.5" for n in range(30)])
    assert result.readings == [("x", n + 0.5, utc(at(60 * n)[:-1])) for n in range(30)]


@pytest.mark.parametrize(
    ("header", "cell", "given"),
    [
        ('"Date Time, GMT-04:00"', "2025-07-01 08:00", {"timezone": "Asia/Tokyo"}),
        ("Date-Time (EDT)", "2025-07-01 08:00", {}),
        ("Date-Time (CET/CEST)", "2025-07-01 14:00", {}),
        ("Time (IST)", "2025-07-01 17:30", {"timezone": "Asia/Kolkata"}),
        ("UTCDateTime", "2025-07-01 12:00", {"timezone": "Asia/Tokyo"}),
        ("Time (UTC+2)", "2025-07-01 14:00", {}),
        ("time_utc", "2025-07-01 12:00", {"timezone": "Europe/Rome"}),
        ("Time (Europe/Rome)", "2025-07-01 14:00", {}),
        ("time", "2025-07-01 14:00:00 CEST", {}),
        ("time", "Tue Jul 01 05:00:00 PDT 2025", {}),
        ("time", "2025-07-01T14:00+02:00[Europe/Rome]", {}),
        ("time", "2025-07-01 20:00 CST", {"timezone": "Asia/Shanghai"}),
        ("time", "2025-07-01 17:30 IST", {"timezone": "Asia/Kolkata"}),
        ("time,tz", "2025-07-01 14:00,Europe/Rome", {}),
        ("date,time,utc_offset", "2025-07-01,07:00,-05:00", {}),
    ],
)
def test_a_zone_is_read_wherever_the_file_names_it(header, cell, given):
    assert table(f"{header},x", [f"{cell},1"], **given).times == [utc("2025-07-01T12:00")]


def test_letters_that_several_zones_share_are_not_read_in_silence():
    assert "--timezone" in table("time,x", ["2025-07-01 17:30 IST,1"]).bad[2]
    with pytest.raises(FqnError, match="not known: give --timezone"):
        table("Time (IST),x", ["2025-07-01 17:30,1"])
    assert "read CST as UTC-06:00" in table("time,x", ["2025-07-01 17:30 CST,1"]).said


@pytest.mark.parametrize("minutes", [10, 60, -10])
@pytest.mark.parametrize("step", [50, 2**30])
def test_each_sensor_passes_the_repeated_hour_twice(minutes, step):
    back = datetime(2025, 10, 26, 1)
    times = [back + timedelta(minutes=minutes * n) for n in range(-150, 150)]
    rows = [f"{t + timedelta(hours=1 + (t < back))},{name},1\n" for t in times for name in "ab"]
    result = read("time,sensor,value\n" + "".join(rows), step, timezone="Europe/Rome")
    assert result.times == [utc(str(time)) for time in times for _ in "ab"]


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%y/%m/%d %H:%M"])
def test_rows_that_run_past_midnight_settle_the_date_order(form):
    hours = range(-240, -200)
    result = table("time,x", [f"{at(60 * n, form)},1" for n in hours])
    assert result.times == [utc(at(60 * n)[:-1]) for n in hours]


def test_a_time_far_from_now_or_from_its_neighbours_is_named():
    rows = [f"{at(n, '%y%m%d%H%M')},1" for n in range(3)]
    with pytest.raises(FqnError, match=r"after 2040 .* --time-format") as refusal:
        table("time,x", rows)
    pattern = re.search(r"%[%\w]+", str(refusal.value))[0]
    assert table("time,x", rows, time_format=pattern).times[0] == utc(at(0)[:-1])
    far = table("time,x", ["2600000000,1", "2600000060,1"])
    assert far.times[0] == 2_600_000_000 * 10**9
    assert "read as an epoch time after 2040" in far.said
    leap = table("time,x", ["1741946400,1", "17419464,1", "1741946402,1"])
    assert "line 3: the time '17419464' is over ten years" in leap.said


def test_a_time_that_cannot_be_read_is_not_dropped_in_silence():
    rows = [f"{at(n, 'day %j of %Y at %Hh%M')},1" for n in range(20)]
    assert "if 'when' holds it, give --time and --time-format" in table("when,x", rows).said
    result = table("when,x", rows, time="when", time_format="day %j of %Y at %Hh%M")
    assert result.readings[0] == ("x", 1, utc(at(0)[:-1]))
    rows = [f"2025-03-14,{n * 30},1.5" for n in range(20)]
    with pytest.raises(FqnError, match="'Time' holds '0', which is no time of day: give --time"):
        table("Date,Time,x", rows)
    assert table("Date,Time,x", rows, time="Date").times[0] == utc("2025-03-14")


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
