import random

import pytest

from tests.files.fuzz import SEEDS, check

TOKENS = [
    *(bytes([byte]) for byte in b'\n\r\0\t ",;|.-:/#{[\\\xff\xe9019e'),
    *(text.encode() for text in ("\ufeff", "\u0663", "\u00b2", "1e999", "9" * 30, "nan", "13/13/")),
]


def mutate(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        other = rng.choice(SEEDS)
        start = rng.randrange(len(other))
        insert = rng.choice([b"", rng.choice(TOKENS), other[start : start + rng.randint(1, 20)]])
        data[at : at + rng.randint(0, 3)] = insert
    return bytes(data)


@pytest.mark.parametrize("number", range(len(SEEDS)))
@pytest.mark.slow
def test_damaged_files_give_readings_or_a_message(number):
    rng = random.Random(number)
    assert check(b"\0\0" + SEEDS[number])
    results = [check(rng.randbytes(2) + mutate(rng, SEEDS[number])) for _ in range(150)]
    assert None in results
