"""What the decoders need of the worker: headers, many readings a record, and patience."""

import json
import random

import numpy as np
import pytest
from opentelemetry.proto.metrics.v1.metrics_pb2 import MetricsData

from tests.support import sparkplug
from tests.support.events import expected, fleet, numbers
from tests.support.registry import MockRegistry, frame


@pytest.mark.usefixtures("either_client")
def test_a_sensor_named_in_a_header_with_two_fields_a_record(site):
    series = fleet(2, 80)
    site.create(site.input)
    site.send(
        {"value": json.dumps({"a": a, "b": b}), "headers": [("device", b"d")]}
        for a, b in zip(*series.values(), strict=True)
    )
    site.run(
        "--half-window", "5", "--sensor", "kafka:header.device", "--value", "a", "--value", "b"
    )
    assert numbers(site.events()) == expected(
        {"d/a": series["s0"], "d/b": series["s1"]}, half_window=5
    )


def test_a_registry_that_is_down_is_waited_for_both_live_and_in_replay(site):
    series = fleet(1, 150)
    site.create(site.input)
    with MockRegistry() as registry:
        schema = registry.register("readings-value", {"type": "object"}, "JSON")
        flags = ["--format", "json-schema", "--schema-registry-url", registry.url]
        flags += ["--half-window", "5", "--instance-id", "one"]

        def send(start, stop):
            values = series["s0"][start:stop]
            site.send(("s0", frame(schema, json.dumps({"value": v}).encode())) for v in values)

        for start, state in ((0, "running"), (100, "restoring")):
            registry.stop()
            send(start, start + 50)
            worker = site.start(*flags)
            worker.wait_for_log("; waiting")
            worker.wait_for_metric("fqn_partitions", 1, state=state)
            assert (worker.get("/healthz")[0], worker.metric("fqn_records_total")) == (200, 0)
            registry.start()
            site.drain()
            if not start:
                send(50, 100)
                site.drain()
            worker.kill()
    assert numbers(site.events()) == expected(series, half_window=5)
    assert site.read(site.dead_letters) == []


def total(name, value, second):
    data = MetricsData()
    counter = data.resource_metrics.add().scope_metrics.add().metrics.add(name=name).sum
    counter.is_monotonic, counter.aggregation_temporality = True, 2
    counter.data_points.add(as_int=value, time_unix_nano=(1_767_607_200 + second) * 10**9)
    return None, data.SerializeToString()


def test_running_totals_are_rates_through_routing_a_kill_and_a_handover(site):
    steps = {name: np.abs(values * 10).round() for name, values in fleet(3, 120).items()}
    totals = {name: [0, *map(int, np.cumsum(values))] for name, values in steps.items()}
    flags = ("--format", "otlp", "--sensor", "metric", "--repartition", "--half-window", "5")
    site.create(site.input)
    for start, stop, end in ((0, 1, None), (1, 40, "kill"), (40, 80, "stop"), (80, 121, None)):
        if start != 1:
            worker = site.start(*flags, "--instance-id", "one")
        site.send(total(name, totals[name][n], n) for n in range(start, stop) for name in totals)
        site.drain()
        site.drain(site.routed)
        if end:
            assert worker.metric("fqn_skipped_readings_total") == (3 if start == 1 else 0)
            getattr(worker, end)()
    assert numbers(site.events()) == expected(steps, half_window=5)


def test_sparkplug_births_on_other_partitions_in_a_backlog_a_kill_and_a_handover(site):
    sources, chance, order = ["g/e/d", "g/e", "g/f/d"], random.Random(0), {}
    names = [f"{source}/{name}" for source in sources for name in "ab"]
    series = dict(zip(names, fleet(6, 200).values(), strict=True))

    def send(start, stop):
        """Ten rounds to a millisecond. Each birth renumbers, and data takes two partitions."""
        records = []
        for position, source in ((p, s) for p in range(start, stop) for s in sources):
            at, time = sparkplug.START + position, sparkplug.START + position // 10
            if position % 35 == 0:
                order[source] = "ba" if order.get(source) == "ab" else "ab"
                key, value = sparkplug.numbering(source, order[source], at)
                records.append({"key": key, "value": value, "partition": 0, "timestamp": time})
            values = [series[f"{source}/{name}"][position] for name in order[source]]
            key, value = sparkplug.aliased(source, values, at)
            partition = chance.choice([1, 2])
            records.append({"key": key, "value": value, "partition": partition, "timestamp": time})
        site.send(records)

    def drain():
        site.drain()
        site.drain(site.routed)

    flags = ("--format", "sparkplug", "--repartition", "--half-window", "5")
    flags += ("--max-record-bytes", "1000")
    site.create(site.input, 3, retention_ms=-1)
    send(0, 80)
    worker = site.start(*flags, "--instance-id", "one")
    drain()
    send(80, 120)
    drain()
    worker.kill()
    send(120, 150)
    worker, successor = site.start(*flags, "--instance-id", "one"), site.start(*flags)
    drain()
    successor.wait_ready()
    worker.stop()
    site.start(*flags, "--instance-id", "one")
    send(150, 200)
    site.send([sparkplug.aliased("g/unborn", [1.0]), (sparkplug.topic("g/e", "DATA"), b"\xff")])
    too_large = sparkplug.numbering("g/f/d", ["x" * 100_000], sparkplug.START + 200)
    site.send([too_large, sparkplug.aliased("g/f/d", [1e9], sparkplug.START + 201)] * 6)
    drain()

    events = site.events()
    assert numbers(events) == expected(series, half_window=5)
    assert {(e["topic"], e["partition"]) for e in events} == {(site.input, 1), (site.input, 2)}
    assert "such as those of 'g/unborn', have an alias that no birth has named" in site.logs()
    letters = {(r.value(), dict(r.headers())["fqn.topic"]) for r in site.read(site.dead_letters)}
    assert letters == {(value, site.input.encode()) for value in (b"\xff", too_large[1])}


def test_sparkplug_on_one_partition_needs_no_routing(site):
    series = fleet(1, 90)["s0"]
    site.create(site.input)
    site.send([sparkplug.numbering("g/e/d", "x")])
    for start in (0, 45):
        worker = site.start("--format", "sparkplug", "--half-window", "5", "--instance-id", "one")
        site.send(sparkplug.aliased("g/e/d", [value]) for value in series[start : start + 45])
        site.drain()
        worker.kill()
    assert numbers(site.events()) == expected({"g/e/d/x": series}, half_window=5)
