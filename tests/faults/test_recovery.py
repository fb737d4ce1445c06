"""What single requests can do beyond the sweep's four faults, and what the worker then says."""

import time

import pytest

from tests.faults import comparison
from tests.faults.actions import AnswerError, Delay, DeliverLate, Drop, NeverAnswer
from tests.faults.traps import Every, Once
from tests.support.broker import LocalBroker
from tests.support.events import expected, fleet, numbers, records
from tests.support.site import KIP_848, QUICK_FAILOVER, Site

SERIES = fleet(3, 300)
CLIENT = "worker"
FLAGS = ("--half-window", "10", "--instance-id", "a", "-X", f"client.id={CLIENT}")


def feed(site, start, stop):
    site.send(records(SERIES, start, stop))
    site.drain()


@pytest.fixture
def worker(site):
    """It has committed 150 readings of each sensor, of which a successor must replay 50."""
    site.send(records(SERIES, 0, 100))
    worker = site.start(*FLAGS, "-X", "transaction.timeout.ms=8000")
    site.drain()
    feed(site, 100, 150)
    return worker


def assert_whole(site, worker, restores=1):
    site.drain()
    comparison.assert_no_break(worker)
    assert worker.metric("fqn_restores_total") == restores, worker.log
    assert numbers(site.events()) == expected(SERIES, half_window=10)


def successor(site, worker, *flags):
    worker.kill()
    return site.start(*FLAGS, *flags)


class TestAnswersThatAreWrong:
    def test_a_replay_that_seems_to_have_expired_deletes_nothing(self, site, proxy, worker):
        """The Fetch that follows the state topic's is the first of the replay."""
        state_id = site.topic_id(site.state)
        read_state = Once("Fetch", client=CLIENT, when=lambda request: state_id in request.data)
        wrong = Once(
            "Fetch",
            AnswerError("OFFSET_OUT_OF_RANGE"),
            client=CLIENT,
            when=lambda request: read_state.struck and state_id not in request.data,
        )
        with proxy.trap(read_state), proxy.trap(wrong):
            worker = successor(site, worker)
            worker.wait_for_log("in doubt; asking again with new clients")
        feed(site, 150, 300)
        assert_whole(site, worker)

    @pytest.mark.parametrize("topic", ["input", "state"])
    def test_a_broker_that_has_not_heard_of_a_topic_changes_nothing(
        self, site, proxy, worker, topic
    ):
        name = getattr(site, topic)
        stale = AnswerError("UNKNOWN_TOPIC_OR_PARTITION")
        wrong = Once("Metadata", stale, client=CLIENT, when=lambda r: _describes(r, name))
        again = Once("Metadata", client=CLIENT, when=lambda r: wrong.struck and _describes(r, name))
        with proxy.trap(wrong), proxy.trap(again):
            again.wait()
        feed(site, 150, 300)
        assert_whole(site, worker)


class TestTheWindowsStayInMemory:
    def test_while_the_group_coordinator_moves(self, site, proxy, worker):
        moving = Every("TxnOffsetCommit", AnswerError("NOT_COORDINATOR"), client=CLIENT)
        with proxy.trap(moving):
            site.send(records(SERIES, 150, 300))
            worker.wait_until(lambda: moving.matched >= 4, "two seconds of retries")
        assert_whole(site, worker)
        assert worker.metric("fqn_transactions_total", outcome="aborted") == 0

    @pytest.mark.parametrize("error", ["ILLEGAL_GENERATION", "UNKNOWN_SERVER_ERROR"])
    def test_when_a_commit_fails(self, site, proxy, worker, error):
        with proxy.trap(failed := Once("TxnOffsetCommit", AnswerError(error), client=CLIENT)):
            feed(site, 150, 300)
        assert failed.struck
        assert_whole(site, worker)
        worker.wait_for_metric("fqn_records_total", 900)
        assert worker.metric("fqn_records_total") == 900
        assert worker.metric("fqn_transactions_total", outcome="aborted") == 1

    @pytest.mark.parametrize("committed", [False, True])
    def test_when_the_outcome_of_a_commit_is_unknown(self, site, proxy, worker, committed):
        unknown = Once("EndTxn", AnswerError("UNKNOWN_SERVER_ERROR", committed), client=CLIENT)
        with proxy.trap(unknown):
            site.send(records(SERIES, 150, 300))
            worker.wait_for_metric("fqn_records_total", 900)
        assert_whole(site, worker)
        assert worker.metric("fqn_transactions_total", outcome="aborted") == (not committed)

    def test_when_a_delivery_fails_and_the_log_says_why(self, site, proxy, worker):
        worker = successor(site, worker, "--commit-interval", "3s")
        with proxy.trap(refused := Once("Produce", AnswerError("INVALID_RECORD"), client=CLIENT)):
            site.send(records(SERIES, 150, 220))
            refused.wait()
            time.sleep(0.3)  # For the next events to meet a producer that has failed.
            feed(site, 220, 300)
        worker.wait_for_log("cannot commit a transaction: .*failed to validate record")
        assert "Erroneous state" not in worker.log
        assert_whole(site, worker)

    def test_when_a_transaction_needs_longer_than_its_timeout(self, site, proxy, worker):
        worker = successor(site, worker, "-X", "transaction.timeout.ms=1000")
        with proxy.trap(Every("Produce", Delay(1.2), client=CLIENT)):
            feed(site, 150, 300)
        assert_whole(site, worker)


def test_a_late_copy_of_a_commit_cannot_put_the_offset_back(site, proxy, worker):
    """It arrives in the next transaction, after that one's own offsets."""
    with proxy.trap(Once("TxnOffsetCommit", late := DeliverLate(), client=CLIENT)):
        feed(site, 150, 200)
    errors = []
    with proxy.trap(Once("EndTxn", client=CLIENT, then=lambda: errors.append(late.deliver()))):
        feed(site, 200, 300)
    assert errors == [{"INVALID_PRODUCER_EPOCH"}]
    assert_whole(site, worker)


def test_a_join_that_is_never_answered_is_given_up(site, proxy):
    """The client by itself would wait for max.poll.interval.ms, which outlasts this test."""
    with proxy.trap(Once("JoinGroup", NeverAnswer(), client=CLIENT)):
        worker = site.start(*FLAGS, *QUICK_FAILOVER)
        feed(site, 0, 300)
    assert f"still waiting to join group '{site.group}'" in worker.log
    assert_whole(site, worker)


@pytest.mark.parametrize("change", ["gains", "loses"])
def test_an_assignment_in_an_answer_that_never_comes_is_found_out(site, proxy, change):
    """Under KIP-848, the coordinator does not say it again."""
    site.delete(site.input)
    site.create(site.input, 2)
    input_id, lost = site.topic_id(site.input), []

    class LoseAssignment:
        def apply(self, connection, request):
            if input_id in (response := connection.deliver(request)) and not lost:
                lost.append(response)
                connection.ignore()
            connection.respond(response)

    def has_share(worker, partitions):
        worker.wait_until(
            lambda: worker.metric("fqn_partitions", state="running") == partitions, "its share"
        )

    flags = ("--half-window", "10", *KIP_848)
    worker = site.start(*flags, "-X", f"client.id={CLIENT}")
    feed(site, 0, 150)
    if change == "gains":
        has_share(other := site.start(*flags), 1)
        worker.wait_for_turns(1)  # For the heartbeats that settle that change.
    with proxy.trap(Every("ConsumerGroupHeartbeat", LoseAssignment(), client=CLIENT)):
        if change == "gains":
            other.stop()
            has_share(worker, 2)
        else:
            has_share(site.start(*flags), 1)
    feed(site, 150, 300)
    assert lost
    assert numbers(site.events()) == expected(SERIES, half_window=10)


def test_a_static_member_that_is_fenced_does_not_take_itself_for_a_successor(site, proxy):
    """Under KIP-848 it joins again, and hears that its instance id is in use."""
    site.configure(site.group, "group", consumer_session_timeout_ms=600_000)
    worker = site.start(*FLAGS, *KIP_848)
    feed(site, 0, 150)
    fence = AnswerError("FENCED_MEMBER_EPOCH")
    with proxy.trap(Every("ConsumerGroupHeartbeat", fence, client=CLIENT)):
        worker.wait_for_log("took this worker's partitions away")
    feed(site, 150, 300)
    assert_whole(site, worker, restores=2)


def test_a_worker_whose_commits_are_always_refused_joins_anew(site, proxy, worker):
    with proxy.trap(Every("TxnOffsetCommit", AnswerError("UNKNOWN_MEMBER_ID"), client=CLIENT)):
        site.send(records(SERIES, 150, 300))
        worker.wait_for_log("keeps refusing this worker's commits")
    assert_whole(site, worker, restores=2)


class TestAWaitNamesItsCause:
    @pytest.mark.parametrize(
        ("request_name", "said"),
        [
            ("InitProducerId", "use transactional id"),
            ("OffsetFetch", "read the offsets of group"),
            ("ListOffsets", "read the offsets of topic"),
            ("DescribeConfigs", "describe the configuration of topic"),
            ("Fetch", r"read \S+ from offset 0"),
            ("EndTxn", "commit a transaction"),
        ],
    )
    def test_a_request_that_never_gets_through(self, site, proxy, request_name, said):
        site.create(site.output)
        site.send(records(SERIES))
        with proxy.trap(Every(request_name, Drop(), client=CLIENT)):
            worker = site.start(*FLAGS)
            worker.wait_for_log(rf"still waiting to {said}.*, after \d+ s")
            assert worker.get("/healthz")[0] == 200
        assert_whole(site, worker)

    def test_a_broker_without_the_new_group_protocol(self, tmp_path):
        only_classic = {"group.coordinator.rebalance.protocols": "classic"}
        with LocalBroker(tmp_path, only_classic) as broker, Site(broker.address, tmp_path) as site:
            site.create(site.input)
            worker = site.start(*KIP_848)
            assert worker.wait_exit() == 1
        assert "the brokers do not offer group.protocol=consumer" in worker.log


class TestSigterm:
    def assert_nothing_to_replay(self, site):
        assert "replayed 0 records" in site.start(*FLAGS).wait_for_log("restored.*")[0]

    def test_in_a_restore_it_is_finished_and_the_windows_are_saved(self, site, proxy, worker):
        worker.kill()
        with proxy.trap(held := Every("OffsetFetch", delay := Delay(), client=CLIENT)):
            worker = site.start(*FLAGS)
            held.wait()
            worker.process.terminate()
            worker.wait_until(lambda: worker.get("/readyz")[0] == 503, "it to begin stopping")
            delay.release()
        assert worker.wait_exit() == 0
        self.assert_nothing_to_replay(site)

    def test_a_refused_handover_is_done_again(self, site, proxy, worker):
        refusal = AnswerError("ILLEGAL_GENERATION")
        with proxy.trap(refused := Once("TxnOffsetCommit", refusal, client=CLIENT)):
            worker.stop()
        assert refused.struck
        self.assert_nothing_to_replay(site)

    @pytest.mark.parametrize(
        ("request_name", "action"),
        [("Produce", Delay(30)), ("TxnOffsetCommit", NeverAnswer()), ("EndTxn", Drop())],
        ids=["slow", "stuck", "cut off"],
    )
    def test_windows_that_cannot_be_saved_in_time_end_in_exit_1(
        self, site, proxy, worker, request_name, action
    ):
        worker = successor(site, worker, "--shutdown-timeout", "2s")
        worker.wait_for_log("replayed 150 records")
        with proxy.trap(Every(request_name, action, client=CLIENT)):
            assert worker.terminate() == 1
        assert "could not stop within 2 s" in worker.log

    def test_without_a_broker_it_exits_with_0_if_all_was_saved(self, site, proxy, worker):
        worker.stop()
        worker = site.start(*FLAGS)
        worker.wait_for_log("replayed 0 records")
        with proxy.trap(lambda _: NeverAnswer()):
            worker.stop()

    def test_windows_that_were_lost_unsaved_end_in_exit_1(self, site, proxy, worker):
        worker = successor(site, worker, *QUICK_FAILOVER)
        worker.wait_for_log("replayed 150 records")
        with proxy.trap(lambda _: Drop()):
            worker.wait_for_log("took this worker's partitions away")
            assert worker.terminate() == 1
        assert "stopped without saving every window" in worker.log


def _describes(request, topic):
    """Only the admin client asks for the authorized operations, in the request's last field."""
    return request.mentions(topic) and request.data.endswith(b"\x01\x00")


def test_a_coordinator_that_is_found_after_a_description_was_given_up_aborts_nothing(site, proxy):
    site.send([("a", '{"value": 1}')])
    # The client would use freed memory, which shows for certain only if that is overwritten.
    spoiling = {"GLIBC_TUNABLES": "glibc.malloc.tcache_count=0:glibc.malloc.perturb=165"}
    with proxy.trap(trap := Every("FindCoordinator", held := Delay())):
        worker = site.start("--deployment", "north/plant", environment=spoiling)
        trap.wait()
        worker.wait_for_turns(7)
        held.release()
        worker.wait_for_metric("fqn_readings_total", 1)
        worker.wait_for_turns(6)  # Until the client that had asked is gone.
    worker.stop()
