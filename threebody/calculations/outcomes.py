"""What the calculations of resonances, transitions, responses and scattering share."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from os import PathLike
from typing import Any, TypeVar

from threebody.common.errors import AccuracyWarning, InputError
from threebody.common.progress import Show, progress_bar
from threebody.output import saved_results
from threebody.output.outcomes import Outcome
from threebody.problem import Problem

_Result = TypeVar("_Result", bound=Outcome)


class Saved:
    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return saved_results.as_dict(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write `to_dict` and the problem as a JSON file, for `threebody.load`."""
        saved_results.save(self, path)


def watched(calculate: Callable[[Show], _Result], progress: bool | None) -> _Result:
    """Show the progress, and raise the warnings at the user's line."""
    with progress_bar(progress) as show:
        result = calculate(show)
    for text in result.warnings:
        warnings.warn(text, AccuracyWarning, stacklevel=3)
    return result


def unwatched(text: str, share: float | None) -> None:
    """Shows no progress."""


def require_harmonics(problem: Problem, what: str) -> None:
    if problem.solver.method == "faddeev":
        raise InputError(f'solver.method: {what} cannot use "faddeev"; leave the key out')


def finite_or_none(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
