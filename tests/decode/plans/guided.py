"""Coverage-guided fuzzing of the C decoder under ASan and UBSan, with Python as its oracle.

    python -m tests.decode.plans.guided [--rounds N] [--seed N] [FAMILY ...]

A round is one batch of mutated records under one plan. A record that takes C along a new edge, or
along one a new number of times, joins those that are mutated. A seed always gives the same run.
"""

import argparse
import ctypes
import sys
import tempfile
from pathlib import Path
from random import Random

import numpy as np

from fqn_worker.binding import _decode
from tests.decode.fuzz import mutations
from tests.decode.plans.compare import taken_alike
from tests.decode.plans.families import FAMILIES
from tests.support import sanitized
from tests.support.registry import MockRegistry

BATCH = 64
ROUNDS_A_PLAN = 4
_BUCKETS = np.array(
    [0, 1, 2, 4] + [8] * 4 + [16] * 8 + [32] * 16 + [64] * 96 + [128] * 128, np.uint8
)


class Coverage:
    def __init__(self):
        counts = (ctypes.c_uint8 * 2**16).in_dll(ctypes.CDLL(_decode.__file__), "edge_counts")
        self._counts = np.frombuffer(counts, np.uint8)
        self.seen = np.zeros_like(self._counts)

    def grows(self, decoder, records, *, keep):
        self._counts[:] = 0
        decoder.compiled.run(records)
        edges = np.flatnonzero(self._counts)
        reached = _BUCKETS[self._counts[edges]] if keep else 1
        new = (reached & ~self.seen[edges]).any() if keep else not self.seen[edges].all()
        if keep:
            self.seen[edges] |= reached
        return new


def mutated(chance, corpus, keep):
    """`keep` first bytes name the schema, which would only be looked up in vain."""
    one, other = chance.choice(corpus), chance.choice(corpus)
    if chance.random() < 0.2:
        return (
            one[: chance.randint(keep, max(keep, len(one)))]
            + other[chance.randint(0, len(other)) :]
        )
    data = bytearray(one)
    if chance.random() < 0.3 and len(data) > keep:
        at = chance.randrange(keep, len(data))
        data[at] = chance.choice(
            [data[at] ^ 1 << chance.randrange(8), data[at] + 1 & 255, data[at] - 1 & 255]
        )
        return bytes(data)
    *_, changed = mutations([one[keep:]], 1, chance.getrandbits(32))
    return one[:keep] + changed


def fuzz(name, rounds, seed, registry):
    family, chance, coverage = FAMILIES[name](registry), Random(f"{name} {seed}"), Coverage()
    corpus = [family.record(chance) for _ in range(BATCH)]
    sound, taken = list(corpus), 0
    for number in range(rounds):
        if number % ROUNDS_A_PLAN == 0:
            sound = [*sound[BATCH // 8 :], *(family.record(chance) for _ in range(BATCH // 8))]
            values = sound
        else:
            values = [mutated(chance, corpus + sound, family.prefix) for _ in range(BATCH)]
        records = family.batch(chance, values)
        if values is sound:
            decoder, given = family.decoder(chance, records)
        if decoder.compiled is None:
            continue
        try:
            taken += taken_alike(decoder, records)
        except AssertionError as error:
            sys.exit(f"{name}, seed {seed}, round {number}: under {given}, {error}")
        if coverage.grows(decoder, records, keep=False) or number % 16 == 1:
            for row, value in enumerate(values):
                if coverage.grows(decoder, records.between(row, row + 1), keep=True):
                    corpus.append(value)
    edges = np.count_nonzero(coverage.seen)
    print(
        f"{name}: {rounds * BATCH} records, {taken} taken, {len(corpus)} kept, {edges} edges",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("families", nargs="*", help="default: all")
    parser.add_argument("--rounds", type=int, default=2000, help="for each family")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if not sanitized.is_running():
        with tempfile.TemporaryDirectory() as folder:
            build = sanitized.Build(Path(folder))
            sys.exit(build.run("-m", __spec__.name, *sys.argv[1:], capture=False).returncode)
    with MockRegistry() as registry:
        for name in arguments.families or FAMILIES:
            fuzz(name, arguments.rounds, arguments.seed, registry)


if __name__ == "__main__":
    main()
