"""A partition that owns windows: its readings are judged, and its outliers and alerts published."""

import numpy as np

from fqn_worker.datatypes.births import Explained, Messages
from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import Reject
from fqn_worker.datatypes.records import Records
from fqn_worker.detection import Events, encode
from fqn_worker.kafka import ownership
from fqn_worker.kafka.clients import Partition
from fqn_worker.kafka.metadata import Metadata, input_topics
from fqn_worker.loop.dead_letter import DeadLetter
from fqn_worker.loop.output import Output
from fqn_worker.loop.restore import Restored
from fqn_worker.loop.task import Task, TaskState
from fqn_worker.observe.metrics import Metrics
from fqn_worker.observe.sensor_advice import SensorAdvice
from fqn_worker.observe.tally import Tally
from fqn_worker.observe.watched import Watch
from fqn_worker.settings import Settings
from fqn_worker.state import resume
from fqn_worker.state.partition import Batch, PartitionState

_FORMER_TOPICS = 32
"""Of so many topics that are read no more, the positions are kept in case they return."""


class WindowTask(Task):
    _windows: PartitionState

    def __init__(
        self, partition: Partition, settings: Settings, metadata: Metadata, advice: SensorAdvice
    ) -> None:
        super().__init__(partition)
        self._settings, self._advice = settings, advice
        self._watch: Watch | None = None
        self._state_topic_id = metadata[settings.state].id
        self._topics_kept = len(input_topics(settings, metadata)) + _FORMER_TOPICS

    @property
    def sensors(self) -> int:
        return 0 if self.state is TaskState.RESTORING else len(self._windows.detector.sensors)

    @property
    def warming(self) -> int:
        return 0 if self.state is TaskState.RESTORING else self._windows.detector.bank.warming

    def start(self, restored: Restored) -> None:
        assert restored.windows is not None
        self._windows = restored.windows
        if self._settings.watch:
            self._watch = Watch(self._settings.watch, self._windows.detector)
        super().start(restored)

    def show_restored(self, metrics: Metrics) -> None:
        """What its last owner showed, which has all been committed."""
        number, sensors = self.partition[1], self._windows.detector.sensors.values()
        metrics.board.restore(number, (alert for sensor in sensors for alert in sensor.alerts))
        if self._watch:
            metrics.watched.hear(number, self._watch.look(self._settings.max_watched))

    def learn_births(self, records: Records, messages: Messages) -> Explained:
        return self._windows.learn_births(records, messages)

    def process(self, batch: Batch, output: Output, room: int) -> list[Reject]:
        """Admits at most `room` new sensors. Returns the records that it refuses."""
        settings, tally = self._settings, output.tally
        verdicts = self._windows.advance(batch, room)
        self._count_outliers(verdicts.outliers, tally)
        self._publish_events(verdicts.outliers, output)
        self._publish_alerts(output)
        if self._watch:
            self._watch.consider(verdicts.admitted)
        unjudged = verdicts.ignored + len(verdicts.refusals) + verdicts.skipped.total()
        tally.readings += len(batch.readings) - unjudged
        tally.skipped.update(verdicts.skipped)
        tally.ignored += verdicts.ignored
        tally.late += verdicts.late
        self._advice.review(self.partition, batch, verdicts)
        if not settings.repartition:
            return [refusal.as_reject(batch.readings) for refusal in verdicts.refusals]
        self._windows.routed.hear(batch.records)
        self._windows.routed.keep_latest(self._topics_kept)
        for refusal in verdicts.refusals:
            output.dead_letter(DeadLetter.of_reading(settings.sole_input, batch, refusal))
        return []

    def _count_outliers(self, events: Events, tally: Tally) -> None:
        if not events:
            return
        tally.outliers += len(events)
        tally.incidents += int(np.count_nonzero(events.opens_incident))
        row = int(np.fmax(events.scores, 0).argmax())  # A score of NaN counts as none.
        tally.highest = max(tally.highest, (max(0.0, events.scores.item(row)), events.sensors[row]))
        if self._settings.top_sensors:
            tally.noisy.update(events.by_sensor())

    def _publish_events(self, events: Events, output: Output) -> None:
        keys, values = events.published(self._settings.emit)
        if values:
            output.transaction.add_many(self._settings.output_topic, keys, values)
            output.tally.events += len(values)

    def _publish_alerts(self, output: Output) -> None:
        for change in self._windows.take_alerts():
            alert = change.alert
            output.transaction.add(self._settings.alert_output, change.sensor, encode(alert))
            output.tally.alerts.setdefault(self.partition[1], []).append(alert)

    def _has_state_to_save(self, now: float, everything: bool) -> bool:
        return self._windows.wants_saving(now, everything)

    def _save_state(self, output: Output, now: float, budget: int) -> str:
        windows, topic, everything = self._windows, self._settings.state, self.is_suspended
        saved = list(windows.save(self.position, now, budget, everything))
        keys, values = ByteColumn.of(key for key, _ in saved), ByteColumn.of(v for _, v in saved)
        output.transaction.add_many(topic, keys, values, self.partition[1])
        output.tally.state_bytes += keys.size + values.size
        self._publish_alerts(output)
        output.tally.expired += windows.expired
        windows.expired = 0
        self._advice.review_counters(windows.detector)
        if self._watch:
            output.tally.watched[self.partition[1]] = self._watch.look(self._settings.max_watched)
        note = resume.checkpoint_note(self.position, self._state_topic_id)
        return ownership.signed(note, self._settings.deployment)
