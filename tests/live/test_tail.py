"""`tail`, on a real broker."""

import re
import signal
import subprocess

from confluent_kafka.admin import NewPartitions

from tests.loop.test_run_alerts import records as timed_records
from tests.loop.test_run_alerts import spiked
from tests.support.commands import Following, command, json_lines, on_a_terminal, words
from tests.support.events import fleet, records
from tests.support.published_alerts import published_alerts
from tests.support.site import answer, by_sensor

EVENT = '{"sensor":"%s","timestamp":null,"value":9,"index":0,"median":1,"score":8}'


def test_it_waits_for_the_topic_and_follows_a_worker(site):
    site.create(site.input, 2)
    site.send(records(fleet(4, 100)))
    with Following(site) as tail:
        tail.wait_for_note("does not exist")
        site.run("--half-window", 10)
        events = site.events()
        assert sorted(tail.records(len(events)), key=by_sensor) == events != []
        tail.process.send_signal(signal.SIGINT)
        assert tail.process.wait(30) == 130


def test_it_shows_what_commits_from_now_on_and_nothing_else(site):
    site.create(site.output)
    site.send([("old", EVENT % "old")], site.output)
    producer = site.producer(transactional_id=site.group)
    producer.init_transactions(60)

    def begin(sensor):
        producer.begin_transaction()
        producer.produce(site.output, EVENT % sensor)
        producer.flush(60)

    begin("open at the start")
    with Following(site) as tail:
        tail.wait_for_note("following")
        producer.commit_transaction(60)
        begin("aborted")
        producer.abort_transaction(60)
        site.send([(None, "not JSON"), (None, None), (None, EVENT % "new")], site.output)
        tail.wait_for_note("no record of a worker's")
        answer(site.admin.create_partitions([NewPartitions(site.output, 2)]))
        site.reconnect()
        site.send([{"value": EVENT % "on a new partition", "partition": 1}], site.output)
        sensors = [event["sensor"] for event in tail.records(3)]
    assert sensors == ["open at the start", "new", "on a new partition"]


def test_alerts_as_json_lines_and_as_a_table(site):
    site.create(site.input)
    site.send(timed_records({"[bold]a\x1b[2J": spiked(), "b": spiked(1)}))
    site.run("--alerts", "--half-window", 20)
    done = command(site, "tail", "--alerts", "--no-follow")
    assert sorted(json_lines(done.stdout), key=by_sensor) == published_alerts(site)

    only_b = command(site, "tail", "--no-follow", "--since", "1h", "--match", "b*")
    assert json_lines(only_b.stdout) == [e for e in site.events() if e["sensor"] == "b"] != []
    assert command(site, "tail", "--no-follow", "--since", "2200-01-01").stdout == ""

    shown = on_a_terminal(site, "tail", "--alerts", "--no-follow")
    assert "\x1b[2J" not in shown
    heading, *rows = (row.split() for row in re.sub(r"\x1b\[[\d;]*m", "", shown).splitlines())
    assert heading == ["time", "(UTC)", "sensor", "value", "severity", "reason", "status"]
    assert rows[0] == [
        "2023-11-14",
        "22:21:40",
        r"[bold]a\x1b[2J",
        "900",
        "critical",
        "high",
        "firing",
    ]
    assert [row[-1] for row in rows] == ["firing", "firing", "resolved", "resolved"]


def test_a_closed_pipe_and_a_missing_topic(site):
    assert "does not exist" in command(site, "tail", "--no-follow", status=1).stderr
    site.create(site.output)
    site.send([(None, EVENT % "a")] * 5000, site.output)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words(site, "tail", "--no-follow"), **pipes) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(60), process.stderr.read()) == (141, b"")
