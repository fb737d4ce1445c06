"""A partition that owns windows: its readings are judged, and its outliers published."""

from fqn_worker.datatypes.readings import Reject
from fqn_worker.datatypes.records import Records
from fqn_worker.detection import Origins, Verdicts, encode
from fqn_worker.kafka import routing
from fqn_worker.kafka.transactions import Position
from fqn_worker.loop.dead_letter import DeadLetter
from fqn_worker.loop.restore import restore
from fqn_worker.loop.task import Task
from fqn_worker.state.partition import Batch, PartitionState
from fqn_worker.steps import Steps


class WindowTask(Task):
    _state: PartitionState

    def close(self) -> None:
        super().close()
        self.line.fetcher.stop((self.line.settings.state, self.number))

    @property
    def sensors(self) -> int:
        return len(self._state.detector.sensors) if self.running else 0

    @property
    def warming(self) -> int:
        return self._state.detector.bank.warming if self.running else 0

    @property
    def unsaved(self) -> bool:
        return super().unsaved or (self.running and self._state.unsaved)

    def wants_commit(self, now: float) -> bool:
        return super().wants_commit(now) or (self.running and self._state.wants_saving(now))

    def save(self, now: float, budget: int, everything: bool) -> Position:
        assert self.position is not None
        line, state, topic = self.line, self._state, self.line.settings.state
        state.next_offset = self.position
        for key, value in state.save(now, budget, everything):
            line.transactions.send(topic, key, value, self.number)
            line.tally.state_bytes += len(key) + len(value or b"")
        line.tally.expired += state.expired
        state.expired = 0
        return Position(self.topic, self.number, self.position)

    def _restore(self) -> Steps[None]:
        self._state = yield from restore(self, self._read_again)

    def _read_again(self, records: Records) -> Steps[Batch]:
        if self.line.settings.repartition:
            readings, origins, _ = routing.unpack(records)
        else:
            readings = (yield from self.line.decode(records)).readings
            origins = Origins.of(readings.records, records.offsets, self.number)
        return Batch(records, readings, origins)

    def _process(self, records: Records) -> Steps[None]:
        line = self.line
        if line.settings.repartition:
            readings, origins, rejects = routing.unpack(records)
            batch = Batch(records, readings, origins)
            detection = self._judge(batch)
            for refusal in detection.refusals:
                line.dead_letter(DeadLetter.of_reading(line.settings.input_topic, batch, refusal))
        else:
            decoded = yield from self._decode(records)
            readings = decoded.readings
            origins = Origins.of(readings.records, records.offsets, self.number)
            detection = self._judge(Batch(records, readings, origins))
            rejects = decoded.rejects + [
                Reject(int(readings.records[refusal.reading]), refusal.cause, refusal.detail)
                for refusal in detection.refusals
            ]
            self._count_keyless(records)
        self._reject(records, rejects)

    def _judge(self, batch: Batch) -> Verdicts:
        line, tally = self.line, self.line.tally
        detection = self._state.advance(batch, line.room())
        topic, every_outlier = line.settings.output_topic, line.settings.emit == "outliers"
        for outlier in detection.outliers:
            opens_incident = outlier.opens_incident
            tally.incidents += opens_incident
            if every_outlier or opens_incident:
                line.transactions.send(topic, outlier.sensor, encode(outlier.event))
                tally.events += 1
        tally.outliers.update(outlier.sensor for outlier in detection.outliers)
        tally.readings += len(batch.readings) - detection.ignored - len(detection.refusals)
        tally.ignored += detection.ignored
        tally.late += detection.late
        return detection

    def _count_keyless(self, records: Records) -> None:
        partitions = self.line.layout[self.topic].partitions
        if partitions > 1 and not all(records.keys):
            self.line.tally.keyless += sum(not key for key in records.keys)
            self.line.advice.keyless(self.topic, partitions)
