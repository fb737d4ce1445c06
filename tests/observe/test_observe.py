import json
import logging
import urllib.error
import urllib.request
from collections import Counter

import pytest

from fqn_worker.observe import health, logs
from fqn_worker.observe.metrics import Metrics
from fqn_worker.observe.server import Server
from fqn_worker.settings import Settings


def status(server, path):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(f"http://127.0.0.1:{server.server_address[1]}{path}") as response:
            return response.status
    except urllib.error.HTTPError as error:
        with error:
            return error.code


def test_the_probes_follow_the_loop(monkeypatch):
    state = health.Health()
    with Server("127.0.0.1", 0, Metrics().registry, state) as server:

        def probes():
            return status(server, "/healthz"), status(server, "/readyz")

        assert probes() == (200, 503)
        state.ready = True
        assert probes() == (200, 200)
        monkeypatch.setattr(state, "_last_beat", state._last_beat - health.STALL_SECONDS)
        assert probes() == (503, 503)
        state.beat()
        assert probes() == (200, 200)
        server.shutdown()


@pytest.mark.parametrize("as_json", [False, True])
def test_a_log_line_is_one_line_without_secrets(as_json):
    record = logging.makeLogRecord(
        {"msg": "%s", "args": ('a\nb\x1b[2J hun"ter2',), "levelname": "INFO"}
    )
    line = logs._Formatter(as_json, ['hun"ter2']).format(record)
    assert line.isprintable()
    if as_json:
        assert json.loads(line)["message"] == "a\nb\x1b[2J ***"
    else:
        assert line.endswith(r"a\nb\x1b[2J ***")


def test_only_the_noisiest_sensors_are_labels_and_only_for_a_while():
    metrics = Metrics(settings=Settings(brokers="b", top_sensors=2))
    began = metrics.noisiest._period_began

    def shown(after):
        metrics.noisiest.publish(began + after)
        (family,) = [f for f in metrics.registry.collect() if "noisiest" in f.name]
        return {sample.labels["sensor"]: sample.value for sample in family.samples}

    metrics.noisiest.count(Counter({b"a": 3, b"b": 2, b"c": 1}))
    assert shown(1) == {"a": 3, "b": 2}
    metrics.noisiest.count(Counter({b'\xff"\n': 9}))
    assert shown(301) == {r'\xff"\n': 9, "a": 3}
    assert shown(602) == {}
