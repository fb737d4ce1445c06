"""Which columns are the sensor, the values and the time."""

import pytest

from fqn_worker.errors import FqnError
from tests.files.reading import read

T1, T2 = "2025-01-01T00:00:00Z", "2025-01-01T00:01:00Z"
WIDE = f"time,Temp (°C),PM2.5,status\n{T1},1,2,ok\n{T2},3,4,warn\n"
LONG = f"time,site,room,temp,hum\n{T1},x,a/1,1,2\n{T2},y,b,3,4\n"


def pairs(result):
    return [f"{name}={value:g}" for name, value, _ in result.readings]


@pytest.mark.parametrize(
    ("text", "given", "expected"),
    [
        (WIDE, {}, ["Temp (°C)=1", "PM2.5=2", "Temp (°C)=3", "PM2.5=4"]),
        (WIDE, {"value": ["temp"]}, ["temp=1", "temp=3"]),
        (WIDE, {"value": ["3"]}, ["PM2.5=2", "PM2.5=4"]),
        (WIDE, {"value": ["PM2.*"]}, ["PM2.5=2", "PM2.5=4"]),
        (WIDE, {"value": ["pm2.5"], "sensor": ["STATUS"]}, ["ok=2", "warn=4"]),
        (LONG, {"sensor": ["site"]}, ["x/temp=1", "x/hum=2", "y/temp=3", "y/hum=4"]),
        (LONG, {"sensor": ["site", "room"], "value": ["hum"]}, ["x/a%2F1=2", "y/b=4"]),
        (LONG, {"sensor": ["kafka:header.site"], "value": ["hum"]}, ["x=2", "y=4"]),
        (
            LONG,
            {"sensor": ["kafka:key", "site"], "key": "room", "value": ["hum"]},
            ["a/1/x=2", "b/y=4"],
        ),
        (LONG, {"wide": True}, ["temp=1", "hum=2", "temp=3", "hum=4"]),
        ("device,metric,value,battery\nd,t,1,99\nd,h,2,99\n", {}, ["d/t=1", "d/h=2"]),
        (f"id,time,temp\n1,{T1},5\n2,{T2},6\n", {}, ["temp=5", "temp=6"]),
        (f"id,time,temp\n1,{T1},5\n2,{T1},6\n", {}, ["1=5", "2=6"]),
        (f"id,time,tag,value\nf3a,{T1},a,5\n9bc,{T1},b,6\n", {}, ["a=5", "b=6"]),
        (f"time,sensor\n{T1},1.5\n{T2},2.5\n", {}, ["sensor=1.5", "sensor=2.5"]),
        (f"time,101,102\n{T1},1,2\n", {}, ["101=1", "102=2"]),
        (f"time,x,x\n{T1},1,2\n", {}, ["x (column 2)=1", "x (column 3)=2"]),
        ("# t v\n0.5  1\n1.5  2\n", {}, ["v=1", "v=2"]),
        ("T,RH\n21,40\n", {}, ["T=21", "RH=40"]),
        ("1.5\n2.5\n", {}, ["column 1=1.5", "column 1=2.5"]),
        ("1700000000,7\n1700000060,8\n", {}, ["column 2=7", "column 2=8"]),
        ("level\n21,5\n22,5\n", {}, ["level=21.5", "level=22.5"]),
        ("a,b\n21,5\n", {}, ["a=21", "b=5"]),
        ("101;102\n1;2\n", {"header": 1}, ["101=1", "102=2"]),
        ("a,oops\nb,2\n", {"header": 0}, ["b=2"]),
    ],
)
def test_series(text, given, expected):
    assert pairs(read(text, **given)) == expected


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        (LONG, {}, "'site', 'room' may name the sensor: give --sensor"),
        (
            LONG,
            {"value": ["pressure"]},
            "--value 'pressure' is not a column; it has 'time', 'site'",
        ),
        (LONG, {"value": ["hum"], "sensor": ["hum"]}, "given twice"),
        (f"time,x,x\n{T1},1,2\n", {"value": ["x"]}, "give 2 or 3"),
        (f"time,name\n{T1},a\n", {}, "no column of numbers"),
        ("time,v\n10:00,1\n", {"time": "time"}, "times of day without a date"),
        ("21,5\n22,5\n", {}, "--decimal , or --delimiter ,"),
        (WIDE, {"header": 9}, "no row starts on that line"),
    ],
)
def test_what_cannot_be_told_is_asked(text, given, message):
    with pytest.raises(FqnError, match=message):
        read(text, **given)


def test_the_columns_chosen_and_passed_over_are_said():
    assert read(WIDE).notes == ["time: 'time'; values: 'Temp (°C)', 'PM2.5'; not used: 'status'"]


def test_repeated_times_without_a_sensor_column_get_a_note():
    assert "--sensor" in read(f"time,oven,temp\n{T1},1,5\n{T1},2,6\n").said


def test_a_column_that_starts_empty_is_still_read():
    result = read("a,b\n" + "1,\n" * 500 + "1,2\n")
    assert (result.readings[-1], result.gaps) == (("b", 2, None), {b"b": 500})


def test_no_time_leaves_the_time_column_out_altogether():
    assert read("time,v\n45720,1\n", no_time=True).readings == [("v", 1, None)]
