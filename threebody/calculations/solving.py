"""From a problem to its solution."""

from __future__ import annotations

import math
import warnings
from os import PathLike
from typing import NamedTuple

import numpy as np

from threebody.building.hints import why_unbound
from threebody.building.model import build_model, build_request, notes
from threebody.common.errors import AccuracyWarning
from threebody.common.progress import Show, progress_bar
from threebody.common.version import __version__
from threebody.hyperspherical.bound.history import history_of
from threebody.hyperspherical.bound.search import (
    EigenstatesByK,
    SearchResult,
    find_states,
)
from threebody.model.request import Request
from threebody.model.system import Space
from threebody.problem import Problem, as_problem
from threebody.results.state import State

from .solution import Solution


def solve(problem: Problem | str | PathLike[str], *, progress: bool | None = None) -> Solution:
    """Find the lowest states of a `Problem`, or of the problem file at a path.

    Bad input raises `InputError`. A calculation that falls short still returns what it has, with
    `Solution.converged` false; each of `Solution.warnings` is also raised as an `AccuracyWarning`.
    After Ctrl-C, the `KeyboardInterrupt` has the result of the last finished basis as `.solution`.

    A long run shows its `progress` on a terminal or in a notebook; True or False overrides that.
    """
    with progress_bar(progress) as show:
        solution = solve_quietly(as_problem(problem), show)[0]
    for text in solution.warnings:
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return solution


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `solution` is that of the last finished basis."""

    def __init__(self, solution: Solution) -> None:
        super().__init__(
            f"the result at K_max = {solution.basis.k_max} is in this error's .solution"
        )
        self.solution = solution


class WarmStart(NamedTuple):
    """What a further solve of a similar problem can start from."""

    space: Space
    request: Request
    eigenstates: EigenstatesByK


def _state(found: SearchResult, n: int) -> State:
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


def solve_quietly(
    problem: Problem, progress: Show | None = None, start: WarmStart | None = None
) -> tuple[Solution, WarmStart]:
    """A `start` is used only if the particles, the states and the request are the same."""
    model, request = build_model(problem), build_request(problem)
    near = start.eigenstates if start and start[:2] == (model.space, request) else None
    found = find_states(model, request, progress, near)
    failures, remarks = found.remarks
    states = tuple(_state(found, n) for n in range(request.count))
    hints = [*notes(problem), *([] if states[0].bound else why_unbound(problem))]
    solution = Solution(
        problem,
        states,
        found.thresholds.channel,
        tuple(found.steps),
        not failures,
        (*failures, *remarks, *hints),
        __version__,
        found.eigenstates.discretisation,
    )
    if found.interrupted:
        raise Interrupted(solution)
    return solution, WarmStart(model.space, request, found.earlier)
