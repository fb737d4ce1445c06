"""An input partition under --repartition: its readings go on to their sensors' partitions."""

import numpy as np

from fqn_worker.datatypes.readings import Reject
from fqn_worker.detection.verdicts import check_names
from fqn_worker.kafka import routing
from fqn_worker.kafka.clients import Partition
from fqn_worker.kafka.metadata import Metadata
from fqn_worker.loop.output import Output
from fqn_worker.loop.task import Task
from fqn_worker.settings import Settings
from fqn_worker.state import resume
from fqn_worker.state.partition import Batch


class RoutedInput(Task):
    """Its only state is its position, which it sends along with the readings to be saved."""

    def __init__(self, partition: Partition, settings: Settings, metadata: Metadata) -> None:
        super().__init__(partition)
        self.routed, self._partitions = settings.routed, metadata[settings.routed].partitions
        self._input_id, self._name_limit = metadata[partition[0]].id, settings.max_name_bytes
        self._named = partition[0] if settings.several_inputs else None

    def _save_state(self, output: Output, now: float, budget: int) -> str:
        number = self.partition[1]
        key, value = routing.position_record(self._input_id, number, self.position, self._named)
        output.transaction.add(self.routed, key, value, routing.POSITIONS_PARTITION)
        return resume.routing_note(self.position)


class RouteTask(RoutedInput):
    def process(self, batch: Batch, output: Output) -> list[Reject]:
        """Returns the records that it refuses."""
        readings, origins = batch.readings, batch.origins
        fits, rejects = check_names(readings, self._name_limit)
        if rejects:
            rows = np.flatnonzero(fits)
            readings, origins = readings.take(rows), origins[rows]
        for partition, value in routing.pack(readings, origins, self._partitions, self._named):
            output.transaction.add(self.routed, None, value, partition)
        return rejects
