"""What the tasks produce between two commits: the records to write, and their counts."""

import numpy as np

from fqn_worker.datatypes.readings import Decoded, Reject, first_of_each
from fqn_worker.datatypes.records import Records
from fqn_worker.kafka import forwarding
from fqn_worker.kafka.clients import Partition, partition_name
from fqn_worker.kafka.committer import Transaction
from fqn_worker.kafka.metadata import RECORD_OVERHEAD, Metadata
from fqn_worker.loop.dead_letter import DeadLetter
from fqn_worker.observe.advice import Advice
from fqn_worker.observe.tally import Tally
from fqn_worker.settings import Settings


class Output:
    def __init__(self, settings: Settings, metadata: Metadata, advice: Advice) -> None:
        self._settings, self._metadata, self._advice = settings, metadata, advice
        self.transaction = Transaction()
        self.tally = Tally()

    def count_input(self, partition: Partition, records: Records) -> None:
        """For new records of an input topic."""
        tally, topic = self.tally, partition[0]
        tally.records += len(records)
        tally.input_bytes += records.keys.size + records.values.size
        if (sent := int(records.timestamps[0]) / 1000) > 0:
            tally.oldest_record = min(sent, tally.oldest_record or sent)
        partitions = self._metadata[topic].partitions
        keyless = int(np.count_nonzero(records.keys.lengths <= 0))
        if keyless and partitions > 1 and not self._settings.repartition:
            tally.keyless += keyless
            self._advice.keyless(topic, partitions)

    def count_decoded(self, records: Records, decoded: Decoded) -> None:
        """For new input records, where they are decoded."""
        self.tally.gaps += decoded.gaps
        self.tally.declined += decoded.declined
        self.tally.skipped.update(decoded.skipped)
        self._advice.review(records, decoded)

    def reject(self, partition: Partition, records: Records, rejects: list[Reject]) -> None:
        """Send each of these records to the dead-letter topic once, in order."""
        is_routed = self._settings.repartition and partition[0] == self._settings.routed
        for reject in first_of_each(rejects):
            row = reject.record
            if is_routed and (found := forwarding.unpack(records.between(row, row + 1)).originals):
                self.dead_letter(DeadLetter.of_forwarded(found[0], reject))
            else:
                self.dead_letter(DeadLetter.of_record(*partition, records, reject))

    def dead_letter(self, letter: DeadLetter) -> None:
        topic = self._settings.dead_letters
        letter = letter.within(self._metadata[topic].max_bytes - RECORD_OVERHEAD)
        self.transaction.add(topic, letter.key, letter.value, headers=letter.headers)
        self.tally.dead_letters[letter.cause] += 1
        where = f"{partition_name((letter.topic, letter.partition))} offset {letter.offset}"
        self._advice.dead_letter(where, letter.cause, letter.detail)
