"""From a problem to its solution."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from operator import methodcaller
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from threebody.building.force_hints import why_unbound
from threebody.building.model import build_model, build_request, notes
from threebody.common.driver import checkpoint, converge, is_over, time_limit, unchecked
from threebody.common.threads import own_threads
from threebody.faddeev.bound import BoundSearch
from threebody.faddeev.forces import Forces
from threebody.faddeev.observables import snapshot
from threebody.faddeev.solved import FaddeevResult
from threebody.hyperspherical.bound.history import history_of
from threebody.hyperspherical.bound.outlook import Outlook
from threebody.hyperspherical.bound.search import (
    EigenstatesByK,
    SearchResult,
    find_states,
)
from threebody.model.model import Model
from threebody.model.request import Request
from threebody.model.system import Space
from threebody.problem import Problem, as_problem
from threebody.results.bound_states import FaddeevStep
from threebody.results.faddeev_state import FaddeevState, Run
from threebody.results.projection import basis_for
from threebody.results.result import Row
from threebody.results.state import State
from threebody.twobody.thresholds import thresholds

from .calculation import calculation, scannable, with_errors
from .changeover import Changeover
from .cross_check import compared
from .solution import Solution


@calculation
def solve(
    problem: Problem | str | PathLike[str],
    *,
    progress: bool | None = None,
    cross_check: bool = False,
) -> Solution:
    """Find the lowest states of a `Problem`, or of the problem file at a path.

    Bad input raises `InputError`. A calculation that falls short still returns what it has, with
    `Solution.converged` false; each of `Solution.warnings` is also raised as an `AccuracyWarning`.
    After Ctrl-C, the `KeyboardInterrupt` has the result of the finished steps as `.result`.

    A long run shows its `progress` on a terminal or in a notebook; True or False overrides that.
    With `cross_check` the other method solves the problem too, and their bars must overlap.
    """
    problem = as_problem(problem)
    if not cross_check:
        return solve_from(problem)[0]
    model = build_model(problem)
    Forces(model, min(thresholds(model).lowest, 0), None)  # a refusal should not wait for a solve
    found = [solve_from(problem)[0]]

    def study() -> Iterator[str]:
        yield "the first method"
        checkpoint()
        found.append(_other_method(found[0]))

    with time_limit(problem.solver.time_limit):
        failures = converge(study()).failures("there is no cross-check", "solve")
    if not failures:
        return compared(*found)
    return replace(found[0], converged=False, warnings=(*failures, *found[0].warnings))


class WarmStart(NamedTuple):
    """What a further solve of a similar problem can start from."""

    space: Space
    request: Request
    eigenstates: EigenstatesByK


def state_of(problem: Problem, found: SearchResult, n: int) -> State:
    states, last, lowest = found.eigenstates, found.steps[-1], found.thresholds.lowest
    vector = states.vectors[n]
    coefficients = vector * np.sign(vector.flat[np.abs(vector).argmax()])
    coefficients.flags.writeable = False
    return State(
        last.energies[n],
        last.extrapolated_energies[n],
        last.error_estimates[n],
        float(states.kinetic[n]),
        lowest if math.isfinite(lowest) else None,
        coefficients,
        problem,
        found.model,
        states.discretisation,
        _history=history_of(n, states, found.tracks[n], found.limits.intervals, coefficients),
    )


def _by_harmonics(problem: Problem, found: SearchResult) -> Solution:
    failures, remarks = found.remarks
    return Solution(
        problem=problem,
        converged=not failures,
        warnings=(*failures, *remarks),
        states=tuple(state_of(problem, found, n) for n in range(problem.state.count)),
        threshold_channel=found.thresholds.channel,
        convergence=tuple(found.steps),
        _discretisation=found.eigenstates.discretisation,
    )


def _by_faddeev(problem: Problem, model: Model, found: FaddeevResult, why: str) -> Solution:
    count, limits = problem.state.count, found.thresholds
    with own_threads():
        final, *earlier = (
            snapshot(found.forces, solved, count, model.term_names)
            for solved in [found.final, *(solved for solved, _ in found.earlier)]
        )
    run = Run(final, earlier, [factors[:count].tolist() for _, factors in found.earlier])
    basis = basis_for(final.waves)
    return Solution(
        problem=problem,
        converged=not found.failures,
        warnings=(*found.failures, *limits.warnings),
        states=tuple(
            FaddeevState.of(run, n, error, limits.lowest, problem, model, basis)
            for n, error in enumerate(found.rows[-1].errors)
        ),
        threshold_channel=limits.channel,
        convergence=tuple(map(FaddeevStep.of, found.rows)),
        _discretisation=basis,
        method="faddeev",
        _why_changed=why,
        _resolutions=tuple(found.rows),
    )


def _standing(solution: Solution) -> tuple[float, ...]:
    """Higher for the better of two solutions of one problem."""
    errors = [state.error_estimate or math.inf for state in solution.states if state.bound]
    return solution.converged, len(errors), -max(errors, default=math.inf)


def _with_hints(solution: Solution) -> Solution:
    problem = solution.problem
    hints = [*notes(problem), *([] if solution.states[0].bound else why_unbound(problem))]
    return replace(solution, warnings=(*solution.warnings, *hints))


@unchecked()
def solve_from(problem: Problem, start: WarmStart | None = None) -> tuple[Solution, WarmStart]:
    """A `start` is used only if the particles, the states and the request are the same."""
    model, request = build_model(problem), build_request(problem)
    cold = WarmStart(model.space, request, {})
    if request.method == "faddeev":
        result = BoundSearch(model, request, thresholds(model)).run()
        return _with_hints(_by_faddeev(problem, model, result, "")), cold

    near = start.eigenstates if start and start[:2] == cold[:2] else None
    change = None if request.method else Changeover(model, request)
    found = find_states(model, request, near, change)
    solution = _by_harmonics(problem, found)
    if change and (search := change.after(found)):
        other = _by_faddeev(problem, model, search.run(), change.reason)
        if change.for_speed and not (other.converged or is_over()):
            solution = _by_harmonics(problem, found := find_states(model, request, found.earlier))
        if _standing(other) > _standing(solution):
            return _with_hints(other), cold
    return _with_hints(solution), cold._replace(eigenstates=found.earlier)


@unchecked()
def _other_method(solution: Solution) -> Solution:
    problem = solution.problem
    changes: dict[str, Any] = {
        "basis": {"tolerance": problem.basis.tolerance},
        "solver.method": None,
    }
    if solution.method == "harmonics":
        return solve_from(problem.replace(changes | {"solver.method": "faddeev"}))[0]
    model, request = build_model(problem), build_request(problem.replace(changes))
    return _by_harmonics(problem, find_states(model, request, leave=Outlook.good_for_a_check))


def _moment_rows(solution: Solution) -> list[Row]:
    rows = []
    for state in solution.states:
        row = {"energy": state._best, "energy_error": state.error_estimate, "bound": state.bound}
        for name in ("quadrupole_moment", "magnetic_moment"):
            moment = methodcaller(name)
            value, error = state.extrapolated(moment)
            row |= {name: moment(state) if value is None else value, f"{name}_error": error}
        rows.append(row)
    return rows


_COLUMNS = with_errors("energy quadrupole_moment magnetic_moment") | {"bound": bool}
scannable("moments", solve, _COLUMNS, _moment_rows)
