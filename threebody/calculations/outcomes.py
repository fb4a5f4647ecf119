"""What the calculations of resonances, transitions, responses and scattering share."""

from __future__ import annotations

import math
from os import PathLike
from typing import Any

from threebody.common.errors import InputError
from threebody.output import saved_results
from threebody.problem import Problem


class Saved:
    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return saved_results.as_dict(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write `to_dict` and the problem as a JSON file, for `threebody.load`."""
        saved_results.save(self, path)


def require_harmonics(problem: Problem, what: str) -> None:
    if problem.solver.method == "faddeev":
        raise InputError(f'solver.method: {what} cannot use "faddeev"; leave the key out')


def finite_or_none(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
