"""The package as users install it runs the demo, far from the checkout.

Each install goes into a new environment, with its dependencies from the package index.
"""

import os
import re
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def run(*command, cwd):
    variables = {
        name: value
        for name, value in os.environ.items()
        if name != "PYTHONPATH" and not name.startswith(("FQN_", "GIT_"))
    }
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=variables, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def clone(tmp_path):
    """A repository of what a commit of this work tree would hold, so nothing already built."""
    clone = tmp_path / "clone"
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (clone / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, clone / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Test"]):
        run(*git, *step, cwd=clone)
    return clone


def check_demo_of(requirement, clone):
    folder = clone.parent
    venv.create(folder / "env", symlinks=True)
    programs = folder / "env" / "bin"
    pip = [sys.executable, "-m", "pip", "--python", programs / "python"]
    run(*pip, "install", "--no-compile", requirement, cwd=folder)
    shutil.rmtree(clone)
    where = run(programs / "python", "-c", "import fqn_worker as f; print(f.__file__)", cwd=folder)
    assert Path(where.strip()).resolve().is_relative_to((folder / "env").resolve())
    out = run(programs / "fqn-worker", "demo", "--seconds", 1, "--half-window", 2, cwd=folder)
    assert re.search(r"records committed, all [1-9][\d,]* events read back", out), out


def test_a_wheel_built_from_the_sdist_runs_the_demo(clone, tmp_path):
    # With no flag for either, `build` makes the sdist and then the wheel from it.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", clone, cwd=tmp_path)
    (wheel,) = (tmp_path / "dist").glob("*-abi3-*.whl")
    check_demo_of(wheel, clone)


def test_an_install_from_git_runs_the_demo(clone):
    check_demo_of(f"git+{clone.as_uri()}", clone)
