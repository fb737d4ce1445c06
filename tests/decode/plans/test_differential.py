"""Random plans on random records, sound and damaged: C gives what Python gives, or declines."""

from random import Random

import pytest

from tests.decode.batches import check_invariants
from tests.decode.fuzz import mutations
from tests.decode.plans.compare import taken_alike
from tests.decode.plans.families import FAMILIES

PLANS = 20


@pytest.mark.parametrize("name", FAMILIES)
def test_c_agrees_with_python(name, registry):
    family, chance = FAMILIES[name](registry), Random(name)
    sound = [family.record(chance) for _ in range(60)]
    damaged = list(mutations(sound, 400))[len(sound) :]
    taken = readings = 0
    for _ in range(PLANS):
        records = family.batch(chance, [*chance.sample(sound, 30), None, b""])
        decoder, given = family.decoder(chance, records)
        try:
            decoded = decoder.decode(records)
            check_invariants(decoded, len(records))
            taken += taken_alike(decoder, records)
            taken_alike(decoder, family.batch(chance, chance.sample(damaged, 60)))
        except AssertionError as error:
            raise AssertionError(f"under {given}, {error}") from None
        readings += len(decoder.compiled.run(records).decoded.readings) if decoder.compiled else 0
    assert taken > PLANS * 30 // 4
    assert readings > PLANS
