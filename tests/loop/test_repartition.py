import json

import pytest
from confluent_kafka import OFFSET_END, ConsumerGroupTopicPartitions, TopicPartition

from tests.support.events import expected, fleet, numbers
from tests.support.site import QUICK_FAILOVER, answer
from tests.support.worker import wait_for

FLAGS = ("--half-window", "5", "--sensor", "id", "--commit-interval", "10ms")


def keyless(series, start, stop, partition):
    return [
        {"value": json.dumps({"id": name, "value": values[position]}), "partition": partition}
        for position in range(start, stop)
        for name, values in series.items()
    ]


def drain(site):
    site.drain()
    site.drain(site.routed)


@pytest.mark.usefixtures("either_client")
def test_a_sensor_on_several_partitions_keeps_one_window(site):
    series = fleet(8, 120)
    site.create(site.input, 3)
    workers = [site.start(*FLAGS, "--repartition") for _ in range(2)]
    for step, start in enumerate(range(0, 120, 20)):
        site.send(keyless(series, start, start + 20, step % 3))
        site.drain()
    drain(site)
    events = site.events()
    assert numbers(events) == expected(series, half_window=5)
    sent = {(r.partition(), r.offset()): json.loads(r.value()) for r in site.read(site.input)}
    for event in events:
        assert event["topic"] == site.input
        origin = sent[event["partition"], event["offset"]]
        assert origin == {"id": event["sensor"], "value": event["value"]}
    assert not any("--repartition" in worker.log for worker in workers)


def test_without_it_keyless_records_give_a_warning_and_a_metric(site):
    site.create(site.input, 2)
    site.send(keyless(fleet(1, 7), 0, 7, 0))
    worker = site.start(*FLAGS)
    worker.wait_for_metric("fqn_records_total", 7)
    assert worker.metric("fqn_keyless_records_total") == 7
    assert worker.log.count("--repartition") == 1


def test_one_partition_needs_no_key(site):
    site.create(site.input)
    site.send(keyless(fleet(1, 7), 0, 7, 0))
    assert "--repartition" not in site.run(*FLAGS).log


def test_refusals_on_either_side_of_the_internal_topic_are_dead_lettered(site):
    site.create(site.input)
    values = [{"id": name, "value": 1, "timestamp": 1e9} for name in ("a", "b", "long name")]
    site.send([(None, json.dumps(value)) for value in values] + [(None, "junk")])
    site.start(*FLAGS, "--repartition", "--max-sensors", "1", "--max-name-bytes", "5")
    drain(site)
    letters = [(dict(r.headers()), r.value()) for r in site.read(site.dead_letters)]
    assert [(h["fqn.cause"], h["fqn.offset"], value) for h, value in letters] == [
        (b"name_too_long", b"2", json.dumps(values[2]).encode()),
        (b"malformed", b"3", b"junk"),
        (b"too_many_sensors", b"1", b'{"value":1.0,"timestamp":"2001-09-09T01:46:40Z"}'),
    ]


def test_moved_offsets_are_noticed(site):
    site.create(site.input)
    site.send(keyless(fleet(1, 7), 0, 7, 0))
    site.run(*FLAGS, "--repartition")
    request = ConsumerGroupTopicPartitions(site.group, [TopicPartition(site.input, 0, 2)])
    answer(site.admin.alter_consumer_group_offsets([request]))
    assert "offsets_reset" in site.run(*FLAGS, "--repartition").log
    again = site.start(*FLAGS, "--repartition")
    again.wait_for_metric("fqn_partitions", 2, state="running")
    assert again.metric("fqn_state_breaks_total") == 0


def test_routing_resumes_where_it_was_when_the_group_has_lost_its_offsets(site):
    """Twice: a position must outlast a life of the worker in which its partition is quiet."""
    series = fleet(4, 120)
    site.create(site.input, 3)
    for step, start in enumerate((0, 40, 80)):
        site.send(keyless(series, start, start + 40, step))
        worker = site.start(*FLAGS, "--repartition")
        worker.wait_for_metric("fqn_partitions", 6, state="running")
        drain(site)
        assert worker.metric("fqn_state_breaks_total") == worker.metric(
            "fqn_state_breaks_total", cause="offsets_missing"
        )
        worker.stop()
        assert worker.log.count("routing resumes from the saved offset") == (3 if step else 0)
        answer(site.admin.delete_consumer_groups([site.group]))
        answer(site.admin.delete_records([TopicPartition(site.routed, 0, OFFSET_END)]))
    assert numbers(site.events()) == expected(series, half_window=5)


def test_a_position_that_no_checkpoint_has_yet_is_found_among_the_routed_records(site):
    series = fleet(4, 60)
    site.create(site.input)
    site.send(keyless(series, 0, 30, 0))
    worker = site.start(*FLAGS, "--repartition", "--commit-interval", "100s")
    worker.wait_until(lambda: any(site.ends(site.routed).values()), "readings to be routed")
    worker.stop()
    assert site.stored() == {}
    answer(site.admin.delete_consumer_groups([site.group]))
    site.send(keyless(series, 30, 60, 0))
    site.start(*FLAGS, "--repartition")
    drain(site)
    assert numbers(site.events()) == expected(series, half_window=5)


def test_topics_are_added_by_list_and_by_pattern_and_the_windows_go_on(site):
    series, listed, later = fleet(4, 192), f"{site.input}-listed", f"{site.input}.later"
    flags = (*FLAGS, "--repartition", *QUICK_FAILOVER)
    several = (*flags, "--input-topic", f"{site.input},{listed},{site.input}.*,*{site.group}*")

    def send(topic, start, partition=0):
        site.send(keyless(series, start, start + 32, partition), topic)
        site.drain(topic)
        site.drain(site.routed)

    site.create(site.input, 2)
    site.create(listed)
    worker = site.start(*flags)
    send(site.input, 0)
    worker.stop()
    worker = site.start(*several)
    send(listed, 32)
    site.create(later, 3)
    site.send([(None, "junk")], later)
    send(later, 64, partition=2)
    assert f"the input topics are now {site.input}, {listed}, {later}\n" in worker.log
    worker.kill()
    worker = site.start(*several)
    send(site.input, 96, partition=1)
    worker.stop()
    answer(site.admin.delete_consumer_groups([site.group]))
    worker = site.start(*several)
    send(listed, 128)
    send(later, 160)
    assert f"has come on topics {listed} and {later}, and has one window" in worker.log
    wait_for(lambda: worker.log.count("routing resumes from the saved") == 6, site.logs)

    events = site.events()
    assert numbers(events) == expected(series, half_window=5)
    assert len({event["id"] for event in events}) == len(events)
    topics = {site.input, listed, later}
    assert {event["topic"] for event in events} == topics
    sent = {(t, r.partition(), r.offset()): r.value() for t in topics for r in site.read(t)}
    for event in events:
        origin = json.loads(sent[event["topic"], event["partition"], event["offset"]])
        assert origin == {"id": event["sensor"], "value": event["value"]}
    (letter,) = site.read(site.dead_letters)
    assert dict(letter.headers())["fqn.topic"] == later.encode()


def test_the_topic_can_be_part_of_a_name_and_of_a_condition(site):
    topics = {f"{site.input}-{name}": values for name, values in fleet(3, 60).items()}
    for topic, values in topics.items():
        site.create(topic)
        site.send([("room", json.dumps({"value": value})) for value in values], topic)
    flags = ("--repartition", "--half-window", "5", "--repartition-topic", site.routed)
    chosen = ("--sensor", "kafka:topic", "--sensor", "kafka:key", "--unless", "kafka:topic=*-s2")
    site.start(*flags, *chosen, "--input-topic", f"{site.input}-*")
    for topic in (*topics, site.routed):
        site.drain(topic)
    series = {f"{topic}/room": values for topic, values in list(topics.items())[:2]}
    assert numbers(site.events()) == expected(series, half_window=5)


def test_a_pattern_that_matches_nothing_is_an_error(site):
    worker = site.start("--repartition", "--input-topic", f"{site.input}-*")
    assert worker.wait_exit() == 1
    assert f"matches '{site.input}-*'" in worker.log
