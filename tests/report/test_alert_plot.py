"""What a plot draws is the alerts that the detector gave."""

from contextlib import closing
from itertools import combinations

import numpy as np
from matplotlib.dates import date2num

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import Readings
from fqn_worker.detection import Detector, Origins
from fqn_worker.report.alert_trace import alert_trace
from fqn_worker.report.plot.figure import Panel, draw
from fqn_worker.report.recording import BUCKETS, STILL_OPEN, Recording
from fqn_worker.settings import DetectionSettings


def trace_of(values, seconds, last_second):
    """Another sensor reports for a little longer, up to `last_second`."""
    detector = Detector(DetectionSettings(alerts=True, silence=30))
    names = [b"a"] * len(values) + [b"other"] * 20
    times = np.append(seconds, last_second - np.arange(20)[::-1]) * 10**9
    rows = np.arange(len(names))
    readings = Readings(ByteColumn.of(names), np.append(values, np.zeros(20)), times, rows)
    verdicts = detector.push(readings, Origins.of(rows, rows))
    with closing(Recording(detector)) as recording:
        recording.add(readings, verdicts)
        return alert_trace(recording, b"a")


def axes_of(trace):
    figure = draw([Panel(b"a", "", trace)])
    figure.draw_without_rendering()
    return figure.axes[0]


def test_spans_run_from_opening_to_end_and_an_open_silence_to_the_end_of_the_file():
    values = np.random.default_rng(0).random(20_000)
    values[7001:7004] = 1000
    seconds = np.arange(20_000) + 500 * (np.arange(20_000) > 12_345)
    trace = trace_of(values, seconds, last_second=25_000)
    spike, *silences = trace.spans
    assert (spike.start, spike.critical) == (7001, True)
    assert [(s.reason, s.start, s.end) for s in silences] == [
        ("silent", 12_345, 12_346),
        ("silent", 19_999, STILL_OPEN),
    ]

    axes = axes_of(trace)
    bars = sorted(
        p.get_extents().intervalx.tolist() for c in axes.collections for p in c.get_paths()
    )
    wanted = np.array([[7001, spike.end], [12_345, 12_846], [20_499, 25_000]], "datetime64[s]")
    np.testing.assert_allclose(bars, date2num(wanted))
    assert sorted(text.get_text() for text in axes.texts) == sorted([spike.reason, *["silent"] * 2])
    line = axes.lines[0].get_xdata()
    assert line[np.flatnonzero(np.isnan(line))[0] - 1] == date2num(wanted[1, 0])


def test_a_crowd_of_alerts_is_thinned_and_their_reasons_do_not_overlap():
    pauses = np.where(np.arange(30_000) % 5, 1, 40)
    pauses[20_002] = 4000
    seconds = np.cumsum(pauses)
    trace = trace_of(np.zeros(30_000), seconds, last_second=seconds[-1] + 20)
    assert BUCKETS <= len(trace.spans) <= 2 * BUCKETS
    assert max(trace.spans).start == 20_001

    boxes = [text.get_window_extent() for text in axes_of(trace).texts]
    assert len(boxes) > 20
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
