"""What the metrics and the log say of single sensors, on a real broker."""

import json

import numpy as np

from tests.loop.test_run_alerts import SPIKE, records, spiked
from tests.support.brute import brute_qn
from tests.support.published_alerts import published_alerts

NAME = 'tank "B"\\{level}<b>é'
FLAGS = ("--alerts", "--half-window", 20, "--watch", "tank*", "--instance-id", "w0")


def series(worker, name):
    return {tuple(s.labels.values()): s.value for s in worker.samples() if s.name == name}


def test_an_alert_and_a_watched_sensor_show_from_the_commit_and_after_a_crash(site):
    values = spiked()
    sent = records({NAME: values, "quiet": np.minimum(values, 21)})
    site.create(site.input, 2)
    site.send(sent[: 2 * SPIKE + 10])
    first = site.start(*FLAGS)
    first.wait_for_metric("fqn_records_total", 2 * SPIKE + 10)
    (alert,) = published_alerts(site)
    labels, window = ("high", NAME, "critical"), values[SPIKE - 36 : SPIKE + 5]
    median, reach = np.median(window), 3 * brute_qn(window)
    shown = {
        "fqn_alert_score": {labels: alert["score"]},
        "fqn_alert_value": {labels: 900},
        "fqn_alerts_open": {("warning",): 0, ("critical",): 1},
        "fqn_watched_value": {(NAME,): window[-1]},
        "fqn_watched_median": {(NAME,): median},
        "fqn_watched_band": {("low", NAME): median - reach, ("high", NAME): median + reach},
    }
    assert {name: series(first, name) for name in shown} == shown
    assert f"critical alert for sensor '{NAME}': high, at value 900" in first.log
    first.kill()

    second = site.start(*FLAGS, "--alert-hold", 0)
    second.wait_for_metric("fqn_restores_total", 2)
    assert {name: series(second, name) for name in shown} == shown
    site.send(sent[2 * SPIKE + 10 :])
    second.wait_for_metric("fqn_records_total", len(sent) - 2 * SPIKE - 10)
    assert series(second, "fqn_alert_score") == {}
    second.wait_for_gauges()
    assert second.metric("fqn_position_offset") == len(sent)


def test_an_alert_that_opens_and_resolves_in_one_commit_shows_and_the_log_has_totals(site):
    site.create(site.input)
    site.send([*records({"spiky": spiked()}), ("spiky", "{}"), ("new", '{"value": 1}')])
    worker = site.start("--alerts", "--half-window", 20)
    worker.wait_for_metric("fqn_records_total", 702)
    assert list(series(worker, "fqn_alert_score")) == [("high", "spiky", "critical")]
    assert worker.metric("fqn_alerts_open") == 0
    (event,) = site.events()
    assert worker.wait_for_log(r"in the last \d+ s: (.*)\n")[1] == (
        "702 records, 701 readings, 1 events, 1 gaps, 1 critical alerts; 2 sensors, 1 warming up; "
        f"lag 0; highest score {event['score']:.4g}, of sensor 'spiky'"
    )


def test_a_bad_setting_is_logged_in_the_format_that_was_asked_for(site):
    config = site.directory / "worker.yaml"
    config.write_text("treshold: 4\nlog_format: json\n")
    worker = site.start("--config", config)
    assert worker.wait_exit() == 1
    assert "did you mean threshold?" in json.loads(worker.log)["message"]


def test_a_session_may_be_longer_than_five_minutes(site):
    site.create(site.input)
    site.send([("a", '{"value": 1}')])
    site.start("-X", "session.timeout.ms=400000").wait_for_metric("fqn_readings_total", 1)
