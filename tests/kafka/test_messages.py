"""The C drain and `consume` give the same, and so do the two ways to produce. On librdkafka's mock
cluster, so that these also run under the sanitizers."""

import random
import time
from contextlib import closing

import pytest
from confluent_kafka import Consumer, KafkaError, Producer, TopicPartition

from fqn_worker.binding.client import PLUGIN, Handle
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.demo.embedded import EmbeddedCluster
from fqn_worker.kafka import plugin
from fqn_worker.kafka.messages import Source

HEADERS = [[], [], [("h", b"1")], [("é", None), ("h", b""), ("h", b"\0later")]]


@pytest.fixture(scope="module")
def cluster():
    assert plugin.can_bind()
    with closing(EmbeddedCluster()) as running:
        yield running


@pytest.fixture(scope="module")
def sent(cluster):
    """By partition: each record's key, value, offset, time and headers."""
    chance, rows = random.Random(1), {}
    producer = Producer({"bootstrap.servers": cluster.address, "batch.num.messages": 40})
    for number in range(600):
        topic, partition = chance.choice(["a", "ab"]), chance.randrange(2)
        key = chance.choice([None, b"", b"k\0%d" % number])
        value = chance.choice([None, b"", b"v%d" % number, chance.randbytes(300)])
        headers, at = chance.choice(HEADERS), chance.choice([1, 2**41 + number])
        producer.produce(topic, value, key, partition, timestamp=at, headers=headers)
        own = rows.setdefault((topic, partition), [])
        own.append((key, value, len(own), at, headers))
    assert producer.flush(30) == 0
    return rows


@pytest.fixture(params=["drain", "consume"])
def source(request, cluster):
    config = {"bootstrap.servers": cluster.address, "group.id": "g", "enable.partition.eof": True}
    config |= {"auto.offset.reset": "error", "enable.auto.commit": False, "fetch.wait.max.ms": 10}
    consumer = Consumer(config | {plugin.PROPERTY: PLUGIN})
    for topic in ("a", "ab"):
        consumer.list_topics(topic, timeout=30)
    handle = Handle.of_last_client()
    assert handle
    with closing(Source(consumer, handle if request.param == "drain" else None)) as made:
        yield made


def until_notices(source, count, most=50):
    batches, notices, deadline = [], [], time.monotonic() + 60
    while len(notices) < count:
        assert time.monotonic() < deadline
        polled = source.poll(7, most, 0.01)
        batches, notices = batches + polled.batches, notices + polled.notices
        assert sum(len(records) for _, records in polled.batches) <= most
    return batches, notices


def rows_in(batches):
    rows = {}
    for partition, r in batches:
        headers = (list(r.headers(row)) for row in range(len(r)))
        columns = r.keys, r.values, r.offsets.tolist(), r.timestamps.tolist(), headers
        rows.setdefault(partition, []).extend(zip(*columns, strict=True))
        assert set(r.topics) == {partition[0].encode()}
    return rows


@pytest.mark.parametrize("most", [7, 1000])
def test_every_record_comes_whole_and_in_order_and_then_each_end(source, sent, most):
    source.assign([TopicPartition(*partition, 0) for partition in sent])
    batches, notices = until_notices(source, len(sent), most)
    assert rows_in(batches) == sent
    assert {(n.topic, n.partition, n.offset, n.error.code()) for n in notices} == {
        (*partition, len(rows), KafkaError._PARTITION_EOF) for partition, rows in sent.items()
    }


def test_records_and_their_headers_outlast_the_client(source, sent):
    source.assign([TopicPartition("a", 0, 0)])
    batches, _ = until_notices(source, 1)
    source.close()
    assert rows_in(batches) == {("a", 0): sent["a", 0]}


def test_a_header_as_a_column_is_each_records_last_of_that_name(source, sent):
    source.assign([TopicPartition("a", 1, 0)])
    batches = [records for _, records in until_notices(source, 1, most=7)[0]]
    for name in ("h", "é", "absent"):
        found = [value for records in batches for value in records.header(name)]
        assert found == [dict(row[-1]).get(name) for row in sent["a", 1]]


def test_an_offset_past_the_end_is_a_notice(source, sent):
    source.assign([TopicPartition("ab", 1, 10**6)])
    batches, (notice,) = until_notices(source, 1)
    assert (batches, notice.topic, notice.partition) == ([], "ab", 1)
    assert notice.error.code() == KafkaError._AUTO_OFFSET_RESET
    assert "out of range" in notice.error.str()


def test_a_partition_that_is_assigned_again_at_once_starts_at_its_new_offset(source, sent):
    for offset in (100, 3, 50, 0, 70, 20):
        source.assign([TopicPartition("a", 0, 1)])
        source.poll(1, 1, 0.02 * (offset % 20 == 0))
        source.unassign(("a", 0))
        source.assign([TopicPartition("a", 0, offset)])
        assert rows_in(until_notices(source, 1)[0]) == {("a", 0): sent["a", 0][offset:]}
        source.unassign(("a", 0))


def producer_and_handle(cluster, **more):
    config = {"bootstrap.servers": cluster.address, "partitioner": "murmur2_random"}
    config |= {name.replace("_", "."): value for name, value in more.items()}
    return Producer(config | {plugin.PROPERTY: PLUGIN}), Handle.of_last_client()


@pytest.mark.parametrize("partition", [-1, 2])
def test_bulk_lands_as_produce_does_even_through_a_full_queue(cluster, source, partition, request):
    keys = [b"k%d" % (number % 9) for number in range(400)]
    values = [[b"v%d" % number, None, b""][number % 3] for number in range(400)]
    topics = [f"{way}{partition}{request.node.callspec.params['source']}" for way in "xy"]
    producer, handle = producer_and_handle(cluster, queue_buffering_max_messages=150)
    for key, value in zip(keys, values, strict=True):
        while len(producer) > 100:
            producer.poll(0.01)
        producer.produce(topics[0], value, key, partition)
    row, codes = 0, set()
    while row < len(keys):
        row, code = handle.produce(topics[1], *map(ByteColumn.of, (keys, values)), partition, row)
        codes.add(code)
        producer.poll(0.01)
    assert (producer.flush(30), codes) == (0, {0, KafkaError._QUEUE_FULL})
    for topic in topics:
        source.consumer.list_topics(topic, timeout=30)
    source.assign([TopicPartition(topic, number, 0) for topic in topics for number in range(4)])
    rows = rows_in(until_notices(source, 8)[0])
    one, other = ({p: [r[:3] for r in rows.get((t, p), [])] for p in range(4)} for t in topics)
    assert one == other
    assert sum(map(len, one.values())) == len(keys)


def test_bulk_stops_at_a_record_that_is_too_large(cluster):
    producer, handle = producer_and_handle(cluster, message_max_bytes=1000)
    keys, values = ByteColumn.of([b"k"] * 3), ByteColumn.of([b"1", bytes(2000), b"3"])
    assert handle.produce("large", keys, values, -1, 0) == (1, KafkaError.MSG_SIZE_TOO_LARGE)
    producer.flush(30)


def test_the_users_own_plugins_stay():
    assert plugin.with_plugin("a;b") == f"a;b;{PLUGIN}"
