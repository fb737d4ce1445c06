"""The released worker, built from this repository's history."""

import compileall
import subprocess
import sys
from pathlib import Path

from tests.support.data import skip_or_fail

COMMIT = "3d62e5ff0895769d9d0b91d443ef9111d928fa15"

_ROOT = Path(__file__).parents[2]


def build(folder):
    """The variables under which `python -m fqn_worker` is that release."""
    command = ["git", "-C", _ROOT, "archive", COMMIT]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        skip_or_fail(f"git cannot find the released commit {COMMIT}; clone with the whole history")
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    command = [sys.executable, "setup.py", "build_ext", "--inplace"]
    built = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert built.returncode == 0, built.stdout + built.stderr
    compileall.compile_dir(folder / "worker", quiet=1)
    return {"PYTHONPATH": str(folder / "worker")}
