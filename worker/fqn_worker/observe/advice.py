"""Says plainly when the input does not fit the settings."""

import logging
from collections import Counter

import numpy as np

from fqn_worker.datatypes.readings import Cause, Decoded
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import Decoder
from fqn_worker.observe.logs import Throttle

_SAMPLE, _FIRST_SAMPLE = 20, 3
"""The fewest records to conclude anything from; fewer at first, for someone trying it by hand."""
_NEARLY_ALL = 0.9

log = logging.getLogger(__name__)


class Advice:
    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        self._throttle = Throttle(60)
        self._records = self._barren = 0
        self._sample = _FIRST_SAMPLE
        self._causes: Counter[str] = Counter()

    def review(self, records: Records, decoded: Decoded) -> None:
        """Warn when nearly every record gives no reading."""
        carriers = decoded.readings.records
        fruitful = np.count_nonzero(carriers[1:] != carriers[:-1]) + (len(carriers) > 0)
        barren = len(records) - int(fruitful)
        self._records += len(records)
        self._barren += barren
        self._causes.update(f"dead letters ({reject.cause})" for reject in decoded.rejects)
        self._causes["gaps"] += barren - len(decoded.rejects)
        if self._records < self._sample:
            return
        if (
            barren
            and self._barren >= _NEARLY_ALL * self._records
            and self._throttle.allows("barren")
        ):
            example = int(np.setdiff1d(np.arange(len(records)), carriers)[0])
            log.warning(
                "%d of the last %d records gave no reading, mostly %s: "
                "check --format, --sensor, --value and --time. %s",
                self._barren,
                self._records,
                self._causes.most_common(1)[0][0],
                self._decoder.describe(records, example),
            )
        self._records = self._barren = 0
        self._sample = _SAMPLE
        self._causes.clear()

    def keyless(self, topic: str, partitions: int) -> None:
        if self._throttle.allows("keyless"):
            log.warning(
                "topic %s has %d partitions and records without a key, so a sensor's readings may "
                "be split over several windows: key the records by sensor, or use --repartition",
                topic,
                partitions,
            )

    def dead_letter(self, where: str, cause: Cause, detail: str) -> None:
        if self._throttle.allows(cause):
            log.warning("dead letter at %s, %s: %s (logged once a minute)", where, cause, detail)
