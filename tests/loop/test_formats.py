"""What the decoders need of the worker: headers, many readings a record, and patience."""

import json

from tests.support.events import expected, fleet, numbers
from tests.support.registry import MockRegistry, frame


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
