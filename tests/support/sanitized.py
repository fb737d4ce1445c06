"""A copy of the package with all its C, cffi's glue too, built under ASan and UBSan."""

import compileall
import io
import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, redirect_stdout
from pathlib import Path

from cffi import FFI

ROOT = Path(__file__).parents[2]
FLAGS = [
    *("-std=c11", "-O1", "-g1", "-fPIC", "-ffp-contract=off", "-Wall", "-Wextra", "-Werror"),
    *("-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"),
]
TRACED = "_decode"
"""The extension that also counts the edges that it takes, in tests/native/coverage.c."""


def is_running():
    return "libasan" in os.environ.get("LD_PRELOAD", "")


def _compiler(*arguments):
    done = subprocess.run(["cc", *map(str, arguments)], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


class Build:
    def __init__(self, folder: Path):
        self.folder = folder
        ignored = shutil.ignore_patterns("*.so", "__pycache__")
        shutil.copytree(ROOT / "worker" / "fqn_worker", folder / "fqn_worker", ignore=ignored)
        compileall.compile_dir(folder, quiet=1)
        with chdir(ROOT):
            builders = [b for b in runpy.run_path("setup.py").values() if isinstance(b, FFI)]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            objects = dict(self._compile(builder, pool) for builder in builders)
            for module, futures in objects.items():
                target = folder / "fqn_worker" / "binding" / f"{module}.abi3.so"
                _compiler(*FLAGS, "-shared", *(f.result() for f in futures), "-lm", "-o", target)

    def _compile(self, builder, pool):
        name, _, _, options = builder._assigned_source
        module = name.rpartition(".")[2]
        glue = self.folder / f"{module}.c"
        with redirect_stdout(io.StringIO()):
            builder.emit_c_code(str(glue))
        folders = [
            f"-I{each}" for each in (*options["include_dirs"], sysconfig.get_path("include"))
        ]
        own = ["-Wpedantic", *["-fsanitize-coverage=trace-pc"] * (module == TRACED)]
        jobs = [(glue, []), *((source, own) for source in options["sources"])]
        if module == TRACED:
            jobs.append((ROOT / "tests" / "native" / "coverage.c", ["-fno-sanitize=all"]))

        def one(source, flags):
            target = self.folder / f"{module}-{Path(source).stem}.o"
            _compiler(*FLAGS, *flags, *folders, "-c", source, "-o", target)
            return target

        return module, [pool.submit(one, *job) for job in jobs]

    def run(self, *arguments, capture=True):
        """Python on this copy."""
        environment = os.environ | {
            "LD_PRELOAD": " ".join(
                _compiler(f"-print-file-name={name}") for name in ("libasan.so", "libstdc++.so")
            ),
            "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=32",
            "PYTHONHASHSEED": "0",
            "PYTHONPATH": str(self.folder),
        }
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(command, env=environment, cwd=ROOT, capture_output=capture, text=True)
