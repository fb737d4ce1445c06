import numpy as np
import pytest

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import Readings
from fqn_worker.detection import Detector, Origins
from fqn_worker.observe.watched import Watch, Watched
from fqn_worker.settings import DetectionSettings
from tests.support.brute import brute_detect
from tests.support.streams import STREAMS, stream


def push(detector, names, values):
    rows = np.arange(len(values))
    readings = Readings(ByteColumn.of(names), np.asarray(values, float), rows, rows)
    return detector.push(readings, Origins.of(rows, rows))


@pytest.mark.parametrize("name", STREAMS)
def test_the_band_is_the_one_that_the_newest_reading_is_judged_by(name):
    rule = {"half_window": 6, "mode": "trailing", "threshold": 2.0}
    detector, watched, values = Detector(DetectionSettings(**rule)), Watched(1), stream(name, 150)
    watch, outside = Watch(["a"], detector), {}
    for index, value in enumerate(values.tolist()):
        watch.consider(push(detector, [b"a"], [value]).admitted)
        watched.hear(0, looks := watch.look(1))
        assert watched.values() == [(("a",), value)]
        assert len(list(watched.bands())) == 2 * len(watched.medians()) == 2 * (index >= 12)
        if (band := looks[b"a"].band) and abs(value - band.median) > 2 * band.scale:
            outside[index] = band.median, band.scale
    wanted = brute_detect(values, **rule)
    assert outside == dict(
        zip(wanted.index, zip(wanted.median, wanted.scale, strict=True), strict=True)
    )


def test_the_first_by_name_are_shown_and_make_room_when_they_go(caplog):
    detector, watched = Detector(DetectionSettings()), Watched(2)
    push(detector, [b"tank-4", b"pump", b"tank-3"], [4, 0, 3])
    watch = Watch(["tank-*", "[b]oiler"], detector)
    watch.consider(push(detector, [b"tank-2", b"boiler", b"boilers"], [2, 1, 0]).admitted)
    watched.hear(0, watch.look(2))
    assert watched.values() == [(("boiler",), 1), (("tank-2",), 2)]
    assert "matches more than 2 sensors" in caplog.text

    for name in (b"boiler", b"tank-2"):
        detector.forget(detector.slots[name])
    watched.hear(0, watch.look(2))
    assert watched.values() == [(("tank-3",), 3), (("tank-4",), 4)]
    watched.keep_only({1})
    assert watched.values() == []
