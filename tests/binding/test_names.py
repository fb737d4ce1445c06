import os
import random
import subprocess
import sys

import pytest

from fqn_worker.binding.names import Names
from fqn_worker.datatypes.byte_column import ByteColumn

MISSING = -7


@pytest.mark.parametrize("seed", range(3))
def test_it_behaves_as_a_dict_while_it_grows_and_empties(seed):
    chance = random.Random(seed)
    pool = [b"", b"\0", b"\0\0", *(chance.randbytes(chance.randrange(40)) for _ in range(700))]
    table, model = Names(MISSING, chance.randbytes(16)), {}
    for step in range(6000):
        name = chance.choice(pool)
        if chance.random() < (0.8 if step % 3000 < 1500 else 0.1):
            table[name] = model[name] = chance.randrange(-(2**31), 2**31)
        elif name in model:
            del table[name], model[name]
        else:
            with pytest.raises(KeyError):
                del table[name]
        assert (table[name], len(table)) == (model.get(name, MISSING), len(model))
        if step % 200 == 0:
            found = table.find(ByteColumn.of(pool)).tolist()
            assert found == [model.get(name, MISSING) for name in pool]


def test_the_hash_is_siphash_1_3():
    """So is Python's, and with a seed of 0 its key is all zeros."""
    script = "for n in range(1, 40): print(hash(bytes(range(200, 200 + n))) % 2**64)"
    environment = os.environ | {"PYTHONHASHSEED": "0"}
    printed = subprocess.check_output([sys.executable, "-S", "-c", script], env=environment)
    ours = [Names(0, bytes(16)).hash(bytes(range(200, 200 + n))) for n in range(1, 40)]
    assert ours == list(map(int, printed.split()))


def test_names_that_collide_in_one_table_are_spread_out_in_the_next():
    known = Names(0)
    names = [name for n in range(20_000) if known.hash(name := b"s%d" % n) % 256 == 0]
    for name in names:
        known[name] = int(name[1:])
    assert known.find(ByteColumn.of(names)).tolist() == [int(name[1:]) for name in names]
    fresh = Names(0)
    assert sum(fresh.hash(name) % 256 == 0 for name in names) < len(names) // 3


def test_each_half_of_the_key_counts():
    keys = [bytes(16), b"\1" + bytes(15), bytes(15) + b"\1"]
    assert len({Names(0, key).hash(b"name") for key in keys}) == 3


def test_different_names_are_numbered_as_they_first_come():
    codes, firsts = Names(MISSING).number(ByteColumn.of([b"b", None, b"a", b"b", b"", b"a"]))
    assert (codes.tolist(), firsts.tolist()) == ([0, 1, 2, 0, 1, 2], [0, 1, 2])
