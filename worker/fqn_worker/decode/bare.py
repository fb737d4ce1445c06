"""Records whose whole value is one number: as text, or as Kafka's DoubleSerializer writes it."""

import math
import struct
from abc import abstractmethod
from collections.abc import Iterator
from typing import cast

import numpy as np

from fqn_worker.datatypes.readings import NO_TIME, Cause, Decoded
from fqn_worker.datatypes.records import Records
from fqn_worker.decode.decoder import GAP_ROW, Decoder, Row
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.locate import Locator
from fqn_worker.decode.numbers import Numbers
from fqn_worker.decode.plain import decode_plain, make_scanner
from fqn_worker.settings.input import InputSettings
from fqn_worker.settings.path_syntax import Origin
from fqn_worker.text import show

_DOUBLE = struct.Struct(">d")
_NAN_BYTES = _DOUBLE.pack(math.nan)


class _BareDecoder(Decoder):
    def __init__(self, settings: InputSettings) -> None:
        super().__init__(settings)
        self._locator = Locator(settings)

    @abstractmethod
    def _number(self, payload: bytes) -> float:
        """Raises BadRecord."""

    def _rows(self, records: Records, position: int, payload: bytes) -> Iterator[Row]:
        value = self._number(payload)
        scope = self._locator.scope(records, position)
        sensor = self._locator.sensor(scope)
        yield GAP_ROW if sensor is None else (sensor, value, self._locator.time(scope))

    def _seen(self, records: Records, position: int, payload: bytes) -> str:
        return f"the record, {show(payload)}, reads as {self._number(payload)}"

    def _sought(self) -> str:
        return f"one number, {self._locator.sought()}"


class NumberDecoder(_BareDecoder):
    def __init__(self, settings: InputSettings) -> None:
        super().__init__(settings)
        self._numbers = Numbers(settings.gap_words)
        self._scanner = make_scanner(settings)

    def decode(self, records: Records) -> Decoded:
        if self._scanner is None:
            return super().decode(records)
        return decode_plain(records, *self._scanner.scan(records.values), self._decode_each)

    def _number(self, payload: bytes) -> float:
        text = payload.decode("utf-8-sig", "replace").strip()
        if len(text) > 1 and text[0] == text[-1] == '"':  # A JSON serializer's string.
            text = text[1:-1]
        value = self._numbers.read(text)
        if value is None:
            raise BadRecord(Cause.BAD_VALUE, f"{show(payload)} is not a number")
        return value


class DoubleDecoder(_BareDecoder):
    def __init__(self, settings: InputSettings) -> None:
        super().__init__(settings)
        self._is_plain = (
            self._locator.is_keyed
            and self._locator.time_path.origin is Origin.TIMESTAMP
            and settings.max_record_bytes >= _DOUBLE.size
        )

    def decode(self, records: Records) -> Decoded:
        if not self._is_plain:
            return super().decode(records)
        payloads = cast(list[bytes], records.values)
        if not all(payloads) or set(map(len, payloads)) != {_DOUBLE.size}:
            payloads = [p if p and len(p) == _DOUBLE.size else _NAN_BYTES for p in payloads]
        values = np.frombuffer(b"".join(payloads), ">f8").astype(np.float64)
        unfit = ~np.isfinite(values)
        values[unfit] = np.nan
        times = np.full(len(values), NO_TIME, np.int64)
        return decode_plain(records, values, times, int(unfit.sum()), self._decode_each)

    def _number(self, payload: bytes) -> float:
        if len(payload) != _DOUBLE.size:
            raise BadRecord(
                Cause.MALFORMED, f"{show(payload)} has {len(payload)} bytes, and a double has 8"
            )
        value: float = _DOUBLE.unpack(payload)[0]
        return value
