"""What a plot draws is what the detector saw."""

import json
from contextlib import closing

import numpy as np
import pytest

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import Readings
from fqn_worker.detection import Detector, Origins
from fqn_worker.report.outlier_trace import outlier_trace
from fqn_worker.report.recording import BUCKETS, Recording
from fqn_worker.settings import DetectionSettings


def trace_of(values, **settings):
    """Interleaved with another sensor."""
    detector = Detector(DetectionSettings(**settings))
    rows = np.arange(2 * len(values))
    mixed = np.column_stack([np.zeros(len(values)), values]).ravel()
    readings = Readings(
        ByteColumn.of([b"other", b"a"] * len(values)), mixed, rows // 2 * 10**9, rows
    )
    detection = detector.push(readings, Origins.of(rows, rows))
    with closing(Recording(detector)) as recording:
        recording.add(readings, detection)
        return outlier_trace(recording, b"a"), list(map(json.loads, detection.outliers.json))


@pytest.mark.parametrize("mode", ["centered", "trailing"])
@pytest.mark.parametrize(
    "rule",
    [
        *({"half_window": half_window} for half_window in (1, 2, 3, 4, 30)),
        {"half_window": 30, "ties": "paper"},
        {"half_window": 5, "min_scale": 0.8},
    ],
)
def test_exactly_the_outliers_lie_outside_the_band(mode, rule):
    values = (np.random.default_rng(2).standard_t(2, 500) * 0.6).round() / 2
    values[::41] = 9
    trace, events = trace_of(values, mode=mode, **rule)
    at = trace.median.index
    outside = np.abs(values[at] - trace.median.value) > 3 * trace.scale
    assert (
        at[outside].tolist() == trace.outliers.index.tolist() == [e["index"] for e in events] != []
    )
    assert trace.scale[outside].tolist() == [event["scale"] for event in events]
    assert len(at) == 500 - 2 * rule["half_window"]


def test_thinning_keeps_the_spikes():
    values = np.random.default_rng(3).random(100_000)
    values[[40_001, 40_002, 77_777]] = 9, -9, 5
    trace, _ = trace_of(values)
    assert len(trace.readings.index) <= 2 * BUCKETS + 2
    assert {9, -9, 5} <= set(trace.readings.value)
    assert trace.outliers.value.tolist() == [9, -9, 5]
    assert (trace.outliers.time // 10**9).tolist() == [40_001, 40_002, 77_777]
