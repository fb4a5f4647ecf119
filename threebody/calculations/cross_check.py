"""One solution checked against that of the other method."""

from __future__ import annotations

from dataclasses import replace

from threebody.common.display import with_error
from threebody.results.bound_states import METHODS, CrossCheck
from threebody.results.state import State

from .solution import Solution


def _agrees(own: State, other: State) -> bool | None:
    if (
        own.error_estimate is None
        or other.error_estimate is None
        or not (own.bound and other.bound)
    ):
        return None
    return abs(own._best - other._best) <= own.error_estimate + other.error_estimate


def compared(solution: Solution, other: Solution) -> Solution:
    """Bars that do not overlap make the solution unconverged."""
    check = CrossCheck(
        other.method,
        tuple(state._best for state in other.states),
        tuple(state.error_estimate for state in other.states),
        tuple(map(_agrees, solution.states, other.states)),
    )
    remarks, name = [], METHODS[other.method]
    for n, (energy, error, agrees) in enumerate(zip(*check[1:], strict=True)):
        if agrees is None or error is None:
            remarks.append(f"state {n} is not cross-checked: it lacks a bar in one of the methods")
        elif not agrees:
            remarks.append(
                f"the methods disagree: state {n} lies at {with_error(energy, error)} by {name}"
            )
    return replace(
        solution,
        cross_check=check,
        converged=solution.converged and False not in check.agrees,
        warnings=(*solution.warnings, *remarks),
    )
