"""Builds the C extensions; everything else is declared in pyproject.toml."""

from pathlib import Path

from setuptools import setup

BUILDERS = sorted(Path("worker/fqn_worker/binding").glob("build_*.py"))

setup(
    cffi_modules=[f"{builder.as_posix()}:builder" for builder in BUILDERS],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
