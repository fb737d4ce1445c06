"""Against zlib and msgspec, which wrote and read the released format."""

import random
import zlib

import msgspec
import pytest

from fqn_worker.binding.name_lists import checksums, pack_names, unpack_names
from fqn_worker.datatypes.byte_column import ByteColumn

LISTS = [[b"n"] * count for count in (0, 1, 15, 16, 65_535, 65_536)]
LISTS += [[random.Random(n).randbytes(n) for n in (0, 1, 9, 255, 256, 65_535, 65_536)]]


@pytest.mark.parametrize("names", LISTS, ids=len)
def test_the_same_bytes_and_checksums(names):
    column = ByteColumn.of(names)
    assert checksums(column).tolist() == list(map(zlib.crc32, names))
    assert pack_names(column) == msgspec.msgpack.encode(names)
    assert unpack_names(pack_names(column)) == names


def test_damaged_bytes_are_refused_just_when_msgspec_refuses_them():
    chance, refused = random.Random(1), 0
    sound = [b"\xdc\0\2\xc5\0\1a\xc6\0\0\0\0", b"\xdd\0\0\0\1\xc4\2ab", b"\x93\xc4\0\xc4\1a\xc4\0"]
    for _ in range(3000):
        packed = bytearray(chance.choice(sound))
        at = chance.randrange(len(packed))
        piece = chance.choice([b"", b"\0", b"\1", b"\xc4", b"\xc6", b"\x92", chance.randbytes(1)])
        packed[at : at + chance.choice([0, 1, 1, 50])] = piece
        try:
            wanted = msgspec.msgpack.decode(packed, type=list[bytes])
        except msgspec.DecodeError:
            wanted, refused = None, refused + 1
        assert unpack_names(packed) == wanted
    assert 1000 < refused < 2900
