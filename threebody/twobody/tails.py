"""A pair's force far out: a constant, Coulomb's law, and the rest, which shifts the phases."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from threebody.common.arrays import Array
from threebody.potentials.force import Force

from .problems import PairProblem
from .shape import Shape
from .survey import Survey

ROUNDING = 1e-14  # of a constant or a Coulomb term: a smaller rest in the same formula is noise
_FALL, _OCTAVES = 1e-3, 20  # ∫ |rest| dr must fall so far over the last octaves to have phases


class Tail:
    """V/(ħ²/2μ) = constant + `coulomb`/r + `rest`(r), in waves that have a continuum."""

    def __init__(self, problem: PairProblem) -> None:
        self._problem, survey, grid = problem, problem.survey, problem.survey.grid
        self._constants = np.array([term.constant for term in survey.asymptotes])
        self._charges = np.array([term.charge for term in survey.asymptotes])
        V, C = problem.potential(self._constants), problem.potential(self._charges)
        self.coulomb = float(C[0, 0] / problem.kinetic)
        # |rest| as [element, node, wave] of the survey, and its integral from each element on.
        self.size = np.abs(self._rest(grid.samples, survey.values, ROUNDING)).sum(-1)
        self.beyond = np.cumsum((self.size.max(-1) * grid.dx).sum(1)[::-1])[::-1]
        one = np.eye(len(V))
        alike = all(np.allclose(M, M[0, 0] * one, 1e-12, 1e-12 * abs(M).max()) for M in (V, C))
        falls = self.beyond[-1] <= _FALL * self.beyond[-_OCTAVES]
        self.has_phases = bool(math.isfinite(problem.limit) and alike and falls)

    def _rest(self, r: Array, radial: Array, noise: float) -> Array:
        # Term by term, so that rounding in Coulomb's law does not hide a nuclear force's tail.
        far = self._constants[:, None, None] + self._charges[:, None, None] / r
        rest = np.where(np.abs(radial - far) > noise * np.abs(far), radial - far, 0)
        return self._problem.potential(rest) / self._problem.kinetic

    def rest(self, r: Array, noise: float) -> Array:
        """An array [element, node, wave, wave]."""
        return self._rest(r, self._problem.survey.radial(r), noise)

    @property
    def range(self) -> float | None:
        """Where the rest acts: the mean of ln r, weighted by r² |rest| but with no wall in it."""
        r, dr = self._problem.survey.grid.samples, self._problem.survey.grid.dx
        weight = np.minimum(self.size.max(-1) * r**2, 1) * dr / np.sqrt(r)
        return float(np.exp(np.average(np.log(r), weights=weight))) if weight.any() else None


def _cut_off(shape: Shape, radius: float) -> Force:
    force, kept = shape.force, [term.charge != 0 for term in shape.asymptotes]

    def radial(r: Array) -> list[Array]:
        return [
            np.where(keep | (r < radius), V, 0)
            for keep, V in zip(kept, force.radial(r), strict=True)
        ]

    mixed = any(kept) and not all(kept)
    return replace(force, radial=radial, steps=(*force.steps, radius)) if mixed else force


def screened(survey: Survey, radius: float) -> Survey:
    """A force that has Coulomb's law with its corrections keeps only the law beyond `radius`."""
    forces = [_cut_off(shape, radius) for shape in survey.shapes]
    return survey if forces == list(survey.forces) else replace(survey, forces=forces)
