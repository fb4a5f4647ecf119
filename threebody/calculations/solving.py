"""From a problem to its solution."""

from __future__ import annotations

import math
import warnings
from os import PathLike
from typing import NamedTuple

import numpy as np

from threebody.building.model import build_model, build_request, notes
from threebody.common.errors import AccuracyWarning
from threebody.common.version import __version__
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.bound.search import EigenstatesByK, Progress, find_states
from threebody.model.request import Request
from threebody.model.system import Space
from threebody.problem import Problem, as_problem
from threebody.results.state import State

from .solution import Solution


def solve(problem: Problem | str | PathLike[str]) -> Solution:
    """Find the lowest states of a `Problem`, or of the problem file at a path.

    Bad input raises `InputError`. A calculation that falls short still returns what it has, with
    `Solution.converged` false; each of `Solution.warnings` is also raised as an `AccuracyWarning`.
    """
    solution = solve_quietly(as_problem(problem))[0]
    for text in solution.warnings:
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return solution


class WarmStart(NamedTuple):
    """What a further solve of a similar problem can start from."""

    space: Space
    request: Request
    levels: EigenstatesByK


def solve_quietly(
    problem: Problem, progress: Progress | None = None, start: WarmStart | None = None
) -> tuple[Solution, WarmStart]:
    """A `start` is used only if the particles, the states and the request are the same."""
    model, request = build_model(problem), build_request(problem)
    near = start.levels if start and start[:2] == (model.space, request) else None
    level, levels, steps, limits, converged, remarks = find_states(model, request, progress, near)
    discretisation = Discretisation(level.frames, level.radial, level.fineness)
    states = []
    for n, vector in enumerate(level.vectors[: problem.state.count]):
        coefficients = vector * np.sign(vector.flat[np.abs(vector).argmax()])
        coefficients.flags.writeable = False
        last, threshold = steps[-1], limits.lowest if math.isfinite(limits.lowest) else None
        states.append(
            State(
                last.energies[n],
                last.extrapolated_energies[n],
                last.error_estimates[n],
                float(level.kinetic[n]),
                threshold,
                coefficients,
                model,
                discretisation,
            )
        )
    remarks += notes(problem)
    solution = Solution(
        problem,
        tuple(states),
        limits.channel,
        tuple(steps),
        converged,
        tuple(remarks),
        __version__,
        discretisation,
    )
    return solution, WarmStart(model.space, request, levels)
