"""One solution checked against that of the other method."""

from __future__ import annotations

from dataclasses import replace

from threebody.common.display import with_error
from threebody.results.bound_states import METHODS, CrossCheck
from threebody.results.state import State

from .solution import Solution


def _agrees(own: State, other: State) -> bool | None:
    if not (own.bound and other.bound):
        return None
    found = (
        own.extrapolated_energy,
        own.error_estimate,
        other.extrapolated_energy,
        other.error_estimate,
    )
    a, error_a, b, error_b = found
    if a is None or error_a is None or b is None or error_b is None:
        return None
    return abs(a - b) <= error_a + error_b


def compared(solution: Solution, other: Solution) -> Solution:
    """Bars that do not overlap make the solution unconverged."""
    check = CrossCheck(
        other.method,
        tuple(
            s.energy if s.extrapolated_energy is None else s.extrapolated_energy
            for s in other.states
        ),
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
