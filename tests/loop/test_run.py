"""The plain path, on a real broker."""

import json
import socket
import time

import pytest

from tests.support.broker import free_port
from tests.support.data import nab_series
from tests.support.events import VALIDATOR, expected, fleet, numbers, records
from tests.support.site import QUICK_FAILOVER
from tests.support.worker import WorkerProcess


def test_two_workers_give_the_nab_events_that_brute_force_gives(site):
    series = nab_series()
    assert len(series) == 15
    site.create(site.input, 6)
    workers = [site.start(*QUICK_FAILOVER), site.start(*QUICK_FAILOVER)]
    for worker in workers:
        worker.wait_until(lambda w=worker: w.metric("fqn_partitions", state="running") == 3, "half")
    site.send(records(series))
    site.drain()
    events = site.events()
    assert numbers(events) == expected(series)
    assert len({event["id"] for event in events}) == len(events)
    shares = [worker.metric("fqn_records_total") for worker in workers]
    assert min(shares) > 0
    assert sum(shares) == sum(map(len, series.values()))


@pytest.mark.usefixtures("either_client")
def test_an_event_names_the_tested_reading(site):
    site.create(site.input, 2)
    values = [1, 2, None, 3, 99, 2, 1, 3]
    site.send(
        {"key": b"\xfft1", "value": json.dumps({"value": value, "timestamp": n}), "partition": 1}
        for n, value in enumerate(values, 1_700_000_000)
    )
    site.run("--half-window", "3")
    (record,) = site.read(site.output)
    event = json.loads(record.value())
    VALIDATOR.validate(event)
    assert record.key() == b"\xfft1"
    qn = 0.857 * 2.2219 * 1
    assert event == {
        "id": event["id"],
        "incident": event["id"],
        "sensor": r"\xfft1",
        "timestamp": "2023-11-14T22:13:24Z",
        "value": 99,
        "index": 3,
        "median": 2,
        "qn": qn,
        "scale": qn,
        "score": 97 / qn,
        "threshold": 3,
        "half_window": 3,
        "mode": "centered",
        "topic": site.input,
        "partition": 1,
        "offset": 4,
    }


@pytest.mark.usefixtures("either_client")
def test_a_bad_record_goes_whole_to_the_dead_letter_topic(site):
    site.create(site.input)
    bad = {"key": b"k", "value": b"\xff\n{", "headers": [("trace", b"7")]}
    bad["timestamp"] = int(time.time() * 1000) - 5
    site.send([("a", '{"value": 1}'), bad, ("a", '{"value": 2}')])
    worker = site.start()
    worker.wait_for_metric("fqn_records_total", 3)
    (letter,) = site.read(site.dead_letters)
    headers = dict(letter.headers())
    assert (letter.key(), letter.value()) == (b"k", b"\xff\n{")
    assert b"not JSON" in headers.pop("fqn.detail")
    assert headers == {
        "trace": b"7",
        "fqn.cause": b"malformed",
        "fqn.topic": site.input.encode(),
        "fqn.partition": b"0",
        "fqn.offset": b"1",
        "fqn.timestamp": b"%d" % bad["timestamp"],
    }
    assert worker.metric("fqn_dead_letters_total", cause="malformed") == 1
    assert worker.metric("fqn_readings_total") == 2
    assert worker.metric("fqn_declined_records_total") == 1


def test_metrics_probes_and_json_logs(site):
    series = fleet(3, 60)
    site.create(site.input, 2)
    site.send(records(series))
    site.send([("s0", None), ("s0", '{"value": null}'), ("new", '{"value": 1}')])
    site.send([("new", '{"value": 1, "timestamp": "2001-01-01T00:00:00Z"}')])
    worker = site.start("--half-window", "5", "--log-format", "json", "-X", "sasl.password=hunter2")
    worker.wait_for_metric("fqn_records_total", 184)
    worker.wait_for_metric("fqn_sensors", 4)
    worker.wait_for_gauges()
    events = site.events()
    for name, value in {
        "fqn_readings_total": 182,
        "fqn_gaps_total": 2,
        "fqn_late_readings_total": 1,
        "fqn_outliers_total": len(expected(series, half_window=5)),
        "fqn_events_total": len(events),
        "fqn_incidents_total": len({event["incident"] for event in events}),
        "fqn_sensors_warming": 1,
        "fqn_restores_total": 2,
        "fqn_rebalances_total": 1,
        "fqn_lag_records": 0,
        "fqn_build_info": 1,
        "fqn_state_written_bytes_total": sum(
            len(record.key()) + len(record.value()) for record in site.read(site.state)
        ),
    }.items():
        assert (name, worker.metric(name)) == (name, value)
    assert worker.metric("fqn_batch_duration_seconds_count") >= 2
    assert worker.metric("fqn_commit_duration_seconds_count") >= 1
    samples = worker.samples()
    assert {s.labels["partition"] for s in samples if s.name == "fqn_lag_records"} == {"0", "1"}
    assert not any("sensor" in sample.labels for sample in samples)
    assert [worker.get(path)[0] for path in ("/healthz", "/readyz", "/x")] == [200, 200, 404]
    worker.stop()
    assert all(json.loads(line)["level"] == "info" for line in worker.log.splitlines())
    assert "hunter2" not in worker.log


def test_an_idle_worker_writes_nothing(site):
    site.create(site.input, 2)
    site.send(records(fleet(4, 30)))
    worker = site.start("--half-window", "5", "--commit-interval", "20ms")
    worker.wait_for_metric("fqn_records_total", 120)
    commits = worker.metric("fqn_transactions_total")
    time.sleep(1)
    assert worker.metric("fqn_transactions_total") == commits


def test_sigterm_commits_the_open_transaction_and_leaves(site):
    series = fleet(4, 100)
    site.create(site.input)
    site.send(records(series))
    worker = site.start("--half-window", "5", "--commit-interval", "100s")
    worker.wait_for_metric("fqn_sensors", 4)
    worker.wait_until(lambda: worker.metric("fqn_lag_records") == 0, "the end")
    assert not site.caught_up()
    worker.stop()
    assert numbers(site.events()) == expected(series, half_window=5)
    (described,) = site.admin.describe_consumer_groups([site.group]).values()
    assert described.result().members == []


def test_incidents_go_on_across_a_crash(site, tmp_path):
    values = [float(n % 4) for n in range(200)]
    for position in (40, 48, 56, 64, 150):
        values[position] = 100.0
    (config := tmp_path / "config.yaml").write_text("half_window: 10\nemit: incidents\n")
    flags = ("--config", config, "--instance-id", "one")
    site.create(site.input)
    worker = site.start(*flags)
    for start, stop in ((0, 30), (30, 62)):
        site.send(records({"s": values}, start, stop))
        site.drain()
    worker.kill()
    site.send(records({"s": values}, 62))
    assert "replayed 32 records" in site.run(*flags).log
    assert [event["index"] for event in site.events()] == [40, 150]


def test_a_new_group_can_start_at_the_end(site):
    site.create(site.input)
    site.send(records(fleet(1, 50)))
    site.run("-X", "auto.offset.reset=latest")
    assert site.stored().keys() == {(0, b"c")}


@pytest.mark.parametrize(
    ("value", "cause", "seen"),
    [
        ('{"temp": 1, "env": {"rh": 2}}', "gaps", "env.rh"),
        ("m t=1 5", r"dead letters \(malformed\)", ""),
    ],
)
def test_a_wrong_format_or_field_is_said_plainly(site, value, cause, seen):
    site.create(site.input)
    site.send([("k", value)] * 3)
    site.start().wait_for_log(f"3 of the last 3 records gave no reading, mostly {cause}.*{seen}")


def test_a_repeated_input_topic_is_not_passed_over_in_silence(site):
    site.create(site.input)
    worker = site.start("--input-topic", "other", "--input-topic", site.input)
    worker.wait_for_log(f"warning.*it reads {site.input}, and not other")
    worker.wait_ready()


def test_a_compacted_input_gets_a_warning(site):
    site.create(site.input, cleanup_policy="compact,delete")
    assert f"the input topic {site.input} is compacted" in site.start().wait_ready().log


class TestFailedStart:
    @staticmethod
    def only_line(worker):
        assert worker.wait_exit() == 1
        (line,) = [line for line in worker.log.splitlines() if " info " not in line]
        return line

    def test_missing_input_topic(self, site):
        assert f"the input topic '{site.input}' does not exist" in self.only_line(site.start())

    def test_unreachable_broker(self, tmp_path):
        address = f"127.0.0.1:{free_port()}"
        flags = ["--brokers", address, "--connect-timeout", "1"]
        with WorkerProcess(flags, tmp_path / "log") as worker:
            line = self.only_line(worker)
        assert f"cannot reach a Kafka broker at {address}" in line
        assert "refused" in line

    @pytest.mark.parametrize("timeout", ["0", "10m"])
    def test_waiting_for_a_broker_is_healthy_but_not_ready(self, tmp_path, timeout):
        flags = ["--brokers", f"127.0.0.1:{free_port()}", "--connect-timeout", timeout]
        with WorkerProcess(flags, tmp_path / "log") as worker:
            worker.wait_for_log("still trying")
            assert (worker.get("/healthz")[0], worker.get("/readyz")[0]) == (200, 503)
            worker.stop()

    def test_unknown_client_property(self, site):
        assert '"no.such"' in self.only_line(site.start("-X", "no.such=1"))

    def test_metrics_port_in_use(self, site):
        with socket.create_server(("127.0.0.1", 0)) as taken:
            worker = site.start("--metrics-port", taken.getsockname()[1])
            assert "--metrics-port" in self.only_line(worker)

    def test_topics_are_not_created_when_told_not_to(self, site):
        site.create(site.input, 3)
        line = self.only_line(site.start("--no-create-topics"))
        assert f"topic '{site.output}' does not exist" in line
        assert not site.partitions(site.output)

    def test_state_topic_that_is_not_compacted(self, site):
        site.create(site.input)
        site.create(site.state)
        assert "cleanup.policy=delete" in self.only_line(site.start())

    def test_dead_letter_topic_that_is_compacted(self, site):
        site.create(site.input)
        site.create(site.dead_letters, cleanup_policy="compact")
        assert "set it to delete" in self.only_line(site.start())

    def test_state_topic_too_small_for_the_window(self, site):
        site.create(site.input)
        site.create(site.state, cleanup_policy="compact")
        line = self.only_line(site.start("--half-window", "100000"))
        assert "raise its max.message.bytes, or lower half_window" in line
