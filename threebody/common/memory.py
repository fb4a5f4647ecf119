"""How much memory there is, and refusing what would not fit."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

from .errors import InputError

_USABLE = 0.8  # of the memory: the rest is for the system, and for what the estimates leave out


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _physical_memory() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows
        import psutil

        return int(psutil.virtual_memory().total)


def group_limits(root: Path) -> Iterator[int]:
    """Of the control groups of this process and all above them, as containers and SLURM set."""
    for line in ["0::/", "0:memory:/", *_text(root / "proc/self/cgroup").splitlines()]:
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"  # version 1 or 2
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            limit = _text(root / "sys/fs/cgroup" / controllers / folder / name).strip()
            if limit.isdecimal():
                yield int(limit)


def _process_limits() -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` leave, beside the libraries and threads that count too."""
    if sys.platform == "win32":
        return
    import resource

    pages = _text(Path("/proc/self/statm")).split()
    for kind, column in [(resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)]:
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield max(0, limit - (int(pages[column]) * resource.getpagesize() if pages else 0))


@cache
def installed_memory() -> int:
    """Bytes of memory that this process may use."""
    return min(_physical_memory(), *group_limits(Path("/")), *_process_limits(), sys.maxsize)


def fits_in_memory(doubles: float) -> bool:
    """Whether that many floats fit, with room left for the system."""
    return 8 * doubles <= _USABLE * installed_memory()


def require_memory(doubles: float, what: str, remedy: str) -> None:
    """Refuse a request before it is allocated."""
    if not fits_in_memory(doubles):
        raise InputError(
            f"{what} needs about {8 * min(doubles, 1e300) / 1e9:.3g} GB of memory and this "
            f"process may use {installed_memory() / 1e9:.3g} GB; {remedy}"
        )
