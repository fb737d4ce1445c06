"""What some of the input shows about the settings: its sensors, and what does not fit."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fqn_worker.datatypes.readings import Cause, Skip
from fqn_worker.decode import Decoder, PathWatch
from fqn_worker.kafka.clients import Partition, partition_name
from fqn_worker.live.input import InputBatch
from fqn_worker.report.wording import many
from fqn_worker.settings import Settings
from fqn_worker.text import show

_READINGS_LISTED, _LEAST_A_PARTITION = 100_000, 1000
_BATCHES_WATCHED = 50
_NEARLY_ALL, _LEAST_READINGS = 0.9, 50
_KEYS_KEPT = 2


@dataclass(slots=True)
class SeenSensor:
    readings: int = 0
    value: float = 0
    time: int = 0
    partitions: set[Partition] = field(default_factory=set)
    keys: list[bytes | None] = field(default_factory=list)


class Sample:
    """Counts all that it is given, and lists the sensors in the first of it."""

    def __init__(self, decoder: Decoder, settings: Settings, partitions: int) -> None:
        self.records = self.readings = self.gaps = 0
        self.sensors: dict[bytes, SeenSensor] = {}
        self.skipped: Counter[Skip] = Counter()
        self.rejected: Counter[Cause] = Counter()
        self._decoder, self._settings, self._paths = decoder, settings, PathWatch(decoder)
        self._batches = self._barren = 0
        self._room = max(_READINGS_LISTED // partitions, _LEAST_A_PARTITION)
        self._listed: Counter[Partition] = Counter()
        self._examples: dict[Cause | None, str] = {}

    def add(self, batch: InputBatch) -> None:
        records, decoded, self._batches = batch.records, batch.decoded, self._batches + 1
        self.records += len(records)
        self.readings += len(decoded.readings)
        self.gaps += decoded.gaps
        self.skipped.update(decoded.skipped)
        for reject in decoded.rejects:
            self.rejected[reject.cause] += 1
            self._examples.setdefault(
                reject.cause, f"{batch.place(reject.record)}: {reject.detail}"
            )
        barren = np.bincount(decoded.readings.records, minlength=len(records)) == 0
        self._barren += int(barren.sum())
        if barren.any() and None not in self._examples:
            row = int((barren * (1 + (records.values.lengths > 0))).argmax())  # Not a tombstone.
            self._examples[None] = f"At {batch.place(row)}, {self._decoder.describe(records, row)}"
        if self._batches <= _BATCHES_WATCHED:
            self._paths.look(records, decoded)
        if any(self._listed[partition] < self._room for partition in batch.partitions):
            self._list(batch)

    @property
    def barren(self) -> str | None:
        """Why nearly all the records give no reading, if they do not."""
        filtered = self.skipped[Skip.FILTERED] if self.readings else 0
        if not self.records or self._barren - filtered <= _NEARLY_ALL * (self.records - filtered):
            return None
        counts = [("gaps", self.gaps), *self.skipped.items(), *self.rejected.items()]
        said = ", ".join(f"{count:,} {name}" for name, count in counts if count)
        by_filter = 2 * self.skipped[Skip.FILTERED] > self._barren
        flags = "--where and --unless" if by_filter else "--format, --sensor, --value and --time"
        return (
            f"{self._barren:,} of {many(self.records, 'record')} gave no reading ({said}): "
            f"check {flags}. {self._examples[None]}"
        )

    @property
    def hopeless(self) -> bool:
        """Whether no later record can be expected to do better. A birth may yet come."""
        return not (self.readings or self.skipped[Skip.UNKNOWN_ALIAS])

    def dead_letters(self) -> Iterator[str]:
        for cause, count in self.rejected.most_common():
            example = self._examples[cause]
            yield f"{many(count, 'record')} would be dead-lettered as {cause}, such as {example}"

    def warnings(self) -> Iterator[str]:
        paths = self._paths
        yield from (paths.explain(named) for named in paths.unseen if paths.misses[named])
        if unknown := self.skipped[Skip.UNKNOWN_ALIAS]:
            yield f"{unknown:,} values have an alias whose birth is not among the records read"
        if not self._settings.repartition:
            yield from self._key_warnings()
        listed = self._listed.total()
        if listed >= _LEAST_READINGS and len(self.sensors) >= _NEARLY_ALL * listed:
            yield (
                f"{listed:,} readings are of {len(self.sensors):,} different sensors, such as "
                f"{show(next(iter(self.sensors)))}. Unless the fleet has that many, the key or the "
                "name holds a row id or a time: set --sensor to what names the device"
            )

    def _key_warnings(self) -> Iterator[str]:
        remedy = "key the records by sensor, or use --repartition"
        if split := {name: s for name, s in self.sensors.items() if len(s.partitions) > 1}:
            name, sensor = next(iter(split.items()))
            first, second, *_ = map(partition_name, sorted(sensor.partitions))
            keys = "the keys do not follow the sensor" if any(sensor.keys) else "there are no keys"
            yield (
                f"{keys}: {len(split):,} of {many(len(self.sensors), 'sensor')} come on several "
                f"partitions, as {show(name)} does on {first} and {second}. The worker would keep "
                f"a window on each, with a part of the readings: {remedy}"
            )
        elif not self._settings.has_births:  # Its keys hold the kind of message too.
            for name, sensor in self.sensors.items():
                if len(sensor.keys) > 1:
                    yield (
                        f"the keys do not follow the sensor: {show(name)} comes under "
                        f"{' and '.join(map(show, sensor.keys))}. That is harmless only while they "
                        f"share a partition: {remedy}"
                    )
                    return

    def _list(self, batch: InputBatch) -> None:
        readings = batch.decoded.readings
        columns = readings.values.tolist(), readings.times.tolist(), readings.records.tolist()
        keys = list(batch.records.keys)
        for name, value, time, record in zip(readings.sensors, *columns, strict=True):
            if self._listed[partition := batch.partition(record)] < self._room:
                self._listed[partition] += 1
                sensor = self.sensors.get(name) or self.sensors.setdefault(name, SeenSensor())
                sensor.readings, sensor.value, sensor.time = sensor.readings + 1, value, time
                sensor.partitions.add(partition)
                if len(sensor.keys) < _KEYS_KEPT and keys[record] not in sensor.keys:
                    sensor.keys.append(keys[record])
