"""Checks of arguments, and the error and the warning that every part of the package raises."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """The request cannot be met as it stands. The message names the cause."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than it looks, or than was asked for."""


def whole(name: str, value: Any, minimum: int = 0) -> int:
    """`value` as an int, so that 6, 6.0 and np.int64(6) take one code path."""
    integral = isinstance(value, Integral) or (
        isinstance(value, Real) and float(value).is_integer()
    )
    if isinstance(value, bool) or not integral:
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if value < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {value}")
    return int(value)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower()[:80], by_lower, n=1)
    if close:
        return f"did you mean {by_lower[close[0]]!r}?"
    return f"choose from {', '.join(by_lower.values())}" if by_lower else "none is expected here"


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
