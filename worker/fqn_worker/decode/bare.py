"""What the formats share whose whole record value is one number."""

from abc import abstractmethod
from collections.abc import Iterator

from fqn_worker.datatypes.records import Records
from fqn_worker.decode.decoder import GAP_ROW, Decoder, Row
from fqn_worker.text import show


class BareDecoder(Decoder):
    @abstractmethod
    def _number(self, payload: bytes) -> float:
        """Raises BadRecord."""

    def _rows(self, records: Records, position: int, payload: bytes) -> Iterator[Row]:
        value = self._number(payload)
        scope = self._locator.scope(records, position)
        sensor = self._locator.sensor(scope)
        yield GAP_ROW if sensor is None else (sensor, value, self._locator.time(scope))

    def _describe_record(self, records: Records, position: int, payload: bytes) -> str:
        return f"the record, {show(payload)}, reads as {self._number(payload)}"

    def _describe_paths(self) -> str:
        return f"one number, {self._locator.describe()}"
