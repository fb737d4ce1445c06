"""The demo, as a process with its real worker."""

import os
import re
import signal
import subprocess
import sys
from contextlib import closing, contextmanager, suppress

import numpy as np
import pytest

import fqn_worker
from fqn_worker.demo.embedded import RETAINED_BYTES, EmbeddedCluster, TopicReader
from fqn_worker.demo.feed import Feed
from fqn_worker.demo.round_trip import EVENT_BYTES
from fqn_worker.detection import encode
from fqn_worker.errors import FqnError
from fqn_worker.settings import Settings
from tests.demo.without_kafka import play
from tests.support.worker import wait_for

EARLY_FAULT = ("--sensors", 10, "--seed", 37)
"""A fleet with a fault among its first 3,000 records, which even a busy machine gets to."""
EARLY_ALERT = ("--sensors", 1, "--seed", 38)
"""With alerts, a spike among the first 1,000."""


@contextmanager
def demo(folder, *flags, **variables):
    """Afterwards, no process of its group and no temporary file may be left."""
    (scratch := folder / "tmp").mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", "fqn_worker", "demo", *map(str, flags)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(scratch)} | variables,
        start_new_session=True,
    ) as process:
        try:
            yield process
            process.wait(60)
            with pytest.raises(ProcessLookupError):
                os.killpg(process.pid, 0)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert not list(scratch.iterdir())


def numbers(pattern, text):
    found = re.search(pattern.replace("#", r"([\d,]+)"), text)
    assert found, text
    return [int(number.replace(",", "")) for number in found.groups()]


def wait_for_an_alert(process):
    assert any(line.endswith(" spike\n") for line in process.stdout), process.stderr.read()


def test_the_fleet_demo_reports_what_a_detector_gives_on_as_many_records(tmp_path):
    # Variables meant for a real deployment must not reach the demo's worker.
    with demo(tmp_path, "--seconds", 2, *EARLY_ALERT, FQN_ALERT_TOPIC="elsewhere") as process:
        out, err = process.communicate(timeout=120)
    assert (process.returncode, err) == (0, "")
    (records,) = numbers("all # records committed", out)
    summary, alerts = play(sensors=1, seed=38, records=records)
    assert summary in out
    assert numbers("# of # caught", out)[0] > 0
    assert re.search(r"boiler-01/temperature +[\d.]+  critical  \w+ +spike\n", out)
    assert numbers("Found +# alert", out) == [len({alert.id for alert in alerts})]
    assert numbers("all # alert records", out) == [len(alerts)]
    assert "\x1b" not in out


def test_without_alerts_the_fleet_demo_reports_its_faulty_readings(tmp_path):
    flags = ("--seconds", 2, "--no-alerts", *EARLY_FAULT)
    with demo(tmp_path, *flags, FQN_OUTPUT_TOPIC="elsewhere") as process:
        out, err = process.communicate(timeout=120)
    assert (process.returncode, err) == (0, "")
    caught, tested, others = numbers("# of the # faulty readings .* and # others", out)
    assert caught == tested > 0
    assert numbers("all # events read back", out) == [caught + others]
    assert numbers("Done +# records", out) == numbers("all # records committed", out)
    assert re.search(r"/\w+ +[\d.]+ +[\d.]+ +[\d.]+  (high|low)", out)
    assert "\x1b" not in out


@pytest.mark.slow
def test_a_flood_many_times_the_retention_loses_nothing(tmp_path):
    name = "[red]\x1b" + "n" * 400
    values = np.random.default_rng(0).random(30_000).round(4)
    path = tmp_path / "flood.csv"
    rows = "".join(f"{name};{value}\n" for value in values).replace(".", ",")
    path.write_text(f"Export\n\nsensor;value\n{rows}{name};broken\n", "utf-16")
    rule = {"half_window": 5, "threshold": 0.01}
    expected = len(fqn_worker.detect(values, **rule).index)
    assert expected * len(name) > 2 * RETAINED_BYTES

    flags = ("--file", path, "--rate", 0, "--half-window", 5, "--threshold", 0.01)
    with demo(tmp_path, *flags) as process:
        out, err = process.communicate(timeout=120)
    assert (process.returncode, err) == (0, "")
    assert numbers("all # records committed, all # events", out) == [len(values), expected]
    assert "line 30004 skipped" in out
    assert r"[red]\x1bnnn" in out
    assert "\x1b" not in out


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)],
    ids=["ctrl-c", "terminate"],
)
@pytest.mark.slow
def test_a_signal_ends_it_with_a_summary(tmp_path, send, number):
    with demo(tmp_path, "--seconds", 60, *EARLY_ALERT) as process:
        wait_for_an_alert(process)
        send(process.pid, number)
        assert "Stopped" in process.stdout.read()
        assert process.stderr.read() == ""
    assert process.returncode == 128 + number


@pytest.mark.slow
def test_a_file_whose_every_reading_ends_a_silence_loses_no_alert(tmp_path):
    values = np.random.default_rng(0).random(2500)
    rows = "".join(f"{1_700_000_000 + 60 * n},{value}\n" for n, value in enumerate(values))
    (path := tmp_path / "slow.csv").write_text(f"time,value\n{rows}")
    flags = ("--rate", 0, "--alerts", "--silence", "10s", "--warm-up", 5000)
    with demo(tmp_path, "--file", path, *flags) as process:
        out, err = process.communicate(timeout=120)
    assert (process.returncode, err) == (0, "")
    assert numbers("all # alert records", out) == [2 * (len(values) - 1)]
    assert re.search(r"  critical  silent\n", out)
    assert "injected fault" not in out
    assert "too short to be past its warm-up" in out


def test_json_lines_that_name_no_sensor_share_one_window(tmp_path):
    values = [1, 2, 3, 2, 1, 90, 2, 3, 1, 2]
    (path := tmp_path / "in.jsonl").write_text("".join(f'{{"value":{x}}}\n' for x in values))
    with demo(tmp_path, "--file", path, "--half-window", 4) as process:
        out, err = process.communicate(timeout=120)
    assert (process.returncode, err) == (0, "")
    assert re.search(r"\(no key\) +90 ", out)


def test_a_file_that_cannot_be_read_fails_before_anything_starts(tmp_path):
    (path := tmp_path / "in.csv").write_text("timestamp,value\n03/04/2025,1\n")
    with demo(tmp_path, "--file", path) as process:
        out, err = process.communicate(timeout=60)
    assert process.returncode == 1
    assert "--date-order" in err
    assert "embedded cluster" not in out


def test_the_budget_covers_the_longest_event():
    number = -1.2345678901234567e-300
    event = {
        "id": "f" * 32,
        "sensor": "",
        "timestamp": "2025-01-01T00:00:00.123456789Z",
        "value": number,
        "index": 2**63,
        "median": number,
        "qn": number,
        "scale": number,
        "score": number,
        "threshold": number,
        "half_window": 100_000,
        "mode": "centered",
        "incident": "f" * 32,
        "topic": "readings",
        "partition": 3,
        "offset": 2**63,
    }
    batch_header = 61
    assert len(encode(event)) + 2 * batch_header < EVENT_BYTES


def test_the_reader_fails_rather_than_skip_what_the_cluster_dropped():
    with (
        closing(EmbeddedCluster()) as cluster,
        closing(Feed(Settings(brokers=cluster.address), lambda: False)) as feed,
    ):
        feed.connect(cluster.create_topic("readings"))
        count = 2 * RETAINED_BYTES // 10_000
        feed.send([b"a"] * count, [bytes(10_000)] * count)
        feed.flush()
        with closing(TopicReader(cluster, "readings")) as reader, pytest.raises(FqnError):
            wait_for(lambda: reader.read(0.1), "a record or an error")
