"""How cffi compiles the record scanner, ahead of time. Paths are relative to the project's root."""

from pathlib import Path

from cffi import FFI

NATIVE = Path("native")

FLAGS = ["-std=c11", "-O3", "-fno-fast-math", "-ffp-contract=off", "-Wall", "-Wextra"]


def _declarations() -> str:
    lines = (NATIVE / "scan.h").read_text(encoding="utf-8").splitlines()
    return "\n".join(line for line in lines if not line.startswith("#"))


builder = FFI()
builder.cdef(_declarations())
builder.set_source(
    "fqn_worker.binding._scan",
    '#include "scan.h"',
    sources=[(NATIVE / "scan.c").as_posix()],
    depends=[path.as_posix() for path in sorted(NATIVE.glob("scan*.h"))],
    include_dirs=[NATIVE.as_posix()],
    extra_compile_args=[*FLAGS, "-fvisibility=hidden"],
    py_limited_api=True,
)
