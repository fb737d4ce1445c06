"""How cffi compiles the kernel, ahead of time. Paths are relative to the project's root."""

from pathlib import Path

from cffi import FFI

NATIVE = Path("native")

# Contraction into fused multiply-adds would change the last bit of a result from CPU to CPU.
FLAGS = ["-std=c11", "-O3", "-fno-fast-math", "-ffp-contract=off", "-Wall", "-Wextra"]


def _kernel_files(pattern: str) -> list[str]:
    paths = sorted(NATIVE.glob(pattern))
    return [path.as_posix() for path in paths if not path.name.startswith("scan")]


def _declarations() -> str:
    lines = (NATIVE / "fqn.h").read_text(encoding="utf-8").splitlines()
    return "\n".join(line for line in lines if not line.startswith("#"))


builder = FFI()
builder.cdef(_declarations())
builder.set_source(
    "fqn_worker.binding._kernel",
    '#include "fqn.h"',
    sources=_kernel_files("*.c"),
    depends=_kernel_files("*.h"),
    include_dirs=[NATIVE.as_posix()],
    extra_compile_args=[*FLAGS, "-fvisibility=hidden"],
    py_limited_api=True,
)
