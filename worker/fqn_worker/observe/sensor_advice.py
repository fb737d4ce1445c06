"""Says when the sensors, as the settings name and judge them, are not what the user can mean."""

import logging
import time
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.readings import Cause, Decoded, Skip
from fqn_worker.datatypes.records import Records
from fqn_worker.decode.formats.sparkplug.address import address_of
from fqn_worker.detection import Detector, Verdicts, rising
from fqn_worker.kafka.clients import Partition
from fqn_worker.observe.logs import Throttle
from fqn_worker.settings import Settings
from fqn_worker.state.partition import Batch
from fqn_worker.text import show

_REPEAT_SECONDS = 600
_RISES = 200
"""More than `detect` asks for, since the worker cannot wait for the end of a series."""
_SAMPLE, _SIGHTINGS_KEPT = 64, 4096

_NEARLY_ALL = 0.9
_LEAST_READINGS = 100
_IF_NEARLY_ALL = {
    Skip.OUT_OF_RANGE: "check --valid-range, which tests each value as it was sent",
    Skip.COUNTER_RESTART: "they fall, so they are no counters; check --transform",
    Skip.NO_TIME_PASSED: "a rate needs times that rise; check --time, or --transform",
}
_AS_INTEGER = {"double": ("long", 2.0**-1022), "float": ("int", 2.0**-126)}
"""The format of as many bytes, whose usual values read as subnormals: those below this size."""
_LEAST_NEW = 200
_FLEET_START_MILLIS = 90 * 60_000
"""A fleet that reports once an hour has been heard in full by then."""
_NOTE_SECONDS = 5

log = logging.getLogger(__name__)


class SensorAdvice:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._throttle = Throttle(_REPEAT_SECONDS)
        self._seen_on: dict[bytes, object] = {}
        self._topics_reviewed = False
        self._readings = 0
        self._skipped: Counter[Skip] = Counter()
        self._newcomers: _Newcomers | None = None

    def review(self, partition: Partition, batch: Batch, verdicts: Verdicts) -> None:
        names, topics = batch.readings.sensors[:_SAMPLE], batch.origins.topics
        if not self._settings.repartition:
            self._review_partitions(partition, names)
        elif topics is not None and not self._settings.has_births:
            self._review_topics(names, topics[:_SAMPLE].tolist())
        self._review_newcomers(partition, batch, verdicts)
        self._review_skips(len(batch.readings) - verdicts.ignored, verdicts.skipped)
        self._review_sizes(batch.readings.values[:_SAMPLE])

    def review_counters(self, detector: Detector) -> None:
        if not (slots := detector.intake.rising.found(_RISES)):
            return
        for slot in slots:
            detector.intake.rising.track(slot, watched=False)
        if self._throttle.allows("rising"):
            log.warning(
                "sensor %s only ever rises%s, so a step of any size gives no event: %s",
                show(detector.sensors[slots[0]].name),
                f", as do {len(slots) - 1} more" if len(slots) > 1 else "",
                rising.ADVICE,
            )

    def review_aliases(self, records: Records, decoded: Decoded, partitions: int) -> None:
        if not (decoded.skipped[Skip.UNKNOWN_ALIAS] and self._throttle.allows("aliases")):
            return
        addresses = [address_of(records, row) for row in range(len(records))]
        births = [records.births and records.births[row] for row in range(len(records))]
        unborn = (a for a, b in zip(addresses, births, strict=True) if a and a.is_data and not b)
        example = next(unborn, None)
        if not any(addresses):
            remedy = "no key or header holds the MQTT topic, so have the bridge put it in one"
        elif partitions > 1 and not self._settings.repartition:
            remedy = "births may lie on another partition than their data, so use --repartition"
        else:
            remedy = "have the edge node sent a Rebirth command, and bridge NBIRTH and DBIRTH too"
        log.warning(
            "%d values%s have an alias that no birth has named, and are skipped until one does: %s",
            decoded.skipped[Skip.UNKNOWN_ALIAS],
            f", such as those of {show(example.source)}," if example else "",
            remedy,
        )

    def review_over_time(self) -> None:
        """For what only the passing of time shows."""
        run = self._newcomers
        if not run or run.new < _LEAST_NEW or time.monotonic() - run.began < _NOTE_SECONDS:
            return
        if not run.noted:
            run.noted = True
            log.info(
                "%d of the last %d readings made a new sensor, such as %s. That is usual while a "
                "fleet starts; unless the fleet has that many, %s",
                run.new,
                run.readings,
                show(run.example),
                self._naming_advice(),
            )

    def _review_partitions(self, partition: Partition, names: list[bytes]) -> None:
        topic, number = partition
        if (moved := self._moved(names, [number] * _SAMPLE)) and self._throttle.allows("split"):
            log.warning(
                "sensor %s has come on partitions %s and %s of topic %s, and has a window on "
                "each: key the records by sensor, or use --repartition",
                *moved,
                topic,
            )

    def _review_topics(self, names: list[bytes], topics: list[str | None]) -> None:
        if self._topics_reviewed:
            return
        if moved := self._moved(names, [topic or self._settings.sole_input for topic in topics]):
            self._topics_reviewed = True  # It may well be meant.
            log.warning(
                "sensor %s has come on topics %s and %s, and has one window for both: if they "
                "carry different quantities, add kafka:topic to --sensor",
                *moved,
            )

    def _moved(self, names: list[bytes], places: Sequence[object]) -> tuple[object, ...] | None:
        """A sensor, and two places where it was. From a sample, to cost the same for any fleet."""
        if len(self._seen_on) > _SIGHTINGS_KEPT:
            self._seen_on.clear()
        for name, place in zip(names, places, strict=False):
            before, self._seen_on[name] = self._seen_on.get(name, place), place
            if before != place:
                return show(name), before, place
        return None

    def _review_skips(self, readings: int, skipped: Counter[Skip]) -> None:
        if not (skipped or self._skipped):
            return
        self._readings += readings
        self._skipped.update(skipped)
        if self._readings < _LEAST_READINGS:
            return
        for reason, advice in _IF_NEARLY_ALL.items():
            count = self._skipped[reason]
            if count >= _NEARLY_ALL * self._readings and self._throttle.allows(reason):
                said = "%d of the last %d readings were skipped as %s: %s"
                log.warning(said, count, self._readings, reason, advice)
        self._readings, self._skipped = 0, Counter()

    def _review_sizes(self, values: NDArray[np.float64]) -> None:
        if (given := self._settings.format) not in _AS_INTEGER:
            return
        (other, least), sizes = _AS_INTEGER[given], np.abs(values[values != 0])
        if len(sizes) and (sizes < least).all() and self._throttle.allows("sizes"):
            said = "values such as %.3g look like integers read as format %s: try --format %s"
            log.warning(said, sizes[0], given, other)

    def _review_newcomers(self, partition: Partition, batch: Batch, verdicts: Verdicts) -> None:
        readings, times = batch.readings, batch.records.timestamps
        refused = [r.reading for r in verdicts.refusals if r.cause is Cause.TOO_MANY_SENSORS]
        new = len(verdicts.admitted) + len({readings.sensors[row] for row in refused})
        if not (run := self._newcomers):
            if not new:
                return
            run = self._newcomers = _Newcomers()
        run.readings += len(readings) - verdicts.ignored
        run.new += new
        if run.new < _NEARLY_ALL * run.readings:
            self._newcomers = None
            return
        if new:
            run.example = readings.sensors[-1]
        first = run.first_times.setdefault(partition, int(times[0]))
        lasting = int(times[-1]) - first > _FLEET_START_MILLIS
        if run.new >= _LEAST_NEW and (lasting or refused) and self._throttle.allows("new"):
            run.noted = True
            log.warning(
                "%d of the last %d readings made a new sensor, such as %s, %s. Unless the "
                "fleet has that many, %s",
                run.new,
                run.readings,
                show(run.example),
                "and max_sensors is reached" if refused else "for over an hour",
                self._naming_advice(),
            )

    def _naming_advice(self) -> str:
        paths = ", ".join(self._settings.sensor)
        source = f"{paths} holds" if paths else "the default name, such as the key, holds"
        return f"{source} a row id or a time: set --sensor to what names the device"


class _Newcomers:
    """A run of readings of which nearly all made a new sensor."""

    def __init__(self) -> None:
        self.began = time.monotonic()
        self.first_times: dict[Partition, int] = {}
        self.readings = self.new = 0
        self.example = b""
        self.noted = False
