"""The error and the warning that every part of the package raises, and checks of arguments."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from numbers import Integral, Real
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
