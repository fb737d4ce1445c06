"""The C tests in kernel/, built with warnings as errors, ASan and UBSan.

To test another architecture, name its compiler in CC and its emulator in FQN_TEST_EMULATOR.
"""

import os
import shlex
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.data import skip_or_fail

HERE = Path(__file__).parent
NATIVE = HERE.parents[1] / "native" / "kernel"
COMPILER = shlex.split(os.environ.get("CC", "cc"))
EMULATOR = shlex.split(os.environ.get("FQN_TEST_EMULATOR", ""))
FLAGS = [
    *("-std=c11", "-O1", "-g1", "-ffp-contract=off"),
    *("-Wall", "-Wextra", "-Wpedantic", "-Werror"),
    # ASan's shadow memory does not fit in an emulator.
    "-fsanitize=undefined,float-cast-overflow" + ("" if EMULATOR else ",address"),
    "-fno-sanitize-recover=all",
    *("-Dmalloc=flaky_malloc", "-Drealloc=flaky_realloc", f"-I{NATIVE}"),
]


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    if not shutil.which(COMPILER[0]):
        skip_or_fail(f"the C compiler {COMPILER[0]} is not installed")
    folder = tmp_path_factory.mktemp("native")

    def build(source):
        target = folder / f"{'kernel' if source.parent == NATIVE else 'test'}-{source.stem}.o"
        run(*COMPILER, *FLAGS, "-c", source, "-o", target)
        return target

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = list(pool.map(build, [*NATIVE.glob("*.c"), *(HERE / "kernel").glob("*.c")]))
    run(*COMPILER, *FLAGS, *objects, "-lm", "-o", folder / "check")
    return folder / "check"


@pytest.mark.parametrize(
    "check", ["model", "failing-allocations", "selection", "levels", "batches", "fuzz", "monitors"]
)
@pytest.mark.slow
def test_under_sanitizers(program, check):
    assert run(*EMULATOR, program, check) == "passed\n"
