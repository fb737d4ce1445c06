"""`inspect`, on a real broker."""

import json

import numpy as np
import pytest

from tests.loop.test_run_alerts import SPIKE, spiked
from tests.loop.test_run_alerts import records as timed_records
from tests.support import sparkplug
from tests.support.brute import brute_qn
from tests.support.commands import command
from tests.support.events import fleet, records
from tests.support.published_alerts import published_alerts


def inspect(site, *flags):
    return json.loads(command(site, "inspect", "--json", *flags).stdout)


def settle(site, repartition=False):
    site.drain()
    if repartition:
        site.drain(site.routed)


@pytest.mark.parametrize("flags", [(), ("--repartition",)], ids=["plain", "repartition"])
def test_it_is_as_of_the_last_commit_and_not_of_the_last_snapshot(site, flags):
    series = fleet(5, 70)
    site.create(site.input, 3)
    worker = site.start("--half-window", 20, "--threshold", 4, *flags)
    for start, stop in ((0, 60), (60, 70)):
        site.send(records(series, start, stop))
        settle(site, bool(flags))
    worker.kill()
    site.send(records(series, 0, 5))

    found, window = inspect(site, "s3", *flags), series["s3"][-41:]
    assert (found["readings"], found["warming"]) == (70, False)
    assert found["window"] == window.tolist()
    assert found["last"]["value"] == window[-1]
    median, reach = np.median(window), 4 * brute_qn(window)
    assert (found["median"], found["band"]) == (median, [median - reach, median + reach])
    assert (found["rule"]["half_window"], found["rule"]["threshold"]) == (20, 4)
    own = [event["index"] for event in site.events() if event["sensor"] == "s3"]
    assert found["last_outlier"] == max(own, default=None)
    assert any("another rule" in note for note in found["notes"])


def test_an_open_alert_a_waiting_verdict_and_the_plot(site, tmp_path):
    name, values = b"tank \xff\n", spiked()[: SPIKE + 5]
    sent = timed_records({name: values})
    site.create(site.input)
    site.start("--alerts", "--half-window", 20)
    for part in (sent[: SPIKE - 5], sent[SPIKE - 5 :]):
        site.send(part)
        settle(site)

    assert inspect(site, r"tank \xff\n")["alerts"] == published_alerts(site) != []
    flags = ("--alerts", "--half-window", 20, "--plot", tmp_path / "window.png")
    text = command(site, "inspect", r"tank \xff\n", *flags).stdout
    assert "sensor        tank \\xff\\n\n" in text
    assert "readings      505\nwarm-up       over\n" in text
    assert "open alert    critical, high since 2023-11-14T22:21:40Z, at 900" in text
    assert "1 of its newest readings are outside this band, and still wait" in text
    assert "another rule" not in text
    assert (tmp_path / "window.png").read_bytes().startswith(b"\x89PNG")


def test_why_no_events(site, tmp_path):
    site.create(site.input, 2)
    assert "no worker has run yet" in command(site, "inspect", "a", status=1).stderr
    for name in ("plant/Boiler-7", "plant/boiler-12", "pump"):
        site.send([(name, '{"value": 1}')] * 30)
    site.send({"key": "split", "value": '{"value": 1}', "partition": n % 2} for n in range(5))
    site.run()

    text = command(site, "inspect", "pump", "--plot", tmp_path / "warming.svg").stdout
    assert "171 more readings until it is judged" in text
    assert "Nothing is judged until its window holds 201 readings." in text
    split = inspect(site, "split")
    assert (split["readings"], split["partition"], split["median"]) == (3, 0, None)
    assert f"windows on {site.input}[1] too" in split["notes"][0]

    unknown = command(site, "inspect", "boiler-7", status=1).stderr
    assert "among 4 sensors; the nearest are 'plant/Boiler-7', 'plant/boiler-12'\n" in unknown
    ignoring = {"FQN_RULES": '[{match: "lab-*", ignore: true}]'}
    ignored = command(site, "inspect", "lab-1", status=1, environment=ignoring)
    assert "a rule ignores" in ignored.stderr


def test_replay_uses_the_saved_births_and_says_when_it_reads_nothing(site):
    site.create(site.input)
    site.start("--format", "sparkplug")
    site.send([sparkplug.numbering("g/n", ["temp"]), sparkplug.aliased("g/n", [1.0])])
    settle(site)
    site.send(sparkplug.aliased("g/n", [value]) for value in (2.0, 3.0))
    settle(site)
    assert inspect(site, "g/n/temp", "--format", "sparkplug")["window"] == [1, 2, 3]
    assert "give this command their config" in inspect(site, "g/n/temp")["notes"][0]
