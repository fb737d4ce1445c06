"""The sensors of `watch`: which they are, and their value, median and band at the last commit."""

import fnmatch
import logging
import re
from collections.abc import Iterable, Set
from dataclasses import dataclass
from functools import cached_property

from fqn_worker.binding.kernel import Contents
from fqn_worker.datatypes.rule import Rule
from fqn_worker.detection import Detector
from fqn_worker.detection.band import Band, band_of
from fqn_worker.observe.computed import Series, sensor_label
from fqn_worker.observe.logs import Throttle
from fqn_worker.text import sensor_text

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Look:
    """A copy of one window. Its band is worked out only if a scrape asks."""

    contents: Contents
    rule: Rule

    @cached_property
    def band(self) -> Band | None:
        return band_of(self.contents.values, self.rule)


Looks = dict[bytes, Look]


class Watch:
    """Follows which of one partition's sensors match."""

    def __init__(self, patterns: list[str], detector: Detector) -> None:
        self._pattern = re.compile("|".join(map(fnmatch.translate, patterns)))
        self._detector = detector
        self._names: list[bytes] = []
        self.consider(detector.sensors)

    def consider(self, slots: Iterable[int]) -> None:
        """For sensors that are new."""
        names = (self._detector.sensors[s].name for s in slots if s in self._detector.sensors)
        if new := [name for name in names if self._pattern.match(sensor_text(name))]:
            self._names = sorted({*self._names, *new})

    def look(self, most: int) -> Looks:
        """At the first by name, and at one more to show that there are more."""
        detector, looks, at = self._detector, Looks(), 0
        while at < min(most + 1, len(self._names)):
            if (slot := detector.slots[name := self._names[at]]) < 0:
                del self._names[at]
                continue
            looks[name] = Look(detector.bank.contents(slot), detector.sensors[slot].policy.rule)
            at += 1
        return looks


class Watched:
    """What scrapes read. The loop replaces its dictionary, and never changes it."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._by_partition: dict[int, Looks] = {}
        self._throttle = Throttle(3600)

    def hear(self, partition: int, looks: Looks) -> None:
        self._by_partition = self._by_partition | {partition: looks}
        if sum(map(len, self._by_partition.values())) > self._most and self._throttle.allows(None):
            log.warning(
                "`watch` matches more than %d sensors here, and /metrics shows the first by name: "
                "narrow it, or raise max_watched",
                self._most,
            )

    def keep_only(self, partitions: Set[int]) -> None:
        self._by_partition = {p: v for p, v in self._by_partition.items() if p in partitions}

    def values(self) -> Series:
        values = ((name, look.contents.values) for name, look in self._shown())
        return [((name,), float(held[-1])) for name, held in values if len(held)]

    def medians(self) -> Series:
        return [((name,), look.band.median) for name, look in self._shown() if look.band]

    def bands(self) -> Series:
        for name, look in self._shown():
            if look.band:
                yield (name, "low"), look.band.low
                yield (name, "high"), look.band.high

    def _shown(self) -> list[tuple[str, Look]]:
        looks = {name: look for each in self._by_partition.values() for name, look in each.items()}
        return [(sensor_label(name), looks[name]) for name in sorted(looks)[: self._most]]
