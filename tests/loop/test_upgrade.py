"""The released worker and this one take turns on one deployment."""

import numpy as np
import pytest

from fqn_worker.state.envelope import version_of
from tests.faults import comparison
from tests.support import released
from tests.support.events import expected, numbers, records
from tests.support.published_alerts import published_alerts

pytestmark = pytest.mark.slow

HALF_WINDOW = 25
TURN = 410
"""Readings of each sensor that a worker gets. No multiple of a window, so a crash needs replay."""
FAULT = 3 * TURN + 380


class Deployment:
    def __init__(self, site, series):
        self._site, self._series, self._sent = site, series, 0

    def start(self, *flags, **options):
        names = ("--instance-id", "w0", "--half-window", HALF_WINDOW)
        return self._site.start(*names, *flags, **options)

    def take_turn(self, *flags, crash, **options):
        """A worker reads the next readings, and ends. Returns its metrics by name."""
        worker = self.start(*flags, **options)
        for count in (TURN - 10, 10):
            self._site.send(records(self._series, self._sent, self._sent + count))
            self._sent += count
            self._site.drain()
        comparison.assert_no_break(worker)
        metrics = {sample.name: sample.value for sample in worker.samples()}
        worker.kill() if crash else worker.stop()
        return metrics

    def formats(self):
        return {version_of(value) for value in self._site.stored().values()}


def test_upgrade_turning_alerts_on_and_rollback_keep_every_window(
    site, tmp_path_factory, monkeypatch
):
    monkeypatch.delenv("FQN_DIRECT_CLIENT", raising=False)  # The release does not know it.
    old = {"environment": released.build(tmp_path_factory.mktemp("released"))}
    random = np.random.default_rng(0)
    series = {name: random.normal(size=7 * TURN) for name in ("faulty", "healthy", "steady")}
    series["faulty"][FAULT] = 1000
    series["retired"] = random.normal(size=5 * TURN)
    site.create(site.input, 2)
    deployment = Deployment(site, series)

    metrics = deployment.take_turn(crash=True, **old)
    assert "fqn_alerts_total" not in metrics, "this is not the released worker"
    assert deployment.take_turn(crash=True)["fqn_replayed_records_total"]
    assert deployment.formats() == {1}
    assert not site.partitions(site.alerts)
    assert deployment.take_turn(crash=True, **old)["fqn_replayed_records_total"]

    assert deployment.take_turn("--alerts", crash=True)["fqn_replayed_records_total"]
    assert deployment.formats() == {2}
    stored, too_old = site.stored(), deployment.start(**old)
    assert too_old.wait_exit() == 1
    assert "a stored record has format 2" in too_old.log
    assert site.stored() == stored
    deployment.take_turn("--alerts", crash=False)

    deployment.take_turn(crash=False)
    assert deployment.formats() == {1}, "a sensor that sends nothing more must go back too"
    assert deployment.take_turn(crash=False, **old)["fqn_sensors"] == len(series)

    assert numbers(site.events()) == expected(series, half_window=HALF_WINDOW)
    assert not any("afresh" in worker.log for worker in site.workers), site.logs()
    critical = [alert for alert in published_alerts(site) if alert["severity"] == "critical"]
    assert [(a["sensor"], a["index"], a["status"]) for a in critical] == [
        ("faulty", FAULT, "firing"),
        ("faulty", FAULT, "resolved"),
    ]
    assert critical[0]["context"] == series["faulty"][FAULT - 2 * HALF_WINDOW : FAULT + 1].tolist()
