"""Runs the plan on OTLP's data points."""

import re
from collections.abc import Iterator
from typing import cast

from opentelemetry.proto.metrics.v1.metrics_pb2 import MetricsData

from fqn_worker.datatypes.readings import Skip
from fqn_worker.datatypes.records import Records
from fqn_worker.decode.compiled import CompiledPlan
from fqn_worker.decode.decoder import Row
from fqn_worker.decode.documents import DocumentDecoder
from fqn_worker.decode.formats.otlp import points
from fqn_worker.decode.formats.otlp.encodings import Encodings, OtherSignal
from fqn_worker.decode.formats.protobuf.compiled import MessageTypes
from fqn_worker.decode.plan import Defaults
from fqn_worker.decode.scope import Scope
from fqn_worker.settings.input import InputSettings

_SETS_OF_ATTRIBUTES = ("source", "resource", "attributes")
_ATTRIBUTE = re.compile(r"((?:optional:)?(?:resource|attributes)\.)(.+)", re.DOTALL)
_DOT_OR_ESCAPE = re.compile(r"(\\.)|\.", re.DOTALL)


class OtlpDecoder(DocumentDecoder):
    _c_format = "otlp"
    _defaults = Defaults(
        sensor=("optional:source", "metric", "optional:attributes"), time="timestamp", total="total"
    )

    def __init__(self, settings: InputSettings) -> None:
        paths = {
            # A point with no attributes is a series like any other.
            "sensor": [
                f"optional:{text}" if text in _SETS_OF_ATTRIBUTES else _with_dotted_key(text)
                for text in settings.sensor
            ],
            "where": {_with_dotted_key(text): wanted for text, wanted in settings.where.items()},
            "unless": {_with_dotted_key(text): wanted for text, wanted in settings.unless.items()},
        }
        super().__init__(settings.model_copy(update=paths))
        self._encodings = Encodings(settings.max_depth)

    def _compile(self) -> CompiledPlan:
        self._require_no_root()
        compiled = super()._compile()
        compiled.struct.message = MessageTypes().of(MetricsData.DESCRIPTOR, compiled.memory)
        compiled.struct.descriptive = compiled.memory.texts(points.DESCRIPTIVE)
        return compiled

    def _parse(self, records: Records, position: int, payload: bytes) -> object:
        return points.elements(self._encodings.parse(payload))

    def _elements(self, scope: Scope, payload: bytes) -> Iterator[object]:
        for element in super()._elements(scope, payload):
            field = cast(points.Element, element).get("field")
            scope.members = (field,) if field else ()  # Ends the name, whatever `sensor` says.
            yield element

    def _rows(self, records: Records, position: int, payload: bytes) -> Iterator[Row | Skip]:
        try:
            yield from super()._rows(records, position, payload)
        except OtherSignal:
            yield Skip.NOT_A_NUMBER


def _with_dotted_key(text: str) -> str:
    """Attributes do not nest, so in resource.host.name the second dot is part of the key."""
    if found := _ATTRIBUTE.fullmatch(text):
        return found[1] + _DOT_OR_ESCAPE.sub(lambda dot: dot[1] or "\\.", found[2])
    return text
