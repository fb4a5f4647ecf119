"""`fit`, and its result."""

from __future__ import annotations

import math
from collections.abc import Sequence
from os import PathLike

from threebody.calculations.calculation import calculation
from threebody.calculations.pairs import pair
from threebody.common.driver import running
from threebody.common.errors import InputError, real, whole
from threebody.problem import Problem, as_problem
from threebody.results.fit import Fit
from threebody.results.result import Result
from threebody.schema.units import labels_of

from .pair_targets import MOST_LEVELS, PairChoice, fit_length, fit_level
from .state_energy import fit_state
from .variable import Variable


@calculation
def fit(
    problem: Problem | str | PathLike[str],
    vary: str,
    *,
    energy: float | None = None,
    scattering_length: float | None = None,
    state: int = 0,
    between: Sequence[str] | None = None,
    wave: str | None = None,
    levels: int | None = None,
) -> Fit:
    """Tune one parameter or field, from its value in the problem, to an energy or a length.

    Parameters
    ----------
    energy, state
        The energy that the state of this number is to have: a three-body state, or with `between`
        or `wave` a level of that pair.
    scattering_length, levels
        The pair's scattering length, which may be infinite, and how many levels it is to have then.
        By default, the number that is nearest to the start.
    between, wave
        The names of two particles, and of a wave as `pair` lists it; by default the s wave.
    """
    problem = as_problem(problem)
    n = whole("state", state, 0, MOST_LEVELS - 1)
    levels = None if levels is None else whole("levels", levels, 0, MOST_LEVELS - 1)
    target, units = _target(energy, scattering_length, n, levels), labels_of(problem.units)
    aim = f"E = {target:.12g} {units.energy}"
    if energy is not None and between is None and wave is None:
        if n >= problem.state.count:
            problem = problem.replace({"state.count": n + 1})
        variable = Variable(problem, vary)
        return _fit(variable, f"{aim} in state {n}", *fit_state(variable, target, n))

    variable, choice = Variable(problem, vary), PairChoice.of(problem, between, wave)
    if energy is None:
        value, error, failures = fit_length(variable, choice, target, levels)
        aim = f"a = {target:.12g} {units.length}{f'^{2 * choice.l + 1}' * bool(choice.l)}"
    else:
        value, error, failures = fit_level(variable, choice, target, n)
        aim += f" in level {n}"
    with running(interrupted=False):  # one wave is quick, and the report needs it
        pairs = pair(
            variable.at(value), between=choice.particles, l_max=choice.l, count=max(5, n + 1)
        )
    return _fit(variable, f"{aim} of {choice}", value, error, pairs, failures, [])


def _fit(
    variable: Variable,
    aim: str,
    value: float,
    error: float | None,
    result: Result,
    failures: list[str],
    remarks: list[str],
) -> Fit:
    return Fit(
        problem=result.problem,
        converged=result.converged and not failures,
        warnings=(*failures, *remarks, *result.warnings),
        field=variable.field,
        value=value,
        value_error=error,
        target=aim,
        result=result,
    )


def _target(energy: float | None, length: float | None, state: int, levels: int | None) -> float:
    if (energy is None) == (length is None):
        raise InputError("give one target: an energy, or a scattering length")
    if (state and energy is None) or (levels is not None and length is None):
        raise InputError("state goes with an energy, and levels with a scattering length")
    if energy is not None:
        return real("energy", energy)
    return math.inf if length in (math.inf, -math.inf) else real("scattering_length", length)
