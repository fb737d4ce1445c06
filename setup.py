"""Builds the C extensions; everything else is declared in pyproject.toml."""

from pathlib import Path

from setuptools import Extension, setup

BUILDERS = sorted(Path("worker/fqn_worker/binding").glob("build_*.py"))

MESSAGES = Extension(
    "fqn_worker.binding._messages",
    ["worker/fqn_worker/binding/_messages.c"],
    define_macros=[("Py_LIMITED_API", "0x030B0000")],
    extra_compile_args=["-std=c11", "-O2", "-Wall", "-Wextra", "-Wpedantic"],
    py_limited_api=True,
)

setup(
    ext_modules=[MESSAGES],
    cffi_modules=[f"{builder.as_posix()}:builder" for builder in BUILDERS],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
