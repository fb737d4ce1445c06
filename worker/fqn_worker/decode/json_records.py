"""The default format: JSON."""

from fqn_worker.decode.documents import DocumentDecoder
from fqn_worker.decode.json_text import parse_json
from fqn_worker.records import Records


class JsonDecoder(DocumentDecoder):
    def _parse(self, records: Records, position: int, payload: bytes) -> object:
        return parse_json(payload, self._settings.max_depth)
