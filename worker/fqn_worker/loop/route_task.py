"""An input partition under --repartition: its readings go on to their sensors' partitions."""

import numpy as np

from fqn_worker.datatypes.readings import Readings, Reject
from fqn_worker.datatypes.records import Records
from fqn_worker.detection import Origins
from fqn_worker.detection.detector import overlong_name
from fqn_worker.kafka import routing
from fqn_worker.kafka.transactions import Position
from fqn_worker.loop.task import Task
from fqn_worker.state.breaks import Break
from fqn_worker.state.resume import expired
from fqn_worker.steps import Steps


class RouteTask(Task):
    """Has no state. The note on its offset shows whether someone else has moved it."""

    def save(self, now: float, budget: int, everything: bool) -> Position:
        assert self.position is not None
        return Position(self.topic, self.number, self.position, _note(self.position))

    def _restore(self) -> Steps[None]:
        committed, note = yield from self.line.offsets.committed(self.partition)
        offsets = yield from self.offsets(committed)
        self.position = offsets.start
        settled = committed is None and not offsets.new_group_at_end
        if committed is not None:
            settled = committed == self.position and note == _note(committed)
            self.report(expired(committed, offsets))
            if note != _note(committed) or committed > offsets.high:
                said = f"the group was moved to offset {committed}; windows are kept"
                self.report([(Break.OFFSETS_RESET, f"{said}, and take what is read from there")])
        self.committed = self.position if settled else None
        self.line.fetcher.start(self.partition, self.position)

    def _process(self, records: Records) -> Steps[None]:
        line, limit = self.line, self.line.settings.max_name_bytes
        decoded = yield from self._decode(records)
        readings, rejects = decoded.readings, list(decoded.rejects)
        origins = Origins.of(readings.records, records.offsets, self.number)
        if max(map(len, readings.sensors), default=0) > limit:
            fits = np.array([len(name) <= limit for name in readings.sensors])
            for row in np.flatnonzero(~fits).tolist():
                refusal = overlong_name(row, readings.sensors[row], limit)
                rejects.append(Reject(int(readings.records[row]), refusal.cause, refusal.detail))
            rows = np.flatnonzero(fits)
            columns = readings.values[rows], readings.times[rows], readings.records[rows]
            readings = Readings([readings.sensors[row] for row in rows], *columns)
            origins = origins[rows]
        self._reject(records, rejects)
        topic = line.settings.routed
        for partition, value in routing.pack(readings, origins, line.layout[topic].partitions):
            line.transactions.send(topic, None, value, partition)


def _note(offset: int) -> str:
    return f"fqn-worker routed to {offset}"
