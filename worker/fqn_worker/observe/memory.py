"""How much memory the process may use."""

import os
from contextlib import suppress
from pathlib import Path

_LIMIT_FILES = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}
"""For cgroup v2 and v1, by controller: where it is mounted, and the file with the limit."""


def memory_limit(root: Path = Path("/")) -> int:
    """In bytes: the least of its control groups' limits, or else all that the machine has."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controller, path = line.split(":", 2)
            if controller in _LIMIT_FILES:
                mount, name = _LIMIT_FILES[controller]
                own = Path(path.lstrip("/"))
                for group in (own, *own.parents):
                    with suppress(OSError, ValueError):  # Not mounted here, or "max".
                        limits.append(
                            int((root / "sys/fs/cgroup" / mount / group / name).read_text())
                        )
    return min(limits)
