"""Every extension, with its glue, under ASan and UBSan: its own tests, and a round of fuzzing."""

import pytest

from tests.support import sanitized
from tests.support.tools import find

TESTS = [
    "tests/binding/test_bank.py",
    "tests/binding/test_deadline.py",
    "tests/binding/test_name_lists.py",
    "tests/binding/test_names.py",
    "tests/alerts/test_silence.py",
    "tests/decode/plans/test_declined.py",
    "tests/decode/plans/test_scalars.py",
    "tests/decode/formats/test_sparkplug.py",
    "tests/detection/test_events.py",
    "tests/detection/test_transform.py",
    "tests/files/test_cells.py",
    "tests/files/test_rows.py",
    "tests/files/test_scanner.py",
    "tests/kafka/test_messages.py",
]

UNCAPPED = "not out_of_memory"
"""ASan cannot live in a limited address space. test_kernel.py fails allocations instead."""

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    find("cc", "install a C compiler")
    made = sanitized.Build(tmp_path_factory.mktemp("sanitized"))
    where = made.run("-c", "import fqn_worker.binding._kernel as k; print(k.__file__)").stdout
    assert where.startswith(str(made.folder))
    return made


def test_their_own_tests(build):
    done = build.run(
        "-m", "pytest", "-q", "-x", "-s", "-p", "no:cacheprovider", "-k", UNCAPPED, *TESTS
    )
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]


def test_a_seeded_round_of_coverage_guided_fuzzing(build):
    done = build.run("-m", "tests.decode.plans.guided", "--rounds", 12)
    assert done.returncode == 0, done.stdout + done.stderr[-4000:]
    assert all(int(line.split()[-2]) > 200 for line in done.stdout.splitlines() or ["0 edges"])
