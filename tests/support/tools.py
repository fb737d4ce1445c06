"""Finds the programs that the tests run, and caches those that must be built first."""

import fcntl
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

HELM_VERSION = "v4.3.2"


class MissingToolError(RuntimeError):
    """A program that a test needs is not installed and cannot be built."""


def find(program: str, remedy: str) -> str:
    """The path of `program`, looked for beside this Python and then on PATH."""
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    if path := shutil.which(program, path=search):
        return path
    raise MissingToolError(f"{program} is not on PATH: {remedy}")


@contextmanager
def cache(name: str) -> Iterator[Path]:
    """A folder that outlives the checkout, locked so that only one process fills it."""
    root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = root / "fqn-worker" / name
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield folder


def helm() -> str:
    """Helm 4: the one on PATH, else one built from its Go module the first time."""
    if installed := shutil.which("helm"):
        version = subprocess.run([installed, "version", "--short"], capture_output=True, text=True)
        if version.stdout.startswith("v4."):
            return installed
    with cache(f"helm-{HELM_VERSION}") as folder:
        binary = folder / "helm"
        if not binary.exists():
            go = find("go", "install Helm 4, or Go to build it with")
            subprocess.run(
                [go, "install", f"helm.sh/helm/v4/cmd/helm@{HELM_VERSION}"],
                env={**os.environ, "GOBIN": str(folder), "CGO_ENABLED": "0"},
                cwd=folder,
                check=True,
            )
        return str(binary)
