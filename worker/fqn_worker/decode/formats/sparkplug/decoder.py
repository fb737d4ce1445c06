"""Runs the plan on Sparkplug's metrics.

It keeps nothing itself. `messages` tells whoever keeps the births what the records declare, and
each record then comes back with the birth that was in force, in `Records.births`.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fqn_worker.binding.decode import sparkplug_times
from fqn_worker.datatypes.births import NO_CODE, Messages, Metric
from fqn_worker.datatypes.readings import Skip
from fqn_worker.datatypes.records import Records
from fqn_worker.decode import names
from fqn_worker.decode.compiled import CompiledPlan
from fqn_worker.decode.decoder import Row
from fqn_worker.decode.documents import DocumentDecoder
from fqn_worker.decode.elements import elements
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.formats.protobuf.compiled import MessageTypes
from fqn_worker.decode.formats.sparkplug import metrics
from fqn_worker.decode.formats.sparkplug.address import Address, address_of
from fqn_worker.decode.formats.sparkplug.address_book import AddressBook
from fqn_worker.decode.formats.sparkplug.metrics import Found
from fqn_worker.decode.formats.sparkplug.schema import DATATYPES, LAST_NUMERIC, Payload
from fqn_worker.decode.plan import Defaults
from fqn_worker.settings.input import InputSettings

Element = dict[str, object]

_SESSION_NUMBER = b"bdSeq"
_NO_NUMBER = False
"""Stands for a value of any other type, even text that spells a number."""


class SparkplugDecoder(DocumentDecoder):
    _defaults = Defaults(sensor=("source", "name"), time="timestamp")

    def __init__(self, settings: InputSettings) -> None:
        # An edge node has metrics of its own, beside those of its devices.
        sensor = ["optional:device" if text == "device" else text for text in settings.sensor]
        unit = "ms" if settings.time_unit == "auto" and not settings.time else settings.time_unit
        super().__init__(settings.model_copy(update={"sensor": sensor, "time_unit": unit}))
        fields = {step for named in self.plan.named for step in named.path.steps[:1]}
        self._addresses = AddressBook()
        self._reads_properties = "properties" in fields
        self._skips_history = "is_historical" not in fields

    def _compile(self) -> CompiledPlan:
        self._require_no_root()
        topics = [lambda records: self._addresses.of(records).topics]
        compiled = CompiledPlan(self._settings, self.plan, "sparkplug", topics)
        compiled.struct.message = MessageTypes().of(Payload.DESCRIPTOR, compiled.memory)
        compiled.struct.skips_history = self._skips_history
        compiled.struct.reads_properties = self._reads_properties
        return compiled

    def messages(self, records: Records) -> Messages:
        addresses = self._addresses.of(records)
        senders, codes = addresses.in_use()
        codes[records.values.lengths <= 0] = NO_CODE
        births = np.flatnonzero(addresses.births & (codes != NO_CODE)).tolist()
        return Messages(
            senders=senders,
            codes=codes,
            sent=sparkplug_times(records.values),
            received=records.timestamps,
            declared={row: self._declared(records.values[row] or b"") for row in births},
        )

    def _declared(self, payload: bytes) -> tuple[Metric, ...]:
        try:
            self._check_size(payload)
            parsed = metrics.parse(payload, self._settings.max_record_bytes)
            found = metrics.flatten(parsed, None, self._settings.max_depth)
        except BadRecord:
            return ()  # A birth that cannot be read still ends the last one.
        return tuple(
            Metric(name, metric.alias if metric.HasField("alias") else None, datatype)
            for metric, name, datatype, _ in found
            if name
        )

    def _parse(self, records: Records, position: int, payload: bytes) -> object:
        return [each for each in self._read(records, position, payload) if isinstance(each, dict)]

    def _rows(self, records: Records, position: int, payload: bytes) -> Iterator[Row | Skip]:
        read = list(self._read(records, position, payload))
        yield from (each for each in read if isinstance(each, Skip))
        scope = self._locator.scope(records, position)
        kept = [each for each in read if isinstance(each, dict)]
        yield from self._read_elements(scope, elements(scope, kept, self.plan.each))

    def _read(self, records: Records, position: int, payload: bytes) -> Iterator[Element | Skip]:
        address = address_of(records, position)
        if address and not address.has_values:
            yield Skip.NOT_A_NUMBER
            return
        parsed = metrics.parse(payload, self._settings.max_record_bytes)
        birth = records.births[position] if records.births else None
        shared = _about(address) if address else {"source": names.key_name(records.keys[position])}
        for found in metrics.flatten(parsed, birth, self._settings.max_depth):
            if found.name is None:
                yield Skip.UNKNOWN_ALIAS
            elif found.name == _SESSION_NUMBER:
                yield Skip.NOT_A_NUMBER
            elif found.historical and self._skips_history:
                yield Skip.HISTORICAL
            else:
                yield shared | self._element(found, parsed.timestamp)

    def _element(self, found: Found, sent: int) -> Element:
        metric, name, datatype, historical = found
        value = metrics.scalar(metric, datatype)
        if datatype > LAST_NUMERIC or not (value is None or isinstance(value, int | float)):
            value = _NO_NUMBER
        element = {
            "name": name,
            "value": value,
            "timestamp": metric.timestamp or sent or None,
            "datatype": DATATYPES.get(datatype),
            "is_historical": historical,
            "is_transient": metric.is_transient,
        }
        if self._reads_properties:
            element["properties"] = _properties(metric.properties)
        return element


def _about(address: Address) -> Element:
    return {
        "source": address.source,
        "group": address.group,
        "node": address.node,
        "device": address.device or None,
        "message": address.kind,
    }


def _properties(given: Any) -> dict[str, object]:
    return {
        key.decode(errors="replace"): metrics.scalar(value, value.datatype)
        for key, value in zip(given.keys, given.values, strict=False)
    }
