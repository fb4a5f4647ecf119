"""From a problem to its solution."""

from __future__ import annotations

import math
import warnings
from os import PathLike
from typing import NamedTuple

import numpy as np

from threebody import __version__
from threebody.basis.system import Space
from threebody.brackets.checks import AccuracyWarning
from threebody.problem.build import build_model, build_settings, notes
from threebody.problem.reader import as_problem
from threebody.problem.schema import Problem
from threebody.results.solution import Solution
from threebody.results.state import Setting, State
from threebody.solver.ladder import Levels, Progress, climb
from threebody.solver.level import Settings


def solve(problem: Problem | str | PathLike[str]) -> Solution:
    """Find the lowest states of a `Problem`, or of the problem file at a path.

    Bad input raises `InputError`. A calculation that falls short still returns what it has, with
    `Solution.converged` false; each of `Solution.warnings` is also raised as an `AccuracyWarning`.
    """
    solution = solve_quietly(as_problem(problem))[0]
    for text in solution.warnings:
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return solution


class Start(NamedTuple):
    """What a further solve of a similar problem can start from."""

    space: Space
    settings: Settings
    levels: Levels


def solve_quietly(
    problem: Problem, progress: Progress | None = None, start: Start | None = None
) -> tuple[Solution, Start]:
    """A `start` is used only if the particles, the states and the settings are the same."""
    model, settings = build_model(problem), build_settings(problem)
    near = start.levels if start and start[:2] == (model.space, settings) else None
    level, levels, steps, limits, converged, remarks = climb(model, settings, progress, near)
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
    solution = Solution(
        problem,
        tuple(states),
        limits.channel,
        tuple(steps),
        converged,
        tuple(remarks),
        __version__,
        setting,
    )
    return solution, Start(model.space, settings, levels)
