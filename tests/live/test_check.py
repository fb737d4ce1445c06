"""`check`, on a real broker."""

import json
import uuid

import pytest

from tests.support.broker import free_port
from tests.support.commands import command
from tests.support.events import fleet, records


def lines(done, outcome):
    return [line for line in done.stdout.splitlines() if line.startswith(outcome)]


def named(sensor, value=1.5):
    return json.dumps({"id": sensor, "temp": value})


def test_it_shows_the_sensors_and_changes_nothing(site):
    site.create(site.input, 2)
    site.send([("tank [red]\x1b[2J", '{"value": 21.25, "timestamp": 1700000000}')] * 3)
    site.send(records(fleet(12, 5)))
    done = command(site, "check", "--alerts")

    assert "the last 63 records gave 63 readings of 13 sensors" in done.stdout
    assert "and 3 more" in done.stdout
    assert done.stdout.count("would be created, with 2 partitions") == 4
    assert done.stdout.endswith("It would work: 0 failures, 0 warnings.\n")
    assert not any(map(site.partitions, (site.output, site.alerts, site.state, site.dead_letters)))
    groups = site.admin.list_consumer_groups().result(timeout=60).valid
    assert site.group not in [group.group_id for group in groups]

    few = command(site, "check", "--where", "value=21.25").stdout
    assert r"tank [red]\x1b[2J         3  21.25  2023-11-14T22:13:20Z" in few


def test_it_takes_the_config_of_a_running_worker_and_leaves_it_alone(site):
    site.create(site.input, 2)
    site.send(records(fleet(3, 5)))
    worker = site.start("--instance-id", "w0")
    site.drain()
    done = command(site, "check", "--instance-id", "w0", "--metrics-port", worker.port)
    assert f"group {site.group}: 1 member" in done.stdout
    assert f"topic {site.state}: 2 partitions, replication factor 1" in done.stdout
    assert worker.metric("fqn_rebalances_total") == 1


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--value", "tmp"], ["20 of 20 records gave no reading (20 gaps)", "id", "temp", "tmp"]),
        (["--format", "influx"], ["20 malformed", "cannot be read as influx"]),
        (["--value", "temp", "--where", "id=b"], ["20 filtered", "check --where and --unless"]),
    ],
)
def test_settings_that_give_no_reading_fail_with_the_fields_that_it_saw(site, flags, said):
    site.create(site.input)
    site.send([("a", named("a"))] * 20)
    (failure,) = lines(command(site, "check", *flags, status=1), "FAILED")
    assert [words for words in said if words not in failure] == []


def test_a_wrong_time_and_some_dead_letters_are_warnings(site):
    site.create(site.input)
    site.send([("a", named("a"))] * 20 + [("a", "{")])
    letters, time = lines(command(site, "check", "--value", "temp", "--time", "at"), "warning")
    assert (
        f"1 record would be dead-lettered as malformed, such as {site.input}[0] offset 20"
        in letters
    )
    assert "`time` names 'at', which is in no record" in time


@pytest.mark.parametrize(
    ("partitions", "key", "flags", "said"),
    [
        (
            3,
            lambda: uuid.uuid4().hex,
            ["--sensor", "id"],
            "the keys do not follow the sensor: 2 of 2",
        ),
        (3, lambda: None, ["--sensor", "id"], "there are no keys: 2 of 2"),
        (1, lambda: uuid.uuid4().hex, ["--sensor", "id"], "harmless only while"),
        (1, lambda: uuid.uuid4().hex, [], "60 readings are of 60 different sensors"),
        (3, lambda: uuid.uuid4().hex, ["--sensor", "id", "--repartition"], None),
    ],
)
def test_keys_that_do_not_follow_the_sensor(site, partitions, key, flags, said):
    site.create(site.input, partitions)
    site.send(
        {"key": key(), "value": named("ab"[n % 2]), "partition": n % partitions} for n in range(60)
    )
    warnings = lines(command(site, "check", "--value", "temp", *flags), "warning")
    assert [said in warning for warning in warnings] == [True] * bool(said)


def test_each_unfit_topic_is_named(site):
    site.create(site.input, 2, cleanup_policy="compact")
    site.create(site.state, 2)
    done = command(site, "check", "--no-create-topics", status=1)
    output, dead_letters, state = lines(done, "FAILED")
    assert f"{site.output!r} does not exist, and create_topics is off" in output
    assert site.dead_letters in dead_letters
    assert "cleanup.policy=delete, which would lose records" in state
    compacted, empty = lines(done, "warning")
    assert "is compacted" in compacted
    assert "has no records" in empty


def test_the_brokers_say_whether_they_would_create_and_grow(site):
    site.create(site.input, 2)
    site.create(site.state, 1, cleanup_policy="compact")
    done = command(site, "check", "--replication-factor", 3, status=1)
    assert ["replication factor" in line.lower() for line in lines(done, "FAILED")] == [True] * 2
    assert site.partitions(site.state) == [0]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--threshold", "-1"], "--threshold: must be greater than 0"),
        (["--brokers", f"127.0.0.1:{free_port()}", "--connect-timeout", 1], "cannot reach"),
        (["-X", "no.such=1"], "bad Kafka property"),
        ([], "does not exist on"),
    ],
    ids=["setting", "broker", "property", "input"],
)
def test_what_the_rest_depends_on_ends_it(site, flags, said):
    (failure,) = lines(command(site, "check", *flags, status=1), "FAILED")
    assert said in failure
