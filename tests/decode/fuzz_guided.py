"""Runs one target of fuzz.py under atheris. Further arguments go to libFuzzer."""

import sys
import tempfile
from importlib import import_module
from pathlib import Path

import atheris

from tests.support.registry import MockRegistry


def main(name: str, *options: str) -> None:
    with MockRegistry() as registry:
        with atheris.instrument_imports(include=["fqn_worker"]):
            target = import_module("tests.decode.fuzz").TARGETS[name](registry)
        corpus = Path(tempfile.mkdtemp(prefix=f"fuzz-{name}-"))
        for number, seed in enumerate(target.seeds):
            (corpus / f"seed-{number}").write_bytes(seed)
        defaults = ["-max_total_time=60", "-timeout=5", f"-artifact_prefix={corpus}/"]
        atheris.Setup([name, str(corpus), *defaults, *options], target.check)
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
