"""The error and the warning that every part of the package raises, and checks of arguments."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable
from itertools import islice
from numbers import Complex, Integral, Real
from typing import Any, cast

# Far above any real use, and stated in docs/command-line.md.
LARGEST = 1e100  # the size of any number: a product of three is still a float
MOST_VALUES = 10_000  # energies in a list


class InputError(ValueError):
    """The request cannot be met as it stands. The message names the cause."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than it looks, or than was asked for."""


def _within(name: str, value: Any, low: float, high: float) -> None:
    """The one limit on the size of every number."""
    if not low <= (value := value if isinstance(value, int) else float(value)) <= high:
        bound = f"at least {low:g}" if value < low else f"at most {high:g}"
        shown = f", not {float(value):g}" if abs(value) < 1e308 else ""
        raise InputError(f"{name} must be {bound}{shown}".lstrip())


def whole(name: str, value: Any, minimum: int = 0, maximum: float = LARGEST) -> int:
    """`value` as an int, so that 6, 6.0 and np.int64(6) take one code path."""
    integral = isinstance(value, Integral) or (
        isinstance(value, Real) and float(value).is_integer()
    )
    if isinstance(value, bool) or not integral:
        raise InputError(f"{name} must be a whole number, not {value!r}")
    _within(name, int(value), minimum, maximum)
    return int(value)


def real(name: str, value: Any, minimum: float = -LARGEST, maximum: float = LARGEST) -> float:
    """`value` as a float, from any kind of real number."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not -math.inf < cast(float, value) < math.inf
    ):
        raise InputError(f"{name} must be a finite number, not {value!r:.60}")
    _within(name, value, minimum, maximum)
    return float(value)


def reals(name: str, values: Any) -> tuple[float, ...]:
    """From one number, or from a list of them."""
    single = isinstance(values, str | bytes) or getattr(values, "shape", None) == ()
    many = isinstance(values, Iterable) and not single
    listed = list(islice(values, MOST_VALUES + 1)) if many else [values]
    if len(listed) > MOST_VALUES:
        raise InputError(f"{name}: give at most {MOST_VALUES} values")
    for n, value in enumerate(listed):
        try:
            listed[n] = value if isinstance(value, Complex) else float(value)
        except (TypeError, ValueError):
            text = f"{name} must be numbers, and {value!r:.60} is not a finite number"
            raise InputError(text) from None
    return tuple(real(name, value) for value in listed)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower()[:80], by_lower, n=1)
    if close:
        return f"did you mean {by_lower[close[0]]!r}?"
    return f"choose from {', '.join(by_lower.values())}" if by_lower else "none is expected here"
