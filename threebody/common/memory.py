"""How much memory there is, and refusing what would not fit."""

from __future__ import annotations

import os
from functools import cache
from pathlib import Path

from .errors import InputError


@cache
def installed_memory() -> int:
    """Bytes of memory of this machine, or of its container; 16 GiB if the system does not tell."""
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return 16 << 30
    try:
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total


def fits_in_memory(doubles: float) -> bool:
    """Whether that many floats fit, with room left for the system."""
    return 8 * doubles <= 0.8 * installed_memory()


def require_memory(doubles: float, what: str, remedy: str) -> None:
    """Refuse a request before it is allocated."""
    if not fits_in_memory(doubles):
        raise InputError(
            f"{what} needs about {8 * min(doubles, 1e300) / 1e9:.3g} GB of memory and this "
            f"machine has {installed_memory() / 1e9:.3g} GB; {remedy}"
        )
