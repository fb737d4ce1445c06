"""Many windows in one bank: slots, stamps, counts and memory."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import numpy as np
import pytest

from fqn_worker.binding.kernel import Bank
from fqn_worker.datatypes.rule import Rule
from tests.support.brute import BruteOutliers, brute_detect
from tests.support.streams import STREAMS, assert_same_outliers, cuts, joined, push, stream


def test_interleaved_sensors_keep_their_own_rules_and_stamps():
    rng, bank = np.random.default_rng(0), Bank()
    rules = [Rule(1 + i, 1.0, ("centered", "trailing")[i % 2]) for i in range(len(STREAMS))]
    slots = rng.permutation(np.repeat([bank.add(rule) for rule in rules], 400))
    values = np.empty(len(slots))
    for slot, name in enumerate(STREAMS):
        values[slots == slot] = stream(name, 400)

    parts = [push(bank, slots[piece], values[piece], piece) for piece in cuts(rng, len(slots), 30)]

    found = joined(parts)
    owner, time, offset, tag = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("slot", "time", "offset", "tag")
    )
    assert np.array_equal(time, 1000 * offset)
    assert np.array_equal(tag, (~offset).astype(np.uint32))
    decided_by = np.empty(len(owner), np.int64)
    for slot, rule in enumerate(rules):
        positions, own = np.flatnonzero(slots == slot), owner == slot
        expected = brute_detect(values[positions], **asdict(rule))
        assert_same_outliers(BruteOutliers(*(column[own] for column in found)), expected)
        assert np.array_equal(offset[own], positions[expected.index])
        decided_by[own] = positions[expected.index + rule.half_window * (rule.mode == "centered")]
    assert np.all(np.diff(decided_by) > 0)


def test_slots_are_dense_and_reused_empty():
    bank = Bank()
    assert bank.counts().tolist() == []
    assert [bank.add(Rule(1)) for _ in range(3)] == [0, 1, 2]
    push(bank, [0, 1, 1, 1, 1, 2, 2], range(7), range(7))
    assert (bank.counts().tolist(), bank.warming) == ([1, 4, 2], 2)
    bank.remove(1)
    bank.remove(2)
    assert (bank.counts().tolist(), bank.warming) == ([1, 0, 0], 1)
    assert sorted(bank.add(Rule(1)) for _ in range(3)) == [1, 2, 3]
    assert (bank.counts().tolist(), bank.warming) == ([1, 0, 0, 0], 4)


def test_late_readings_are_counted_against_their_own_sensors_previous_one():
    bank = Bank()
    a, b = bank.add(Rule()), bank.add(Rule())
    assert push(bank, [a, b, a, a, a], np.zeros(5), [9, -5, 9, 3, 4]).late == 1
    assert push(bank, [b, a], np.zeros(2), [-4, 2]).late == 1


@pytest.mark.parametrize(
    ("slots", "values", "message"),
    [
        ([0, 1], [1, 2], "holds no window"),
        ([0, 2], [1, 2], "holds no window"),
        ([0, -1], [1, 2], "holds no window"),
        ([0, 0], [1, np.nan], "NaN or infinite"),
        ([0, 0], [1, -np.inf], "NaN or infinite"),
        ([0, 0], [1, 2, 3], r"slots must have shape \(3,\)"),
    ],
)
def test_a_bad_batch_is_refused_whole(slots, values, message):
    bank = Bank()
    bank.add(Rule())
    bank.remove(bank.add(Rule()))
    with pytest.raises(ValueError, match=message):
        push(bank, slots, values, range(2))
    assert bank.counts().tolist() == [0, 0]


def test_a_column_is_never_narrowed():
    bank, wide = Bank(), np.array([2**32])
    bank.add(Rule())
    with pytest.raises(TypeError, match="int32"):
        bank.push(wide, np.zeros(1), wide, wide, np.zeros(1, np.uint32))


def test_a_free_slot_is_refused():
    bank = Bank()
    bank.remove(bank.add(Rule()))
    for call in (bank.remove, bank.dump, lambda slot: bank.retune(slot, Rule())):
        with pytest.raises(ValueError, match="slot 0: the slot holds no window"):
            call(0)


def test_threads_take_turns():
    bank, x = Bank(), stream("heavy tail", 3000)

    def work(_):
        return push(bank, bank.add(Rule(20)), x, range(len(x)))

    expected = brute_detect(x, 20)
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(work, range(24)):
            assert_same_outliers(found, expected)


def test_a_band_is_given_on_demand_and_taken_back():
    bank = Bank()
    slot = bank.add(Rule())
    quiet = bank.memory
    push(bank, slot, stream("heavy tail", 2000), range(2000))
    assert bank.memory > quiet
    push(bank, slot, np.random.default_rng(0).uniform(size=2000), range(2000))
    assert bank.memory == quiet


def test_bands_add_at_most_an_eighth_to_a_noisy_fleet():
    bank, x = Bank(), stream("heavy tail", 500)
    assert bank.memory < 256
    slots = [bank.add(Rule()) for _ in range(400)]
    quiet = bank.memory
    for slot in slots:
        push(bank, slot, x, range(len(x)))
    assert quiet * 1.05 < bank.memory <= quiet * 1.125
    for slot in slots:
        bank.remove(slot)
    assert bank.memory < quiet / 50


OUT_OF_MEMORY = """
import resource, numpy as np
from fqn_worker.binding.kernel import Bank
from fqn_worker.datatypes.rule import Rule

bank, huge = Bank(), Rule(100_000)
slot = bank.add(Rule(2))
bank.push_series(slot, np.array([3.0, 2, 90, 1]), np.arange(4))
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**26, in_use + 2**26))
for _ in range(1000):  # 5 GB, unless each bank is freed when it is dropped
    Bank().add(huge)
for call in (lambda: [bank.add(huge) for _ in range(100)], lambda: bank.retune(slot, huge)):
    try:
        call()
    except MemoryError as error:
        print(error)
print(bank.push_series(slot, np.array([3.0]), np.arange(1)).value)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_running_out_of_memory_harms_no_window():
    lines = subprocess.check_output([sys.executable, "-c", OUT_OF_MEMORY], text=True).splitlines()
    assert lines == ["no memory to add a window", "no memory to retune slot 0", "[90.]"]
