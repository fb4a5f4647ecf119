"""From a problem to its solution."""

from __future__ import annotations

import math
import warnings
from os import PathLike

import numpy as np

from threebody import __version__
from threebody.brackets.checks import AccuracyWarning
from threebody.problem.build import build_model, build_settings, notes
from threebody.problem.reader import as_problem
from threebody.problem.schema import Problem
from threebody.results.solution import Solution
from threebody.results.state import Setting, State
from threebody.solver.ladder import Progress, climb
from threebody.solver.level import Level


def solve(problem: Problem | str | PathLike[str]) -> Solution:
    """Find the lowest states of a `Problem`, or of the problem file at a path.

    Bad input raises `InputError`. A calculation that falls short still returns what it has, with
    `Solution.converged` false; each of `Solution.warnings` is also raised as an `AccuracyWarning`.
    """
    solution = solve_quietly(as_problem(problem))[0]
    for text in solution.warnings:
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return solution


def solve_quietly(
    problem: Problem, progress: Progress | None = None, near: Level | None = None
) -> tuple[Solution, Level]:
    """Also returns what a further solve with the same particles and states can start from."""
    model = build_model(problem)
    if near and (
        near.frames.basis.space != model.space or len(near.energies) != problem.state.count
    ):
        near = None
    level, steps, limits, converged, remarks = climb(model, build_settings(problem), progress, near)
    setting = Setting(model, level.frames, level.radial, level.fineness)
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
                setting,
            )
        )
    remarks += notes(problem)
    return Solution(
        problem,
        tuple(states),
        limits.channel,
        tuple(steps),
        converged,
        tuple(remarks),
        __version__,
        setting,
    ), level
