"""Times are found whole or in parts, with their zone wherever the file names it."""

import re
from datetime import datetime, timedelta

import pytest

from fqn_worker.errors import FqnError
from tests.files.reading import read, utc
from tests.files.tables import at, counts, level, table


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Year,Month,Day,Hour,Minute", "%Y,%m,%d,%H,%M"),
        ("hour,day,month,year", "%H,%d,%m,%Y"),
        ("YY,MM,DD,hh", "%y,%m,%d,%H"),
        ("ano,mes,dia,hora", "%Y,%-m,%-d,%-H"),
        ("Data,Ora", "%d/%m/%Y,%-H.%M.%S"),
        ("Pvm,Klo", "%-d.%-m.%Y,%H.%M"),
        ("Data,Hora UTC", "%Y/%m/%d,%H%M UTC"),
        ("Date,Time", "%m/%d/%y,%-I:%M %p"),
        ("Period", "%d.%m.%Y %H:%M - %d.%m.%Y %H:59"),
        ("YEAR,DOY,HR", "%Y,%-j,%H"),
        ("Date Local,Time Local,Date GMT,Time GMT", "%Y-%m-%d,00:00,%Y-%m-%d,%H:%M"),
        ("Date/Time,Year,Month,Day", "%Y-%m-%d %H:%M,%Y,%m,%d"),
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
        ("(Log) (Pacific Daylight Time)", "2025-07-01 05:00", {}),
        ("Time (China Standard Time)", "2025-07-01 20:00", {"timezone": "Asia/Shanghai"}),
        ("Time zone: Europe/Rome\ntime", "2025-07-01 14:00", {}),
        ("site,utc_offset_seconds,timezone\nx,7200,Europe/Rome\n\ntime", "2025-07-01 14:00", {}),
        ("Time zone: Europe/Rome\ntime", "2025-07-01 12:00", {"timezone": "UTC"}),
        ("Printed in Europe/Rome\ntime", "2025-07-01 12:00", {}),
        ("time_utc", "2025-07-01 12:00", {"timezone": "Europe/Rome"}),
        ("Time (Europe/Rome)", "2025-07-01 14:00", {}),
        ("time", "2025-07-01 14:00:00 CEST", {}),
        ("time", "Tue Jul 01 05:00:00 PDT 2025", {}),
        ("time", "2025-07-01T14:00+02:00[Europe/Rome]", {}),
        ("time", "2025-07-01 20:00 CST", {"timezone": "Asia/Shanghai"}),
        ("time", "2025-07-01 17:30 IST", {"timezone": "Asia/Kolkata"}),
        ("time,zone", "2025-07-01 14:00,Europe/Rome", {}),
        ("lev_dt,lev_tm,lev_tz_cd", "2025-07-01,04:00,AKDT", {}),
        ("Time (UTC),site_timezone", "2025-07-01 12:00,Europe/Rome", {}),
        ("time,tz", "2025-07-01 14:00,Europe/Rome", {}),
        ("date,time,utc_offset", "2025-07-01,07:00,-05:00", {}),
    ],
)
def test_a_zone_is_read_wherever_the_file_names_it(header, cell, given):
    assert table(f"{header},x", [f"{cell},1"], **given).times == [utc("2025-07-01T12:00")]


def test_letters_that_several_zones_share_are_not_read_in_silence():
    assert "--timezone" in table("time,x", ["2025-07-01 17:30 IST,1"]).bad[2]
    for zone in ("IST", "China Standard Time"):
        with pytest.raises(FqnError, match="not known: give --timezone"):
            table(f"Time ({zone}),x", ["2025-07-01 17:30,1"])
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


@pytest.mark.parametrize(("heading", "day"), [("DD/MM/YYYY", "04-03"), ("m/d/yyyy", "03-04")])
def test_a_heading_settles_the_date_order_where_the_dates_do_not(heading, day):
    assert table(f"Time({heading}),x", ["03/04/2025,1"]).times == [utc(f"2025-{day}")]
    assert table(f"Time({heading}),x", ["03/14/2025,1"]).times == [utc("2025-03-14")]


def test_a_day_of_the_year_must_be_in_it():
    result = table("year,doy,x", ["2024,366,1", "2025,366,2", "2025,0,3"])
    assert (result.times, list(result.bad)) == ([utc("2024-12-31")], [3, 4])


def test_milliseconds_in_a_column_of_their_own():
    rows = [f"{at(n // 2, '%F %T')},{n % 2 * 91},{n}.5" for n in range(20)]
    for name in ("ms", "Millitm"):
        result = table(f"time,{name},x", rows)
        assert result.times[:2] == [utc("2025-03-14T10:00"), utc("2025-03-14T10:00:00.091")]
        assert set(result.sensors) == {"x"}
    latencies = [f"{at(n, '%F %T')},{n * 7 % 90},{n}.5" for n in range(20)]
    assert set(table("time,ms,x", latencies).sensors) == {"ms", "x"}


def test_tables_side_by_side_each_have_their_own_times():
    rows = [f"{at(n)},{n}.5" + f",{at(7 * n)},{n}.25" * (n < 20) for n in range(30)]
    readings = table("A Time,A Value,B Time,B Value", rows).readings
    assert sorted(readings) == [
        *(("A Value", n + 0.5, utc(at(n)[:-1])) for n in range(30)),
        *(("B Value", n + 0.25, utc(at(7 * n)[:-1])) for n in range(20)),
    ]
    result = table("measured_at,a,updated_at,b", rows[:20])
    assert result.times[2:4] == [utc(at(1)[:-1])] * 2


def test_half_a_day_may_be_a_single_letter():
    result = table("Date,Time,x", ["3/14/25,6:00 a,1", "3/14/25,6:00 p,1"])
    assert result.times == [utc("2025-03-14T06:00"), utc("2025-03-14T18:00")]


def test_a_numeric_time_may_be_the_last_column():
    rows = [f"{n}.5,{name},{at(60 * n, '%Y%m%d%H')}" for name in "ab" for n in range(20)]
    assert table("x,site,when", rows).times == [utc(at(60 * n)[:-1]) for n in range(20)] * 2


@pytest.mark.parametrize(
    ("header", "form", "sensors"),
    [("a,m,j,poste", "%Y,%m,%d", ["1", "2", "3"]), ("jour,poste", "%F", ["1001", "1002", "1003"])],
)
def test_the_numbers_of_sensors_after_a_date_are_no_time_of_day(header, form, sensors):
    rows = [f"{at(1440 * n, form)},{name},{level(20, n)}" for n in range(20) for name in sensors]
    result = table(f"{header},x", rows)
    assert counts(result) == dict.fromkeys(sensors, 20)
    assert result.times[:3] == [utc("2025-03-14")] * 3


def test_a_dotted_time_in_the_dates_own_cell_needs_no_other_column():
    rows = [f"{name},{at(n, '%d/%m/%Y %H.%M.%S')},1.5,{n}" for n in range(20) for name in "ab"]
    assert table("VarName,TimeString,VarValue,Time_ms", rows).times[2] == utc("2025-03-14T10:01")


def test_a_column_of_years_has_them_first_even_in_two_digits():
    assert table("YY,MM,DD,hh,x", ["96,12,11,05,1"]).times == [utc("1996-12-11T05:00")]


def test_one_impossible_date_in_parts_does_not_make_times_repeat():
    rows = [f"{at(1440 * n, '%Y,%m,%d')},{n}.5" for n in range(30)]
    result = table("year,month,day,x", [*rows, "2025,2,30,1"])
    assert (list(result.bad), result.notes) == ([32], ["time: 'year', 'month', 'day'; values: 'x'"])
