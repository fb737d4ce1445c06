import numpy as np

import fqn_worker
from fqn_worker.demo import chunks
from fqn_worker.demo.chunks import Chunk, paced
from fqn_worker.demo.fleet import Fleet


def test_a_seed_gives_one_stream_however_it_is_cut():
    whole = Fleet(7, 0.01, seed=1).take(1000)
    fleet = Fleet(7, 0.01, seed=1)
    parts = [fleet.take(count) for count in (1, 2, 0, 600, 397)]
    assert [name for part in parts for name in part.sensors] == whole.sensors
    np.testing.assert_array_equal(np.concatenate([part.values for part in parts]), whole.values)
    assert len(set(whole.sensors)) == 7
    assert (Fleet(7, 0.01, seed=2).take(1000).values != whole.values).any()


def test_the_faults_are_what_stands_out_in_every_kind_of_sensor():
    samples = Fleet(5, 2e-3).take(25_000)
    for sensor in range(5):
        found = fqn_worker.detect(samples.values[sensor::5], threshold=5).index
        faults = np.flatnonzero(samples.faulty[sensor::5])
        assert found.tolist() == [index for index in faults if 100 <= index < 4900] != []


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += max(seconds, 1e-9)


def test_pacing_holds_the_rate_and_never_sleeps_long(monkeypatch):
    monkeypatch.setattr(chunks, "time", clock := Clock())
    plenty = [Chunk([b"a"], [b"1"])] * 100
    seen = [(clock.now, len(chunk.keys)) for chunk in paced(plenty, rate=2, seconds=3)]
    assert [round(now, 3) for now, records in seen if records] == [0, 0.5, 1, 1.5, 2, 2.5]
    assert np.diff([now for now, _ in seen]).max() < 0.11
