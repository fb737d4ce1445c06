"""Numbers for the input partitions, so that a tag of 32 bits can tell the topic as well."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from fqn_worker.datatypes.readings import MAX_READINGS_PER_RECORD
from fqn_worker.detection.events import MAX_PARTITIONS, Origins, Place
from fqn_worker.errors import FqnError

MAX_OTHERS = MAX_PARTITIONS // 2


class Sources:
    """The partitions of one topic keep their own numbers. Those of other topics are numbered from
    the top down as they are first seen, and keep that number for good.
    """

    def __init__(self, topic: str | None, others: Iterable[tuple[str, int]] = ()) -> None:
        self.topic = topic
        """None for a file."""
        self.others = list(others)
        self._numbers = {other: MAX_PARTITIONS - 1 - n for n, other in enumerate(self.others)}

    def numbered(self, origins: Origins, sole_topic: str | None) -> Origins:
        """With each partition's number in its tags, and no topics."""
        if not len(origins.tags) or (origins.topics is None and sole_topic == self.topic):
            return origins
        topics = origins.topic_column()
        partitions, readings = np.divmod(origins.tags, MAX_READINGS_PER_RECORD)
        differs = (partitions[1:] != partitions[:-1]) | (topics[1:] != topics[:-1])
        starts = np.flatnonzero(np.append(True, differs))
        runs = zip(topics[starts].tolist(), partitions[starts].tolist(), strict=True)
        numbers = np.array([self._number(t or sole_topic, n) for t, n in runs], np.uint32)
        numbers = np.repeat(numbers, np.diff(starts, append=len(topics)))
        return Origins(origins.offsets, numbers * MAX_READINGS_PER_RECORD + readings)

    def place(self, tag: int) -> Place:
        """The topic of a numbered tag, and the tag that it has within that topic."""
        number, reading = divmod(tag, MAX_READINGS_PER_RECORD)
        if number < MAX_PARTITIONS - len(self.others):
            return Place(self.topic, tag)
        topic, partition = self.others[MAX_PARTITIONS - 1 - number]
        return Place(topic, partition * MAX_READINGS_PER_RECORD + reading)

    def places(
        self, tags: NDArray[np.uint32]
    ) -> tuple[list[str | None], NDArray[np.int64], NDArray[np.uint32]]:
        """The same for many: some topics, the place of each tag's among them, and the new tags."""
        if not self.others:
            return [self.topic], np.zeros(len(tags), np.int64), tags
        readings = tags % np.uint32(MAX_READINGS_PER_RECORD)
        firsts, codes = np.unique(tags - readings, return_inverse=True)
        places = list(map(self.place, firsts.tolist()))
        own = np.array([place.tag for place in places], np.uint32)
        return [place.topic for place in places], codes, own[codes] + readings

    def _number(self, topic: str | None, partition: int) -> int:
        if topic is None or topic == self.topic:
            return partition
        if (topic, partition) not in self._numbers:
            if len(self.others) >= MAX_OTHERS:
                raise FqnError(
                    f"the input topics have had more than {MAX_OTHERS:,} partitions in "
                    "all: share them out among several groups"
                )
            self.others.append((topic, partition))
            self._numbers[topic, partition] = MAX_PARTITIONS - len(self.others)
        return self._numbers[topic, partition]
