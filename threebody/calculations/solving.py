"""From a problem to its solution."""

from __future__ import annotations

import math
import time
import warnings
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from threebody.building.hints import why_unbound
from threebody.building.model import build_model, build_request, notes
from threebody.common.errors import AccuracyWarning
from threebody.common.progress import Show, progress_bar, silent
from threebody.common.threads import own_threads
from threebody.common.version import __version__
from threebody.faddeev.bound import BoundSearch
from threebody.faddeev.forces import Forces
from threebody.faddeev.observables import snapshot
from threebody.faddeev.solved import FaddeevResult
from threebody.hyperspherical.bound.history import history_of
from threebody.hyperspherical.bound.outlook import Outlook
from threebody.hyperspherical.bound.search import (
    EigenstatesByK,
    SearchResult,
    Step,
    find_states,
)
from threebody.model.model import Model
from threebody.model.request import Request
from threebody.model.system import Space
from threebody.problem import Problem, as_problem
from threebody.results.faddeev_state import FaddeevState, Run
from threebody.results.projection import basis_for
from threebody.results.state import State
from threebody.twobody.thresholds import thresholds

from .changeover import Changeover
from .cross_check import compared
from .solution import Solution


def solve(
    problem: Problem | str | PathLike[str],
    *,
    progress: bool | None = None,
    cross_check: bool = False,
) -> Solution:
    """Find the lowest states of a `Problem`, or of the problem file at a path.

    Bad input raises `InputError`. A calculation that falls short still returns what it has, with
    `Solution.converged` false; each of `Solution.warnings` is also raised as an `AccuracyWarning`.
    After Ctrl-C, the `KeyboardInterrupt` has the result of the last finished basis as `.solution`.

    A long run shows its `progress` on a terminal or in a notebook; True or False overrides that.
    With `cross_check` the other method solves the problem too, and their bars must overlap.
    """
    with progress_bar(progress) as show:
        solution = solve_and_check(as_problem(problem), show, cross_check)
    for text in solution.warnings:
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return solution


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `solution` is that of the last finished basis."""

    def __init__(self, solution: Solution) -> None:
        super().__init__("the result of the last finished step is in this error's .solution")
        self.solution = solution


class WarmStart(NamedTuple):
    """What a further solve of a similar problem can start from."""

    space: Space
    request: Request
    eigenstates: EigenstatesByK


def state_of(found: SearchResult, n: int) -> State:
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
        found.model,
        states.discretisation,
        _history=history_of(n, states, found.tracks[n], found.limits.intervals, coefficients),
    )


def _by_harmonics(problem: Problem, found: SearchResult) -> Solution:
    failures, remarks = found.remarks
    return Solution(
        problem,
        tuple(state_of(found, n) for n in range(problem.state.count)),
        found.thresholds.channel,
        tuple(found.steps),
        not failures,
        (*failures, *remarks),
        __version__,
        found.eigenstates.discretisation,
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
    steps = [
        Step(basis.frames.basis.k_max, *basis.shape, row.energies, row.estimates, row.errors)
        for row in found.rows
    ]
    return Solution(
        problem,
        tuple(
            FaddeevState.of(run, n, error, limits.lowest, model, basis)
            for n, error in enumerate(found.rows[-1].errors)
        ),
        limits.channel,
        tuple(steps),
        not found.failures,
        (*found.failures, *limits.warnings),
        __version__,
        basis,
        method="faddeev",
        _why_changed=why,
        _resolutions=tuple(found.rows),
    )


def _standing(solution: Solution) -> tuple[float, ...]:
    """Higher for the better of two solutions of one problem."""
    errors = [state.error_estimate or math.inf for state in solution.states if state.bound]
    return solution.converged, len(errors), -max(errors, default=math.inf)


def _finished(solution: Solution, interrupted: bool) -> Solution:
    problem = solution.problem
    hints = [*notes(problem), *([] if solution.states[0].bound else why_unbound(problem))]
    solution = replace(solution, warnings=(*solution.warnings, *hints))
    if interrupted:
        raise Interrupted(solution)
    return solution


def solve_quietly(
    problem: Problem, progress: Show | None = None, start: WarmStart | None = None
) -> tuple[Solution, WarmStart]:
    """A `start` is used only if the particles, the states and the request are the same."""
    model, request, show = build_model(problem), build_request(problem), progress or silent
    cold = WarmStart(model.space, request, {})
    if request.method == "faddeev":
        deadline = time.monotonic() + request.time_limit
        result = BoundSearch(model, request, thresholds(model), deadline, show).run()
        return _finished(_by_faddeev(problem, model, result, ""), result.interrupted), cold

    near = start.eigenstates if start and start[:2] == cold[:2] else None
    change = None if request.method else Changeover(model, request, show)
    found = find_states(model, request, show, near, change)
    solution, interrupted = _by_harmonics(problem, found), found.interrupted
    if change and not interrupted and change.after(found) and change.search:
        result = change.search.run()
        other, interrupted = _by_faddeev(problem, model, result, change.reason), result.interrupted
        if _standing(other) > _standing(solution):
            return _finished(other, interrupted), cold
    return _finished(solution, interrupted), cold._replace(eigenstates=found.earlier)


def _other_method(solution: Solution, show: Show) -> Solution:
    problem = solution.problem
    changes: dict[str, Any] = {
        "basis": {"tolerance": problem.basis.tolerance},
        "solver.method": None,
    }
    if solution.method == "harmonics":
        return solve_quietly(problem.replace(changes | {"solver.method": "faddeev"}), show)[0]
    model, request = build_model(problem), build_request(problem.replace(changes))
    found = find_states(model, request, show, leave=Outlook.good_for_a_check)
    return _by_harmonics(problem, found)


def solve_and_check(problem: Problem, show: Show, cross_check: bool) -> Solution:
    if cross_check:  # a refusal should not wait for the first solve
        model = build_model(problem)
        Forces(model, min(thresholds(model).lowest, 0), None)
    solution = solve_quietly(problem, show)[0]
    if not cross_check:
        return solution
    try:
        return compared(solution, _other_method(solution, show))
    except KeyboardInterrupt:
        raise Interrupted(solution) from None
