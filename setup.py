"""Builds one extension from each folder of native/; the rest is declared in pyproject.toml."""

from pathlib import Path

from cffi import FFI
from setuptools import setup

NATIVE = Path("native")
SHARED = NATIVE / "shared"
PACKAGE = "fqn_worker.binding"

# Contraction into fused multiply-adds would change the last bit of a result from CPU to CPU.
FLAGS = ["-std=c11", "-O3", "-fno-fast-math", "-ffp-contract=off", "-Wall", "-Wextra"]


def files(folder: Path, pattern: str) -> list[str]:
    return [path.as_posix() for path in sorted(folder.rglob(pattern))]


def extension(module: str, folder: str, *headers: str, borrows: str | None = None) -> FFI:
    """Plain C, of which Python sees what the headers declare.

    It `borrows` a source file of another folder, and may include that folder's headers.
    """
    borrowed = [NATIVE / borrows] if borrows else []
    folders = [NATIVE / folder, SHARED, *(path.parent for path in borrowed)]
    text = "".join((NATIVE / folder / header).read_text(encoding="utf-8") for header in headers)
    builder = FFI()
    builder.cdef("\n".join(line for line in text.splitlines() if not line.startswith("#")))
    builder.set_source(
        f"{PACKAGE}.{module}",
        "\n".join(f'#include "{header}"' for header in headers),
        sources=files(NATIVE / folder, "*.c") + [path.as_posix() for path in borrowed],
        depends=[header for each in folders for header in files(each, "*.h")],
        include_dirs=[(NATIVE / folder).as_posix(), SHARED.as_posix()],
        libraries=["dl", "m"],
        extra_compile_args=[*FLAGS, "-fvisibility=hidden"],
        py_limited_api=True,
    )
    return builder


COLUMN = "../shared/column.h"

KERNEL = extension("_kernel", "kernel", "fqn.h", "alerts.h")
TRANSFORM = extension("_transform", "transform", "transform.h")
DECODE = extension("_decode", "decode", COLUMN, "plan.h", "decode.h")
NAMES = extension("_names", "names", COLUMN, "names.h", "lists.h")
EVENTS = extension("_events", "events", COLUMN, "events.h")
TABLE = extension("_table", "table", COLUMN, "table.h", borrows="decode/numerals.c")
CLIENT = extension("_client", "kafka", COLUMN, "client.h")
DEADLINE = extension("_deadline", "process", "deadline.h")

# cffi runs this file again, under another name, to find its builders.
if __name__ == "__main__":
    builders = ("KERNEL", "TRANSFORM", "DECODE", "NAMES", "EVENTS", "TABLE", "CLIENT", "DEADLINE")
    setup(
        cffi_modules=[f"setup.py:{builder}" for builder in builders],
        options={"bdist_wheel": {"py_limited_api": "cp311"}},
    )
