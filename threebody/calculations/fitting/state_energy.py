"""A fit to a three-body energy.

Whole solves stand at the start and at the end. Between them Newton's method runs in the last basis
alone, each step from the last state, and takes the extrapolation's gain as constant.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from threebody.building.model import build_model, build_request
from threebody.calculations.solution import Solution
from threebody.calculations.solving import WarmStart, solve_from
from threebody.common.driver import checkpoint, converge, is_over
from threebody.common.errors import InputError
from threebody.common.progress import log
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.numerics.roots import Point
from threebody.problem import Problem
from threebody.results.faddeev_state import FaddeevState
from threebody.results.state import State
from threebody.twobody.thresholds import thresholds

from .variable import Variable

# The miss that each further whole solve may leave, in error bars. The best estimate itself can jump
# by part of its bar, when the search ends at another K_max.
_MISSES = (0.05, 0.25, 0.25, 0.5, 1.0, 1.0)
_MOST_MISS, _UNKNOWN_BAR = 0.01, 1e-5  # of the binding energy; the latter stands in for no bar
_NEWTON_BAR, _NEWTON_SIZE = 0.1, (1e-7, 1e-4)  # Newton's goal, in bars and in binding energies
_ROUNDING, _NO_EFFECT = 1e-10, 1e-13  # of the kinetic energy: in a miss, and in a change of ⟨H⟩
_SAME_H = 1e-6  # of the same: ⟨H⟩ is further from the energy if a wall was levelled
_CLEAR, _SECANT_STEPS = 10, 1000  # bars and steps across a secant: fewer blur it, and more bend it


class Fitted(NamedTuple):
    value: float
    error: float | None
    solution: Solution
    failures: list[str]
    warnings: list[str]


def _expectation(state: State, problem: Problem) -> float:
    """Of another problem's H, with the same coefficients."""
    model, basis, c = build_model(problem), state._discretisation, state.coefficients
    if model.space != state._model.space:  # other masses
        basis = basis._replace(frames=Frames(Basis(model.space, basis.frames.basis.k_max)))
    H = DiscreteHamiltonian(model, basis)
    c = H.allowed(c)  # the forbidden states may move with the forces
    return float(np.vdot(c, H(c)) / np.vdot(c, c))


def _slope(state: State, variable: Variable, value: float) -> float | None:
    """dE/dx = ⟨∂H/∂x⟩ (Hellmann and Feynman). None unless H was solved as it is, in harmonics."""
    if isinstance(state, FaddeevState):
        return None
    here, step = _expectation(state, variable.at(value)), variable.step(value)
    if not abs(here - state.energy) < _SAME_H * (state.kinetic_energy + abs(state.energy)):
        return None
    change = _expectation(state, variable.at(value + step)) - here
    return change / step if abs(change) > _NO_EFFECT * (state.kinetic_energy + abs(here)) else 0.0


def _above_threshold(target: float, threshold: float, channel: str, where: str) -> InputError:
    return InputError(
        f"the energy {target:g} is not below the threshold, {threshold:.7g} ({channel}){where}, "
        "so no bound state has it; energies count from three free particles at rest"
    )


def _require_below_a_fixed_threshold(variable: Variable, target: float) -> None:
    here = thresholds(build_model(variable.at(variable.start)))
    if target >= here.lowest:
        moved = thresholds(build_model(variable.at(variable.start + variable.step(variable.start))))
        if moved.lowest == here.lowest or target >= here.breakup == moved.breakup:
            raise _above_threshold(target, here.lowest, here.channel, "")


class _Newton:
    """The function whose root is sought between two whole solves."""

    def __init__(
        self, variable: Variable, n: int, target: float, state: State, start: WarmStart, plain: bool
    ) -> None:
        """`plain` says that H can be solved as it is in one fixed basis."""
        self._variable, self._n, self._target, self._plain = variable, n, target, plain
        self._gain, self._k_max = state._best - state.energy, max(start.eigenstates, default=0)
        # The radial basis of an unbound state is stretched, and could miss a bound one.
        self._start = start if state.bound else None
        self.points: list[Point] = []

    def __call__(self, value: float) -> Point:
        problem, start = self._variable.at(value), self._start
        if self._plain:
            problem = problem.replace({"basis.k_max": self._k_max, "basis.tolerance": None})
            start = start and start._replace(request=build_request(problem))
        solution, following = solve_from(problem, start)
        checkpoint()
        state = solution.states[self._n]
        self._start = following if state.bound and solution.converged else None
        energy = state.energy + self._gain if self._plain else state._best
        slope = _slope(state, self._variable, value) if self._plain else None
        self.points.append(Point(value, energy - self._target, slope))
        return self.points[-1]


def _secant(newton: _Newton, point: Point, variable: Variable, bar: float) -> float:
    """The slope at a point, from the nearest other one that the energy's bar does not blur."""
    clear = [p for p in newton.points if abs(p.miss - point.miss) > _CLEAR * bar]
    other = min(clear, key=lambda p: abs(p.x - point.x), default=None)
    other = other or newton(point.x + _SECANT_STEPS * variable.step(point.x))
    return (other.miss - point.miss) / (other.x - point.x)


class _Attempt(NamedTuple):
    """A whole solve."""

    solution: Solution
    state: State  # without its limit, if the upper bound is fitted
    point: Point
    newton: _Newton
    bar: float
    done: bool


def _study(variable: Variable, target: float, n: int, attempts: list[_Attempt]) -> Iterator[str]:
    """Keeps the last finished one in `attempts`."""
    value, tried, by_bound = variable.start, list[Point](), False
    for number, share in enumerate(_MISSES, 1):
        solution, start = solve_from(variable.at(value))
        state = solution.states[n]
        # A bar that comes and goes near the target would leave two targets to jump between.
        if by_bound := by_bound or (number > 1 and state.bound and state.error_estimate is None):
            state = replace(state, extrapolated_energy=None, error_estimate=None)
        point = Point(value, state._best - target, _slope(state, variable, value))
        log.info("fit: %s = %.10g misses the energy by %.2g", variable.name, value, point.miss)
        newton = _Newton(variable, n, target, state, start, point.slope is not None)
        newton.points, scale = tried, state.kinetic_energy
        # However wide the bar, a weakly bound state is to get its binding energy.
        size = scale if state.threshold is None else min(scale, abs(state.threshold - target))
        bar = max(
            state.error_estimate or _UNKNOWN_BAR * size, solution.problem.basis.tolerance or 0
        )
        done = abs(point.miss) <= max(min(share * bar, _MOST_MISS * size), _ROUNDING * scale)
        attempts[:] = [_Attempt(solution, state, point, newton, bar, done)]
        yield f"{variable.name} = {value:.7g}"
        if done or number == len(_MISSES):
            return
        checkpoint()
        tried.append(point)
        goal = max(min(_NEWTON_BAR * bar, _NEWTON_SIZE[1] * size), _NEWTON_SIZE[0] * size)
        if abs(point.miss) <= goal and point.slope:
            value -= point.miss / point.slope
        else:
            value = variable.root(newton, point, goal, f"the energy of state {n}")


def fit_state(variable: Variable, target: float, n: int) -> Fitted:
    _require_below_a_fixed_threshold(variable, target)
    attempts, timed = list[_Attempt](), not build_request(variable.at(variable.start)).fixed
    status = converge(_study(variable, target, n, attempts), timed)
    solution, state, point, newton, bar, done = attempts[0]
    value = point.x
    failures = status.failures("the fit is unfinished", "solve")
    failures += [f"the fit still misses the energy by {point.miss:.1e}"] * (not done)
    if status.cause:
        closest = min([point, *newton.points], key=lambda point: abs(point.miss))
        hint = f"the search had come to {variable.name} = {closest.x:.10g}; start again from there"
        return Fitted(value, None, solution, failures, [hint] * (closest.x != value))

    if state.threshold is not None and target >= state.threshold:
        where = f" at {variable.name} = {value:.6g}"
        raise _above_threshold(target, state.threshold, solution.threshold_channel, where)
    slope = _secant(newton, point, variable, bar) if point.slope is None else point.slope
    if point.slope is None and is_over():  # the secant's solve may have been cut short
        return Fitted(value, None, solution, ["no time was left for the fit's error bar"], [])
    if not slope:
        raise InputError(f"{variable.name} has no effect on the energy of state {n}; vary another")
    if state.error_estimate is None:
        warning = (
            "the energy has no error bar near the target, so the fit is to the upper bound in this "
            "basis and has none either; raise basis.k_max"
        )
        return Fitted(value, None, solution, failures, [warning])
    error = (state.error_estimate + abs(point.miss)) / abs(slope)
    return Fitted(value, error, solution, failures, [])
