"""Partitions that change hands while transactions are open."""

import pytest
from confluent_kafka import Consumer, TopicPartition

from tests.support.events import expected, fleet, numbers, records
from tests.support.site import KIP_848, QUICK_FAILOVER

W = ("--half-window", "10")


def spread(series, start=0, stop=None):
    return [
        {"key": key, "value": value, "partition": int(key[1:]) % 2}
        for key, value in records(series, start, stop)
    ]


def test_a_restore_waits_out_an_open_transaction_while_other_partitions_flow(site):
    """The open transaction hides a later snapshot, and the restore outlasts max.poll.interval."""
    series = fleet(2, 200)
    site.create(site.input, 2)
    site.send(spread(series, 0, 20))
    first = site.start(*W)
    site.drain()
    dead = site.producer(transactional_id=f"dead-{site.group}")
    dead.init_transactions(30)
    dead.begin_transaction()
    dead.produce(site.state, b"never committed", b"ss1", partition=1)
    dead.flush(30)
    site.send(spread(series, 20, 50))
    site.drain()
    first.stop()

    site.send(spread(series, 50))
    worker = site.start(*W, *QUICK_FAILOVER, "-X", "max.poll.interval.ms=2500")
    worker.wait_for_metric("fqn_records_total", 150)
    worker.wait_for_turns(3)
    assert site.committed() == {0: 200, 1: 50}
    assert worker.metric("fqn_partitions", state="restoring") == 1
    assert worker.metric("fqn_lag_records", partition="1") == 150

    dead.abort_transaction(30)
    site.drain()
    assert numbers(site.events()) == expected(series, half_window=10)
    assert worker.metric("fqn_rebalances_total", kind="lost") == 0


def test_a_restore_waits_for_offsets_that_may_yet_be_committed(site):
    site.create(site.input)
    site.send(records(fleet(1, 50)))
    dead = site.producer(transactional_id=f"dead-{site.group}")
    outsider = Consumer(site.config | {"group.id": site.group})
    dead.init_transactions(30)
    dead.begin_transaction()
    offsets = [TopicPartition(site.input, 0, 30)]
    dead.send_offsets_to_transaction(offsets, outsider.consumer_group_metadata(), 30)
    outsider.close()
    worker = site.start(*W)
    worker.wait_for_metric("fqn_partitions", 1, state="restoring")
    worker.wait_for_turns(1)
    dead.commit_transaction(30)
    worker.wait_for_log("running from offset 30")


@pytest.mark.usefixtures("either_client")
def test_markers_and_aborted_records_leave_no_lag(site):
    site.create(site.input)
    producer = site.producer(transactional_id=f"feed-{site.group}")
    producer.init_transactions(30)
    for end in (producer.commit_transaction, producer.abort_transaction):
        producer.begin_transaction()
        producer.produce(site.input, '{"value": 1}', "s")
        producer.flush(30)
        end(30)
    worker = site.start()
    worker.wait_until(lambda: site.committed() == {0: 4}, "the offset after the last marker")
    worker.wait_for_metric("fqn_records_total", 1)
    worker.wait_for_gauges()
    assert (worker.metric("fqn_lag_records"), worker.metric("fqn_readings_total")) == (0, 1)


def test_a_static_members_restart_moves_no_partition(site):
    site.create(site.input, 2)
    stays, goes = site.start("--instance-id", "a"), site.start("--instance-id", "b")
    for worker in (stays, goes):
        worker.wait_until(lambda w=worker: w.metric("fqn_partitions", state="running") == 1, "one")
    rebalances = stays.metric("fqn_rebalances_total")
    goes.stop()
    site.start("--instance-id", "b").wait_for_metric("fqn_partitions", 1, state="running")
    assert stays.metric("fqn_rebalances_total") == rebalances


def test_a_successor_fences_its_frozen_predecessor_at_once(site):
    series = fleet(2, 200)
    site.create(site.input)
    site.send(records(series, 0, 100))
    old = site.start(*W, "--instance-id", "a", "--commit-interval", "100s")
    old.wait_until(lambda: any(site.ends(site.output).values()), "uncommitted events")
    old.freeze()
    new = site.start(*W, "--instance-id", "a")
    site.drain()
    site.send(records(series, 100))
    old.thaw()
    assert old.wait_exit() == 1
    assert "another worker joined as instance 'a'" in old.log
    site.drain()
    assert numbers(site.events()) == expected(series, half_window=10)
    assert new.metric("fqn_transactions_total", outcome="aborted") == 0


def test_two_groups_with_one_instance_id_do_not_fence_each_other(site):
    site.create(site.input)
    flags = ("--instance-id", "a", "--commit-interval", "20ms")
    workers = [site.start(*flags), site.start(*flags, "--group", f"{site.group}2")]
    for sent in (1, 2, 3):
        site.send([("s", '{"value": 1}')])
        for worker in workers:
            worker.wait_for_metric("fqn_records_total", sent)
    assert [w.metric("fqn_transactions_total", outcome="aborted") for w in workers] == [0, 0]


@pytest.mark.usefixtures("either_client")
def test_a_full_producer_queue_slows_the_worker_and_loses_nothing(site):
    series = fleet(5, 300)
    site.create(site.input)
    site.send(records(series))
    site.run(*W, "-X", "queue.buffering.max.messages=3", "-X", "linger.ms=0")
    assert numbers(site.events()) == expected(series, half_window=10)


def test_under_kip_848_a_successor_takes_its_instance_id_over_at_once(site):
    """The session outlasts the test, so the successor cannot have waited it out."""
    series, flags = fleet(2, 200), (*W, *KIP_848, "--instance-id", "a")
    site.configure(site.group, "group", consumer_session_timeout_ms=600_000)
    site.create(site.input)
    site.send(records(series, 0, 100))
    old = site.start(*flags)
    site.drain()
    old.freeze()
    site.send(records(series, 100))
    new = site.start(*flags)
    site.drain()
    old.thaw()
    assert old.wait_exit() == 1
    assert "another worker joined as instance 'a'" in old.log
    assert numbers(site.events()) == expected(series, half_window=10)
    new.stop()
