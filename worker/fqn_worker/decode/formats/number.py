"""Records whose whole value is one number, as text."""

from fqn_worker.datatypes.readings import Cause
from fqn_worker.decode.bare import BareDecoder
from fqn_worker.decode.failures import BadRecord
from fqn_worker.text import show


class NumberDecoder(BareDecoder):
    _c_format = "number"

    def _number(self, payload: bytes) -> float:
        text = payload.decode("utf-8-sig", "replace").strip()
        if len(text) > 1 and text[0] == text[-1] == '"':  # A JSON serializer's string.
            text = text[1:-1]
        value = self._numbers.read(text)
        if value is None:
            raise BadRecord(Cause.BAD_VALUE, f"{show(payload)} is not a number")
        return value
