"""The demo's fleet, straight into a Detector."""

import numpy as np

from fqn_worker.datatypes.records import Records
from fqn_worker.decode import make_decoder
from fqn_worker.demo.round_trip import ReadBack
from fqn_worker.demo.scenarios import FleetScenario
from fqn_worker.detection import Detector, Origins
from fqn_worker.settings import AnalysisSettings


def play(sensors, seed, records):
    """The demo's summary of at least so many records, and the alert records."""
    settings = AnalysisSettings(alerts=True)
    scenario, alerts = FleetScenario(sensors, seed, settings), []
    decoder, detector, sent = make_decoder(settings), Detector(settings), 0
    for chunk in scenario.chunks(rate=0):
        offsets = np.arange(sent, sent := sent + len(chunk.keys))
        batch = Records.of(chunk.keys, chunk.values, offsets, offsets, lambda _: ())
        readings = decoder.decode(batch).readings
        verdicts = detector.push(readings, Origins.of(readings.records, offsets))
        alerts += (new := [change.alert for change in verdicts.alerts])
        scenario.observe(ReadBack([], new))
        if sent >= records:
            return "\n".join(scenario.summary()), alerts
    raise AssertionError("the fleet has no end")
