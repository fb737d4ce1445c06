import random
from functools import partial

import pytest

from fqn_worker.datatypes.readings import MAX_READINGS_PER_RECORD, Cause
from tests.decode import batches
from tests.decode.batches import OWN, SECOND, only_reject, rows, series

decode = partial(batches.decode, format="influx")


def test_every_type_of_field():
    decoded = decode('m a=1,b=-2.5e1,c=-3i,d=18446744073709551615u,e=.5,s="7",t=t,u=FALSE,n=NaN')
    assert series(decoded) == [
        *((b"m/a", 1), (b"m/b", -25), (b"m/c", -3), (b"m/d", 2.0**64), (b"m/e", 0.5))
    ]
    assert decoded.gaps == 1


def test_comments_blank_lines_and_line_endings():
    decoded = decode("# head\n\n  m f=1 1700000000000000001\r\nm  f=2\r\n#m f=3\nm f=4  \n# tail")
    assert rows(decoded) == [(b"m/f", 1, 1700000000000000001), (b"m/f", 2, OWN), (b"m/f", 4, OWN)]
    assert decode("# nothing else").gaps == 1


def test_a_string_may_hold_any_delimiter():
    assert series(decode('m s="a=1,b=2 3\n\\"x\\\\",f=5')) == [(b"m/f", 5)]


def test_a_line_without_numbers_is_a_gap():
    decoded = decode('m s="a"\nm f=1')
    assert (series(decoded), decoded.gaps) == ([(b"m/f", 1)], 1)


def test_the_later_of_two_fields_with_one_name_counts():
    assert series(decode("m f=1,f=2")) == [(b"m/f", 2)]


def test_written_points_come_back_as_they_were_meant():
    chance = random.Random(3)

    def word():
        return "w" + "".join(chance.choices('a, ="\\#é', k=chance.randrange(5))) + "z"

    def escape(text, special=", ="):
        return "".join("\\" + c if c in special else c for c in text)

    for _ in range(200):
        measurement, tag, field, value = word(), word(), word(), chance.uniform(-9, 9)
        line = f"{escape(measurement, ', ')},id={escape(tag)} {escape(field)}={value!r} 5"
        decoded = decode(line, sensor=["measurement", "tags.id"], time_unit="ns")
        assert rows(decoded) == [(f"{measurement}/{tag}/{field}".encode(), value, 5)]


def test_series_that_look_alike_stay_apart():
    lines = ["m,a=1,b=2 f=1", r"m,a=1\,b\=2 f=1", r"m\,a=1,b=2 f=1", "m/f g=1", "m f/g=1"]
    assert len(set(decode("\n".join(lines)).readings.sensors)) == len(lines)


def test_named_fields_read_strings_and_count_what_is_missing():
    decoded = decode('m a="2.5",b="unknown",pm2.5=3,other=9', value=["a", "b", "c", r"pm2\.5"])
    assert (series(decoded), decoded.gaps) == ([(b"m/a", 2.5), (b"m/pm2.5", 3)], 2)
    for text in ('m a="on"', "m a=true"):
        only_reject(decode(text, value=["a"]), Cause.BAD_VALUE)


def test_the_sensor_can_combine_the_key_and_tags():
    decoded = decode("m,b=2,a=1 f=1\nm f=2", b"gw", sensor=["kafka:key", "tags", "tags.a"])
    assert (series(decoded), decoded.gaps) == ([(b"gw/a=1,b=2/1/f", 1)], 1)


def test_times():
    assert rows(decode("m f=1 1700000000"))[0][2] == 1700000000 * SECOND
    assert rows(decode("m f=1 -5", time_unit="ns"))[0][2] == -5
    assert rows(decode("m f=1 5", time="kafka:timestamp"))[0][2] == OWN
    for digits in (19, 5000):
        only_reject(decode("m f=1 " + "9" * digits), Cause.BAD_TIME)


@pytest.mark.parametrize(
    ("text", "detail"),
    [
        ("m", "line 1: expected a measurement"),
        ("m,a f=1", "line 1: expected a measurement"),
        ("m,a= f=1", "line 1: expected a measurement"),
        ("m f=1\n\nm f=", "line 3: expected fields such as temp=21.5 at 'f='"),
        ("m f=1.2.3", "expected fields"),
        ("m f=1.5i", "expected fields"),
        ("m f=tx", "expected fields"),
        ('m f="open', "expected fields"),
        ("m f=1,", "expected fields"),
        ("m f=1 12x", "expected a whole number as the timestamp at ' 12x'"),
        ("m f=1 1 2", "expected a whole number"),
        ("m,a=1,a=2 f=1", "the same tag twice"),
    ],
)
def test_bad_syntax_is_named_with_its_line(text, detail):
    assert detail in only_reject(decode(text), Cause.MALFORMED).detail


@pytest.mark.parametrize("unit", ["\\", " ", "a,", ",a=b", '"', "#\n", "1"])
def test_a_megabyte_of_one_thing_is_refused_without_backtracking(unit):
    only_reject(decode("m" + unit * (10**6 // len(unit)) + " f=x"), Cause.MALFORMED)


def test_limits():
    only_reject(decode("m f=1\n" * (MAX_READINGS_PER_RECORD + 1)), Cause.TOO_MANY_READINGS)
    fields = ",".join(f"f{index}=1" for index in range(1000))
    only_reject(decode("m" * 100_000 + " " + fields), Cause.NAME_TOO_LONG)
