"""The proxy does to a request what the trap asked, as a plain client sees it."""

from functools import partial

import pytest
from confluent_kafka import KafkaError, KafkaException, TopicPartition
from confluent_kafka.admin import NewTopic, OffsetSpec

from tests.faults.actions import AnswerError, Delay, DeliverLate, Drop, NeverAnswer
from tests.faults.traps import Every, Once
from tests.support.site import answer
from tests.support.worker import wait_for


def produce_once(site):
    """The error in the delivery report of one record, which is sent only once."""
    producer = site.producer(enable_idempotence=False, retries=0, socket_timeout_ms=3000)
    reports = []
    producer.produce(site.input, b"value", on_delivery=lambda error, _: reports.append(error))
    assert producer.flush(60) == 0
    return reports[0]


@pytest.mark.parametrize("delivered", [False, True])
@pytest.mark.parametrize("kind", [Drop, NeverAnswer, partial(AnswerError, "REQUEST_TIMED_OUT")])
def test_a_failed_request_takes_effect_only_if_delivered(site, proxy, kind, delivered):
    with proxy.trap(Once("Produce", kind(delivered=delivered))) as trap:
        assert produce_once(site) is not None
    assert trap.struck
    wait_for(lambda: site.ends(site.input) == {0: int(delivered)}, "the record, if delivered")


def test_a_late_request_takes_effect_when_it_is_delivered(site, proxy):
    with proxy.trap(Once("Produce", late := DeliverLate())):
        assert produce_once(site) is not None
    assert site.ends(site.input) == {0: 0}
    assert late.deliver() == set()
    assert site.ends(site.input) == {0: 1}


def test_a_delayed_request_is_answered_after_its_release(site, proxy):
    with proxy.trap(Once("CreateTopics", delay := Delay())) as trap:
        futures = site.admin.create_topics([NewTopic(site.output, 1)])
        trap.wait()
    assert not futures[site.output].done()
    delay.release()
    assert answer(futures) is None


def test_an_error_can_be_named(site, proxy):
    asked = {TopicPartition(site.input, 0): OffsetSpec.latest()}
    trap = Every("ListOffsets", AnswerError("TOPIC_AUTHORIZATION_FAILED"))
    with proxy.trap(trap), pytest.raises(KafkaException) as failure:
        answer(site.admin.list_offsets(asked))
    assert failure.value.args[0].code() == KafkaError.TOPIC_AUTHORIZATION_FAILED


def test_an_error_that_kafka_lacks_fails_the_test(site, proxy):
    trap = Once("Produce", AnswerError("MISSPELT"))
    with pytest.raises(RuntimeError, match="MISSPELT"), proxy.trap(trap):
        produce_once(site)


def test_stale_metadata_still_lists_the_brokers(site, proxy):
    with proxy.trap(Every("Metadata", AnswerError("UNKNOWN_TOPIC_OR_PARTITION"))):
        metadata = site.admin.list_topics(site.input, timeout=30)
    assert metadata.topics[site.input].error.code() == KafkaError.UNKNOWN_TOPIC_OR_PART
    assert metadata.brokers


def test_a_fetch_error_reaches_the_partition(site, proxy):
    site.send([("key", "value")])
    consumer = site.consumer(group_id=site.group, auto_offset_reset="error")
    try:
        with proxy.trap(Every("Fetch", AnswerError("OFFSET_OUT_OF_RANGE"))):
            consumer.assign([TopicPartition(site.input, 0, 0)])
            assert consumer.poll(60).error().code() == KafkaError._AUTO_OFFSET_RESET
    finally:
        consumer.close()


def test_the_sites_ends_are_not_taken_from_a_failed_request(site, proxy):
    site.send([("key", "value")])
    with proxy.trap(Once("ListOffsets", Drop())) as trap:
        assert site.ends(site.input) == {0: 1}
    assert trap.struck
