"""A partition, its input log and its state topic in memory, to crash and restore without Kafka."""

import numpy as np

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import Readings
from fqn_worker.datatypes.records import Records
from fqn_worker.detection import Origins, encode
from fqn_worker.loop.decoding import BatchDecoder
from fqn_worker.settings import Settings
from fqn_worker.state import checkpoint
from fqn_worker.state.checkpoint import Mark, StateOwner
from fqn_worker.state.partition import Batch, PartitionState
from fqn_worker.steps import Job

SOURCE = StateOwner("g", "readings", "id", 1)


def settings(**given):
    return Settings(brokers="unused", **given)


def batch(log, start, stop):
    """`log` holds records as (time in ms, [(sensor, value), ...]). Offsets have gaps.

    A reading may have a third part: whether its format marks it as a running total.
    """
    offsets = np.arange(start, stop, dtype=np.int64) * 2
    times = np.array([time for time, _ in log[start:stop]], np.int64)
    rows = [(n, *reading) for n, (_, held) in enumerate(log[start:stop]) for reading in held]
    positions = np.array([row[0] for row in rows], np.int64)
    values = np.array([row[2] for row in rows], np.float64)
    marked = np.array([len(row) > 3 and row[3] for row in rows], np.bool_)
    names, counters = [row[1] for row in rows], marked if marked.any() else None
    readings = Readings(ByteColumn.of(names), values, times[positions] * 10**6, positions, counters)
    blank = [None] * len(offsets)
    records = Records.of(blank, blank, offsets, times, lambda _: ())
    return Batch(records, readings, Origins.of(positions, offsets))


class Store:
    def __init__(self, log, **given):
        self.log, self.topic, self.events = log, {}, []
        self.alerts = []
        self.bytes_written = self.replayed = 0
        self.now = 0.0
        self.restore(**given)

    def batch(self, start, stop, replayed):
        return batch(self.log, start, stop)

    def advance(self, stop, room=10**6):
        detection = self.state.advance(self.batch(self.position, stop, replayed=False), room)
        self.position = stop
        self._open += detection.outliers.json
        return detection

    def commit(self, budget=10**9, everything=False):
        written = list(self.state.save(max(2 * self.position - 1, 0), self.now, budget, everything))
        for key, value in written:
            self.bytes_written += len(key) + len(value or b"")
            self.topic[key] = value
        self.topic = {key: value for key, value in self.topic.items() if value is not None}
        self.events += self._open
        self._open = []
        self.alerts += [encode(change.alert) for change in self.state.take_alerts()]
        return written

    def restore(self, **given):
        """Lose what is not committed. Settings stay as they were unless some are given."""
        self.given = given or self.given
        self._open, self.position = [], 0
        saved = checkpoint.read(self.topic[checkpoint.KEY]) if self.topic else None
        start = saved.replay_from if saved else Mark(0)
        self.state = PartitionState(settings(**self.given), SOURCE, start)
        if saved:
            assert saved.sensors + saved.tables == len(self.topic) - 1
            for key, value in self.topic.items():
                if key != checkpoint.KEY:
                    self.state.load(key, value)
            self.state.loaded()
            self.position, self.replayed = saved.records, saved.records - start.records
            assert (start.offset + 1) // 2 == start.records
            if self.replayed:
                self.state.replay(self.batch(start.records, saved.records, replayed=True))
        return self.state.apply_settings()

    def stumble(self, chance, longest):
        """Nearly to the end, with commits and crashes at random. Returns the records replayed."""
        replayed = 0
        while self.position < len(self.log) - 100:
            self.advance(self.position + chance.choice([1, *chance.sample(range(1, longest), 3)]))
            self.now += chance.random() * 3
            if chance.random() < 0.6:
                self.commit(budget=chance.choice([1, 10**6]), everything=chance.random() < 0.1)
            if chance.random() < 0.3:
                self.restore()
                replayed += self.replayed
        return replayed

    def finish(self):
        self.advance(len(self.log))
        self.commit()
        return self.events


class RecordStore(Store):
    """Its log holds records as (time in ms, key, value), which the worker's own decoder reads."""

    def __init__(self, log, **given):
        first = settings(**given)
        self._decoder, self._partition = BatchDecoder(first), (first.windowed_topic, 0)
        super().__init__(log, **given)

    def batch(self, start, stop, replayed):
        times, keys, values = map(list, zip(*self.log[start:stop], strict=True))
        offsets = np.arange(start, start + len(keys), dtype=np.int64) * 2
        records = Records.of(keys, values, offsets, np.array(times, np.int64), lambda _: ())
        explain = self.state.recall_births if replayed else self.state.learn_births
        job = Job(self._decoder.decode(self._partition, records, explain))
        assert job.step()
        self.decoding = job.result
        return job.result.batch
