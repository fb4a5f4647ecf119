"""`fit`, and its result."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from typing import Any

from threebody.calculations.calculation import calculation
from threebody.calculations.pairs import Pairs, pair
from threebody.calculations.solution import Solution
from threebody.common.display import plain, printable
from threebody.common.driver import running
from threebody.common.errors import InputError, whole
from threebody.output import outcomes
from threebody.problem import Problem, as_problem
from threebody.schema.units import labels_of

from .pair_targets import PairChoice, fit_length, fit_level
from .state_energy import fit_state
from .variable import Variable


@dataclass(frozen=True, repr=False)
class Fit:
    """The outcome of a fit. `print` gives the report of the command line.

    Attributes
    ----------
    field, value, value_error
        What was varied, where it ended, and the error that the calculation leaves in that. It is
        None if the energy has no error bar.
    target
        In words.
    result
        The `Solution`, or the `Pairs`, of the fitted problem.
    """

    field: str
    value: float
    value_error: float | None
    target: str
    result: Solution | Pairs
    converged: bool
    warnings: tuple[str, ...]

    @property
    def problem(self) -> Problem:
        """With the fitted value."""
        return self.result.problem

    @property
    def version(self) -> str:
        return self.result.version

    def to_dict(self) -> dict[str, Any]:
        """What `threebody fit --json` prints."""
        own = {key: getattr(self, key) for key in ("field", "value", "value_error", "target")}
        return outcomes.head(self) | own | {"result": self.result.to_dict()}

    def save(self, path: str | PathLike[str]) -> None:
        """Save `result`, as that saves itself."""
        self.result.save(path)

    def _line(self) -> str:
        digits = 7 if self.value_error is None else 10
        return f"{plain(self.field)} = {outcomes.significant(self.value, self.value_error, digits)}"

    def __str__(self) -> str:
        own = [f"Warning: {plain(t)}" for t in self.warnings if t not in self.result.warnings]
        lines = [self._line(), f"fitted to {plain(self.target)}", *own, "", str(self.result)]
        return printable("\n".join(lines))

    def __repr__(self) -> str:
        return f"<Fit: {self._line()}>"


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
    n, levels = whole("state", state), None if levels is None else whole("levels", levels)
    target, units = _target(energy, scattering_length, n, levels), labels_of(problem.units)
    aim = f"E = {target:.12g} {units.energy}"
    if energy is not None and between is None and wave is None:
        if n >= problem.state.count:
            problem = problem.replace({"state.count": n + 1})
        variable = Variable(problem, vary)
        value, error, solution, failures, remarks = fit_state(variable, target, n)
        texts, converged = (*failures, *remarks, *solution.warnings), solution.converged
        aim += f" in state {n}"
        return Fit(variable.field, value, error, aim, solution, converged and not failures, texts)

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
    converged, texts = pairs.converged and not failures, (*failures, *pairs.warnings)
    return Fit(variable.field, value, error, f"{aim} of {choice}", pairs, converged, texts)


def _target(energy: float | None, length: float | None, state: int, levels: int | None) -> float:
    if (energy is None) == (length is None):
        raise InputError("give one target: an energy, or a scattering length")
    if (state and energy is None) or (levels is not None and length is None):
        raise InputError("state goes with an energy, and levels with a scattering length")
    target = length if energy is None else energy
    if not isinstance(target, Real) or math.isnan(target) or math.isinf(energy or 0):
        raise InputError(f"the target must be a finite number, not {target!r}")
    return float(target)
