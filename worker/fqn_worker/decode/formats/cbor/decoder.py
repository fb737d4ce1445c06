"""CBOR records as documents."""

import io
from decimal import Decimal
from functools import partial
from typing import Any

from cbor2 import CBORDecodeError, CBORDecoder, CBORSimpleValue, CBORTag, undefined

from fqn_worker.datatypes.readings import Cause
from fqn_worker.datatypes.records import Records
from fqn_worker.decode.documents import DocumentDecoder
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.formats.cbor.keys import check_keys
from fqn_worker.decode.formats.cbor.tags import tagged_value
from fqn_worker.decode.formats.scalars import Opaque, field_name, text_or_bytes
from fqn_worker.decode.json_text import too_deep
from fqn_worker.text import one_line, show

_REFERENCE_TAGS = (25, 256, 28, 29)  # Repeated strings, and shared values.
_SPARE_ITEMS = 4096
_BYTES_AN_ITEM = 64


class _KeepTags(dict[int, object]):
    """Stops cbor2 from compiling patterns, parsing mail and refusing times on a record's say-so."""

    def __missing__(self, number: int) -> object:
        if number in _REFERENCE_TAGS:
            raise KeyError(number)
        return lambda content, _: CBORTag(number, content)


class CborDecoder(DocumentDecoder):
    _c_format = "cbor"

    def _parse(self, records: Records, position: int, payload: bytes) -> object:
        max_depth = self._settings.max_depth
        load = partial(_load, payload, max_depth)
        try:
            try:
                item = load(text_keys=True)
            except CBORDecodeError:
                check_keys(payload)
                item = load(text_keys=False)
        except CBORDecodeError as error:
            raise BadRecord(
                Cause.MALFORMED, f"{show(payload)} is not CBOR: {one_line(str(error), 80)}"
            ) from None
        return _Walk(max_depth, len(payload) * 9 // 8 + _SPARE_ITEMS).item(item, 0)


def _load(payload: bytes, max_depth: int, *, text_keys: bool) -> object:
    stream = io.BytesIO(payload)
    decoder = CBORDecoder(
        stream,
        semantic_decoders=_KeepTags(),  # type: ignore[arg-type]
        str_errors="surrogateescape",
        max_depth=3 * max_depth + 4,  # It counts tags as levels too.
        strict_hashable_types=text_keys,
    )
    try:
        item = decoder.decode()
    except CBORDecodeError as error:
        if "nesting depth" in str(error):
            raise too_deep(max_depth) from None
        raise
    if left := len(payload) - stream.tell():
        raise CBORDecodeError(f"{left} bytes are left over")
    return item


class _Walk:
    """Only references let a record hold many more items than bytes, so that is where it stops."""

    def __init__(self, max_depth: int, most_items: int) -> None:
        self._max_depth = max_depth
        self._items_left = most_items

    def item(self, item: Any, depth: int) -> object:
        while type(item) is CBORTag:
            self._spend(1 + _weight(item.value))
            item = tagged_value(item.tag, item.value)
            if type(item) is Decimal:  # Its digits took quadratic time, and may have been shared.
                self._spend(len(str(item)) // 4)
        kind = type(item)
        if kind is list or kind is dict:
            return self._container(item, depth)
        if kind is str or kind is bytes:
            self._spend(_weight(item))
        if kind is str and not item.isascii():
            return text_or_bytes(item.encode(errors="surrogateescape"))
        if kind is CBORSimpleValue:
            return Opaque(f"the simple value {item.value}")
        return None if item is undefined else item

    def _container(self, item: list[object] | dict[object, object], depth: int) -> object:
        if depth == self._max_depth:
            raise too_deep(depth)
        if not item:
            return item
        self._spend(len(item))
        if isinstance(item, list):
            return [self.item(each, depth + 1) for each in item]
        return {
            field_name(self.item(key, depth + 1)): self.item(each, depth + 1)
            for key, each in item.items()
        }

    def _spend(self, items: int) -> None:
        self._items_left -= items
        if self._items_left < 0:
            raise BadRecord(
                Cause.TOO_LARGE, "its references stand for more items than it has bytes"
            )


def _weight(item: object) -> int:
    return len(item) // _BYTES_AN_ITEM if isinstance(item, str | bytes) else 0
