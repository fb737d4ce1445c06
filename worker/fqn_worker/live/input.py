"""The input's records, decoded as the worker would decode them."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.byte_column import ByteColumn
from fqn_worker.datatypes.readings import Decoded, Reject, first_of_each
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import Decoder, Unavailable
from fqn_worker.detection import Origins
from fqn_worker.detection.verdicts import check_names
from fqn_worker.errors import FqnError
from fqn_worker.kafka.clients import Partition, partition_name
from fqn_worker.live.reader import Reader
from fqn_worker.loop.merge import Run
from fqn_worker.settings import Settings
from fqn_worker.state.aliases import Aliases


@dataclass(frozen=True, slots=True)
class InputBatch:
    records: Records
    partitions: list[Partition]
    homes: NDArray[np.intp]
    """For each record, the place of its partition in that list."""
    decoded: Decoded

    def partition(self, record: int) -> Partition:
        return self.partitions[int(self.homes[record])]

    def place(self, record: int) -> str:
        return f"{partition_name(self.partition(record))} offset {self.records.offsets[record]}"

    def origins(self, *, with_topics: bool) -> Origins:
        carriers = self.decoded.readings.records
        origins = Origins.of(carriers, self.records.offsets)
        origins = origins.within(self.partitions, self.homes[carriers])
        return origins if with_topics else replace(origins, topics=None)


def decoded_input(reader: Reader, decoder: Decoder, settings: Settings) -> Iterator[InputBatch]:
    """With `repartition`, the partitions are merged by time, and share their births."""
    new_aliases = partial(Aliases, settings.max_sensors, settings.max_record_bytes, 0)
    aliases: defaultdict[Hashable, Aliases] = defaultdict(new_aliases)
    apart = ((records, [each], np.zeros(len(records), np.intp)) for each, records in reader)
    for records, partitions, homes in (
        map(_merged, reader.by_time()) if settings.repartition else apart
    ):
        refused: list[Reject] = []
        if settings.has_births:
            known, times = aliases[settings.repartition or partitions[0]], records.timestamps
            births, refused = known.learn(decoder.messages(records), records.offsets, times, times)
            records = replace(records, births=births)
        try:
            decoded = _within(decoder.decode(records), settings.max_name_bytes)
        except Unavailable as reason:
            raise FqnError(str(reason)) from None
        decoded = replace(decoded, rejects=first_of_each(decoded.rejects + refused))
        yield InputBatch(records, partitions, homes, decoded)


def _within(decoded: Decoded, limit: int) -> Decoded:
    fits, rejects = check_names(decoded.readings, limit)
    if not rejects:
        return decoded
    kept = decoded.readings.take(np.flatnonzero(fits))
    return replace(decoded, readings=kept, rejects=decoded.rejects + rejects)


def _merged(runs: list[tuple[Partition, Run]]) -> tuple[Records, list[Partition], NDArray[np.intp]]:
    parts, partitions = [run.records for _, run in runs], [partition for partition, _ in runs]
    order = np.argsort(np.concatenate([run.times for _, run in runs]), kind="stable")
    homes = np.repeat(np.arange(len(parts)), list(map(len, parts)))[order]
    rows = np.concatenate([np.arange(len(part)) for part in parts])[order]
    records = Records(
        keys=ByteColumn.joined([part.keys for part in parts]).take(order),
        values=ByteColumn.joined([part.values for part in parts]).take(order),
        offsets=np.concatenate([part.offsets for part in parts])[order],
        timestamps=np.concatenate([part.timestamps for part in parts])[order],
        headers=lambda position: parts[homes[position]].headers(int(rows[position])),
        may_have_header=lambda name: any(part.may_have_header(name) for part in parts),
        topics=ByteColumn.of(topic.encode() for topic, _ in partitions).take(homes),
    )
    return records, partitions, homes
