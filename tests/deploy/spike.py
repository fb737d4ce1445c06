"""The smallest input that shows a worker doing its whole job: one outlier and one dead letter."""

import json

from tests.support.site import Site

HALF_WINDOW = 4
VALUES = [1, 2, 3, 2, 1, 500, 2, 3, 1, 2, 3]


def send(site: Site, sensor: str = "pump") -> None:
    readings = [(sensor.encode(), json.dumps({"value": value}).encode()) for value in VALUES]
    site.send([*readings, (sensor.encode(), b"{")])


def assert_found(site: Site, *sensors: str) -> None:
    """Waits for the workers, then checks that each sensor's spike came out, and once."""
    site.drain()
    sensors = sensors or ("pump",)
    site.workers[-1].wait_until(lambda: len(site.events()) >= len(sensors), "the events")
    found = [(event["sensor"], event["value"]) for event in site.events()]
    assert found == [(sensor, 500) for sensor in sorted(sensors)]
    assert len(site.read(site.dead_letters)) == len(sensors)
