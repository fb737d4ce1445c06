import pytest

from tests.decode.fuzz import TARGETS, mutations


@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.slow
def test_seeded_mutations(name, registry):
    target = TARGETS[name](registry)
    for data in mutations(target.seeds, 600):
        try:
            target.check(data)
        except Exception as error:
            raise AssertionError(f"{name} fails on {data!r}") from error
