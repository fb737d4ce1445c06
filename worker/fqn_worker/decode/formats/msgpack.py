"""MessagePack.

msgspec reads it a level at a time. Asked for a whole tree, it has no limit on nesting, hashes keys
of any kind, and refuses a record for one field's bad text or far-off time.
"""

import struct

import msgspec
from msgspec import Raw

from fqn_worker.datatypes.readings import Cause
from fqn_worker.datatypes.records import Records
from fqn_worker.decode.documents import DocumentDecoder
from fqn_worker.decode.failures import BadRecord
from fqn_worker.decode.formats.scalars import Opaque, field_name, text_or_bytes
from fqn_worker.decode.json_text import too_deep
from fqn_worker.decode.times import SECOND, Instant
from fqn_worker.text import one_line, show

_check_lengths = msgspec.msgpack.Decoder(Raw).decode
_elements = msgspec.msgpack.Decoder(list[Raw]).decode
_scalar = msgspec.msgpack.Decoder().decode

_ARRAYS = frozenset({*range(0x90, 0xA0), 0xDC, 0xDD})
# By an item's first byte, the length of what comes before its content.
_MAP_HEADS = dict.fromkeys(range(0x80, 0x90), 1) | {0xDE: 3, 0xDF: 5}
_TEXT_HEADS = dict.fromkeys(range(0xA0, 0xC0), 1) | {0xD9: 2, 0xDA: 3, 0xDB: 5}
_EXTENSION_HEADS = dict.fromkeys(range(0xD4, 0xD9), 2) | {0xC7: 3, 0xC8: 4, 0xC9: 6}

_TIMESTAMP, _FLUENTD_TIME = 0xFF, 0


class MessagePackDecoder(DocumentDecoder):
    _c_format = "msgpack"

    def _parse(self, records: Records, position: int, payload: bytes) -> object:
        try:
            _check_lengths(payload)
            return self._item(payload, 0)
        except RecursionError:
            raise too_deep(self._settings.max_depth) from None
        except msgspec.DecodeError as error:
            problem = one_line(str(error).removeprefix("MessagePack data is malformed: "), 80)
            raise BadRecord(
                Cause.MALFORMED, f"{show(payload)} is not MessagePack: {problem}"
            ) from None

    def _item(self, item: bytes, depth: int) -> object:
        first = item[0]
        if first in _ARRAYS or first in _MAP_HEADS:
            if depth == self._settings.max_depth:
                raise too_deep(depth)
            if len(item) == 1:
                return [] if first in _ARRAYS else {}
            parts = _elements(item if first in _ARRAYS else _as_array(item))
            found = [self._item(bytes(part), depth + 1) for part in parts]
            if first in _ARRAYS:
                return found
            return dict(zip(map(field_name, found[::2]), found[1::2], strict=True))
        if head := _TEXT_HEADS.get(first):
            return text_or_bytes(item[head:])
        if head := _EXTENSION_HEADS.get(first):
            return _extension(item[head - 1], item[head:])
        return _scalar(item)


def _as_array(item: bytes) -> bytes:
    """A map, as the array of its keys and values in turn."""
    head = _MAP_HEADS[item[0]]
    pairs = int.from_bytes(item[1:head]) if head > 1 else item[0] & 0x0F
    return struct.pack(">BI", 0xDD, 2 * pairs) + item[head:]


def _extension(code: int, data: bytes) -> object:
    if code == _TIMESTAMP and len(data) in (4, 8):
        nanoseconds, seconds = divmod(int.from_bytes(data), 2**34)
    elif code == _TIMESTAMP and len(data) == 12:
        nanoseconds, seconds = struct.unpack(">Iq", data)
    elif code == _FLUENTD_TIME and len(data) == 8:
        seconds, nanoseconds = struct.unpack(">II", data)
    else:
        return Opaque(f"an extension of type {code}")
    return Instant(seconds * SECOND + nanoseconds)
