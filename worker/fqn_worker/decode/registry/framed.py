"""What the registry formats share: a schema's id before the body, or in a header."""

from abc import abstractmethod
from typing import ClassVar
from uuid import UUID

from confluent_kafka.schema_registry import Schema

from fqn_worker.datatypes.readings import Cause, Decoded
from fqn_worker.datatypes.records import Records
from fqn_worker.decode.compiled import CompiledPlan, header
from fqn_worker.decode.documents import DocumentDecoder
from fqn_worker.decode.failures import BadRecord, Unavailable
from fqn_worker.decode.formats.schema_file import Reader, summary
from fqn_worker.decode.plan import Named
from fqn_worker.decode.registry.client import Registry
from fqn_worker.settings.input import InputSettings
from fqn_worker.settings.path_syntax import Anchor
from fqn_worker.text import show

_PREFIX_LENGTHS = {b"\x00": 5, b"\x01": 17}  # A magic byte, then an id or a GUID.
_FORMATS = {"AVRO": "avro", "PROTOBUF": "protobuf", "JSON": "json-schema"}


class FramedDecoder(DocumentDecoder):
    """Reads every record with the schema that wrote it, so schemas may evolve as they like."""

    _schema_form: ClassVar[str | None] = None

    def __init__(self, settings: InputSettings) -> None:
        super().__init__(settings, self._parse_key)
        self._registry = Registry(settings)
        self._readers: dict[bytes, Reader] = {}
        self._unusable: dict[bytes, str] = {}
        """Why a schema gave no reader. It never changes, and may be slow to refuse."""

    @abstractmethod
    def _reader(self, schema: Schema, prefix: bytes) -> Reader:
        """Reads what follows the prefix, and tells C how. May raise whatever its library does."""

    def _compile(self) -> CompiledPlan:
        reads_key = any(named.path.anchor is Anchor.PARSED_KEY for named in self.plan.named)
        ids = [header(_id_header(part)) for part in ("value", "key")[: 1 + reads_key]]
        compiled = CompiledPlan(self._settings, self.plan, self._c_format, ids)
        compiled.struct.has_registry = True
        return compiled

    def decode(self, records: Records) -> Decoded:
        with self._registry.batch():
            return super().decode(records)

    def decode_in_python(self, records: Records) -> Decoded:
        with self._registry.batch():
            return super().decode_in_python(records)

    def describe(self, records: Records, position: int) -> str:
        with self._registry.batch():
            return super().describe(records, position)

    def survey(self, records: Records, position: int) -> dict[Named, object]:
        with self._registry.batch():
            return super().survey(records, position)

    def _is_blank(self, records: Records, position: int) -> bool:
        # With its id in a header, a Protobuf message of all zeros has no bytes.
        return records.values[position] is None or not _header(records, position, "value")

    def _parse(self, records: Records, position: int, payload: bytes) -> object:
        return self._read(_header(records, position, "value") + payload)

    def _parse_key(self, records: Records, position: int, key: bytes) -> object:
        return self._read(_header(records, position, "key") + key)

    def _read(self, framed: bytes) -> object:
        length = _PREFIX_LENGTHS.get(framed[:1])
        if length is None or len(framed) < length:
            raise BadRecord(
                Cause.MALFORMED, f"{show(framed)} does not start with a magic byte and a schema id"
            )
        prefix = framed[:length]
        reader = self._readers.get(prefix) or self._new_reader(prefix)
        try:
            return reader(framed[length:])
        except (BadRecord, Unavailable):
            raise
        except Exception as error:  # The libraries raise all kinds on bytes that do not fit.
            raise BadRecord(
                Cause.MALFORMED, f"does not fit schema {_id(prefix)}: {summary(error)}"
            ) from None

    def _new_reader(self, prefix: bytes) -> Reader:
        if prefix in self._unusable:
            raise BadRecord(Cause.UNKNOWN_SCHEMA, self._unusable[prefix])
        name = _id(prefix)
        if isinstance(name, int):
            schema = self._registry.get_schema(name, None, self._schema_form)
        else:
            schema = self._registry.get_schema_by_guid(name, self._schema_form)
        written = _FORMATS.get(schema.schema_type or "AVRO", show(schema.schema_type))
        if written != self._settings.format:
            raise BadRecord(
                Cause.MALFORMED,
                f"schema {name} is for format {written}, not {self._settings.format}",
            )
        try:
            self._readers[prefix] = self._reader(schema, prefix)
        except (BadRecord, Unavailable):
            raise
        except Exception as error:
            self._unusable[prefix] = f"schema {name} cannot be used: {summary(error)}"
            raise BadRecord(Cause.UNKNOWN_SCHEMA, self._unusable[prefix]) from None
        return self._readers[prefix]


def _header(records: Records, position: int, part: str) -> bytes:
    return dict(records.headers(position)).get(_id_header(part)) or b""


def _id_header(part: str) -> str:
    return f"__{part}_schema_id"


def _id(prefix: bytes) -> int | str:
    return str(UUID(bytes=prefix[1:])) if prefix[0] else int.from_bytes(prefix[1:])
