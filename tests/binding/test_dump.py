"""The serial form of a window. tests/native/kernel/fuzz.c throws damaged ones at it."""

import struct
from dataclasses import asdict

import numpy as np
import pytest

from fqn_worker.binding.kernel import Bank, max_dump_size
from fqn_worker.datatypes.rule import Rule
from tests.support.brute import brute_detect
from tests.support.streams import STREAMS, assert_same_outliers, cuts, joined, push, stream

RULE = Rule(half_window=2)

# Written out from the specification in fqn.h. Dumps like it are stored for ever: never update it.
STORED = b"".join(
    [
        bytes([6, 2, 5]),  # count, pending, held
        bytes([0xD8, 0x04]),  # time 300
        struct.pack("<5d", -0.0, 1.5, 2.0, 90.0, 1.0),
        bytes([0x63, 0x1C, 0x0E]),  # time 250, offset 14, tag 7
        bytes([0x64, 0x02, 0x0D]),  # time 300, offset 15, tag 0
    ]
)


def test_the_bytes_are_those_of_the_specification():
    bank = Bank()
    slot = bank.add(RULE)
    assert bank.dump(slot) == bytes([0, 0, 0, *[0xFF] * 9, 0x01])
    bank.push(
        np.full(6, slot, np.int32),
        np.array([8.0, -0.0, 1.5, 2.0, 90.0, 1.0]),
        np.array([1, 2, 3, 4, 250, 300]),
        np.arange(10, 16),
        np.array([0, 0, 0, 0, 7, 0], np.uint32),
    )
    assert bank.dump(slot) == STORED


@pytest.mark.parametrize("kind", [bytes, bytearray, memoryview])
def test_a_stored_window_goes_on_where_it_stopped(kind):
    bank = Bank()
    slot = bank.load(RULE, kind(STORED))
    assert (bank.counts().tolist(), bank.warming) == ([6], 0)
    found = push(bank, slot, [2.5], [0])
    assert (found.index.tolist(), found.value.tolist(), found.late) == ([4], [90.0], 1)
    assert (found.time[0], found.offset[0], found.tag[0]) == (250, 14, 7)


def test_counts_have_64_bits():
    bank = Bank()
    slot = bank.load(RULE, bytes([*[0x80] * 8, 0x01]) + STORED[1:])
    assert push(bank, slot, [2.5], [0]).index.tolist() == [2**56 - 2]
    assert bank.counts().tolist() == [2**56 + 1]


@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.parametrize("mode", ["centered", "trailing"])
def test_restoring_at_any_point_changes_no_outlier(name, mode):
    rule, x = Rule(9, 1.0, mode), stream(name, 300)
    dump, parts = None, []
    for piece in cuts(np.random.default_rng(0), len(x), 90):
        bank = Bank(("fast", "paper")[len(parts) % 2])
        slot = bank.load(rule, dump) if dump else bank.add(rule)
        parts.append(push(bank, slot, x[piece], piece))
        assert np.array_equal(parts[-1].offset, parts[-1].index)
        dump = bank.dump(slot)
    assert_same_outliers(joined(parts), brute_detect(x, **asdict(rule)))

    unbroken = Bank()
    push(unbroken, unbroken.add(rule), x, range(len(x)))
    assert unbroken.dump(0) == dump


@pytest.mark.parametrize("half_window", [1, 100, 5000])
def test_the_widest_stamps_fit_and_come_back(half_window):
    bank, rule, length = Bank(), Rule(half_window), 2 * half_window + 1
    wide = np.resize([-(2**63), 0, 2**63 - 1, -1], length)
    tags = np.resize(np.array([0, 2**32 - 1], np.uint32), length)
    bank.push(np.full(length, bank.add(rule), np.int32), np.zeros(length), wide, wide, tags)
    dump = bank.dump(0)
    assert 0.45 * max_dump_size(half_window) < len(dump) <= max_dump_size(half_window)
    assert bank.dump(bank.load(rule, dump)) == dump


@pytest.mark.parametrize(
    ("rule", "data", "message"),
    [
        (RULE, STORED + b"\0", "bytes after its end"),
        (RULE, b"\x86\x00" + STORED[1:], "malformed number"),
        (RULE, b"\xff" * 10 + STORED, "malformed number"),
        (RULE, STORED[:-1] + b"\x0f", "malformed number"),  # a tag of -1
        (RULE, b"\x04" + STORED[1:], "counts do not fit"),
        (RULE, b"\xff" * 9 + b"\x01" + STORED[1:], "counts do not fit"),
        (RULE, STORED.replace(struct.pack("<d", 90), struct.pack("<d", np.nan)), "NaN"),
        (Rule(half_window=1), STORED, "counts do not fit"),
        (Rule(half_window=2, mode="trailing"), STORED, "counts do not fit"),
        *((RULE, STORED[:length], "cut short") for length in (0, 1, 4, 5, 44, 45, 50)),
    ],
)
def test_damage_is_named_and_takes_no_slot(rule, data, message):
    bank = Bank()
    with pytest.raises(ValueError, match=f"cannot load a window: .*{message}"):
        bank.load(rule, data)
    assert (bank.counts().tolist(), bank.warming) == ([], 0)
