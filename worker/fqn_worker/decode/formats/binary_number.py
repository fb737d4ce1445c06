"""Records whose whole value is one number, as Kafka's own serializers write it."""

import struct

from fqn_worker.datatypes.readings import Cause
from fqn_worker.decode.bare import BareDecoder
from fqn_worker.decode.compiled import CompiledPlan
from fqn_worker.decode.failures import BadRecord
from fqn_worker.settings.input import InputSettings
from fqn_worker.text import show

_LAYOUTS = {"double": ">d", "float": ">f", "long": ">q", "int": ">i"}


class BinaryNumberDecoder(BareDecoder):
    def __init__(self, settings: InputSettings) -> None:
        super().__init__(settings)
        self._layout = struct.Struct(_LAYOUTS[settings.format])

    def _compile(self) -> CompiledPlan:
        return CompiledPlan(self._settings, self.plan, f"big_{self._settings.format}")

    def _number(self, payload: bytes) -> float:
        if len(payload) != (size := self._layout.size):
            raise BadRecord(
                Cause.MALFORMED,
                f"{show(payload)} has {len(payload)} bytes, and format {self._settings.format} "
                f"has {size}",
            )
        return float(self._layout.unpack(payload)[0])
