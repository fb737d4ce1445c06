"""Which columns name the sensor is checked against the data."""

import random

import pytest

from tests.files.tables import at, counts, level, table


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


@pytest.mark.parametrize("lag", [0.0001, 0.5])
def test_numbered_sensors_that_take_turns_stay_apart(lag):
    rows = [
        f"{at(n + unit * lag, '%F %T.%f')},{unit},Model 7,"
        f"{level(20 + 30 * unit * (lag > 0.1), 2 * n + unit)}"
        for n in range(40)
        for unit in (0, 1)
    ]
    assert counts(table("time,index,name,temp", rows)) == {"0/Model 7": 40, "1/Model 7": 40}


def test_an_id_of_something_else_does_not_split_a_series():
    rows = [f"{at(n)},{n // 15},{level(20, n)}" for n in range(300)]
    assert counts(table("time,batch_id,temp", rows)) == {"temp": 300}


def test_one_wild_time_does_not_make_the_rest_repeat():
    words = ["Fair"] * 5 + ["Fog"] * 50 + ["Rain"] * 45
    rows = [f"{at(10**6 if n == 2 else n)},{level(20, n)},{w}" for n, w in enumerate(words)]
    result = table("time,temp,sky", rows)
    assert counts(result) == {"temp": 100}
    assert "repeat" not in result.said


def test_a_serial_number_in_the_first_row_alone_names_nothing():
    rows = [f"{at(n)},{level(20, n)}{',0104' * (n == 0)}" for n in range(30)]
    assert counts(table("Time,Celsius,Serial Number", rows)) == {"Celsius": 30}


def test_one_damaged_cell_does_not_change_a_columns_role():
    rows = [f"{1000 + n},{'7.' if n == 9 else 7},{at(n)},{level(20, n)}" for n in range(60)]
    result = table("id,sensor_id,time,temp", [*rows, "+---+"])
    assert (result.sensors.count("7"), len(result.sensors), list(result.bad)) == (59, 60, [62])


def test_depths_name_sensors_and_rounded_readings_do_not():
    rows = [f"{at(n)},{depth},{level(20, n)}" for n in range(40) for depth in (1.5, 20.0)]
    assert counts(table("time,depth,temp", rows)) == {"1.5": 40, "20.0": 40}
    rows = [f"{at(n)},{base + n % 7 / 10},{level(base, n)}" for n in range(99) for base in (1, 9)]
    result = table("time,a,b", rows)
    assert set(result.sensors) == {"a", "b"}
    assert "times repeat" in result.said


def test_two_names_that_hide_each_others_jumps_are_both_found():
    rng = random.Random(2)
    places = [(rng.choice("ab"), rng.choice("xy")) for _ in range(200)]
    rows = [
        f"air,{at(n)},{room},{height},{level(12 + 7 * (room == 'a') + 4 * (height == 'x'), n)}"
        for n, (room, height) in enumerate(places)
    ]
    assert len(counts(table("name,time,room,height,temp", rows))) == 4


def test_a_word_that_one_of_several_series_follows_is_no_sensor():
    days = [n // 12 % 2 for n in range(240)]
    rows = [f"{at(n)},{level(20, n)},{'ND'[d]},{level(800 * d, n)}" for n, d in enumerate(days)]
    assert counts(table("time,temp,phase,light", rows)) == {"temp": 240, "light": 240}


def test_a_zone_of_a_building_is_a_sensor():
    rows = [f"{at(n, '%F %T')},{zone},1.{n}" for n in range(20) for zone in ("North", "South")]
    assert counts(table("time,zone,temp", rows)) == {"North": 20, "South": 20}
