"""`detect` on a topic, against what a worker then publishes."""

import json
import time

import pytest

from tests.loop.test_run_alerts import records as timed_records
from tests.loop.test_run_alerts import spiked
from tests.support import sparkplug
from tests.support.commands import command, json_lines, on_a_terminal
from tests.support.events import expected, fleet, numbers, records
from tests.support.published_alerts import published_alerts
from tests.support.site import by_sensor

SMALL = ("--half-window", 10)


def detect(site, *flags):
    done = command(site, "detect", *SMALL, *flags)
    return sorted(json_lines(done.stdout), key=by_sensor), done.stderr


@pytest.mark.usefixtures("either_client")
def test_the_same_events_and_alerts_as_the_worker(site, tmp_path):
    site.create(site.input, 3)
    site.send([*timed_records({f"s{n}": spiked(n) for n in range(6)}), ("s0", "{")])
    events, summary = detect(site, "--plot", tmp_path / "out.png")
    alerts, _ = detect(site, "--alerts")
    assert not site.partitions(site.output)
    assert (tmp_path / "out.png").exists()
    assert " skipped: " in summary
    assert "4,200" in summary

    site.run(*SMALL, "--alerts")
    assert events == site.events() != []
    assert alerts == published_alerts(site) != []


def test_a_long_name_costs_its_record_once_as_in_the_worker(site):
    site.create(site.input)
    site.send([("n" * 21, '{"a": 1, "b": 2}'), ("short", '{"a": 1, "b": 2}')])
    _, summary = detect(site, "--value", "*", "--max-name-bytes", 20)
    assert summary.count("max_name_bytes is 20") == 1
    assert "short/b" in summary


def test_since_and_an_open_transaction_bound_what_is_read(site):
    series, now = fleet(3, 200), int(1000 * time.time())
    site.create(site.input, 2)
    for (start, stop), hours in (((0, 100), 3), ((100, 200), 1)):
        sent = records(series, start, stop)
        site.send({"key": k, "value": v, "timestamp": now - hours * 3_600_000} for k, v in sent)
    producer = site.producer(transactional_id=site.group)
    producer.init_transactions(60)
    producer.begin_transaction()
    producer.produce(site.input, '{"value": 1}', "s0")
    producer.flush(60)

    recent = {name: values[100:] for name, values in series.items()}
    assert numbers(detect(site, "--since", "2h")[0]) == expected(recent, half_window=10)
    assert "no records since" in command(site, "detect", "--since", "2200-01-01", status=1).stderr
    assert "600 readings" in on_a_terminal(site, "detect", "--emit", "none")
    producer.abort_transaction(60)


def test_under_repartition_topics_and_partitions_are_merged_by_time(site):
    series, now, other = fleet(2, 20_000), int(1000 * time.time()), f"{site.input}-b"
    site.create(site.input, 2)
    site.create(other, 2)
    sent = [
        {"value": json.dumps(json.loads(value) | {"id": name}), "partition": n // 6 % 2}
        | {"timestamp": now + n}
        for n, (name, value) in enumerate(records(series))
    ]
    site.send(record for n, record in enumerate(sent) if n % 3)
    site.send(sent[::3], other)
    events, _ = detect(site, "--sensor", "id", "--repartition", "--input-topic", f"{site.input}*")
    assert numbers(events) == expected(series, half_window=10)
    stored = {
        (r.topic(), r.partition(), r.offset()): r for t in (site.input, other) for r in site.read(t)
    }
    for event in events:
        record = stored[event["topic"], event["partition"], event["offset"]]
        assert json.loads(record.value())["value"] == event["value"]
    assert "there are no keys" in detect(site, "--sensor", "id")[1]


def test_births_on_another_partition_count_only_under_repartition(site):
    now, values = int(1000 * time.time()), fleet(1, 100)["s0"]
    sent = [sparkplug.numbering("g/n", ["t"]), *(sparkplug.aliased("g/n", [v]) for v in values)]
    site.create(site.input, 2)
    site.send(
        {"key": key, "value": value, "partition": min(n, 1), "timestamp": now + n}
        for n, (key, value) in enumerate(sent)
    )
    events, _ = detect(site, "--format", "sparkplug", "--repartition")
    assert numbers(events) == expected({"g/n/t": values}, half_window=10)
    assert "unknown_alias" in command(site, "detect", "--format", "sparkplug", status=1).stderr
