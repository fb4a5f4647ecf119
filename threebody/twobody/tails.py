"""A pair's force far out: a constant, Coulomb's law, and the rest, which shifts the phases."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.elements import nodes_and_weights
from threebody.potentials.force import Force

from .problems import PairProblem
from .survey import DEGREE, FAR, Survey, limit_of

ROUNDING = 1e-14  # of a constant or a Coulomb term: a smaller rest in the same formula is noise


class Tail:
    """V/(ħ²/2μ) = constant + `coulomb`/r + `rest`(r), in waves that have a continuum."""

    def __init__(self, problem: PairProblem) -> None:
        self._problem, survey = problem, problem.survey
        constants = np.array([limit_of(row) for row in survey.far])
        charges = np.array([limit_of(row * FAR) for row in survey.radial(FAR)])
        self._constants = np.where(np.isfinite(constants), constants, 0)
        self._charges = np.where(np.isfinite(charges) & (constants == 0), charges, 0)
        V, C = problem.potential(self._constants), problem.potential(self._charges)
        self.coulomb = float(C[0, 0] / problem.kinetic)

        self.edges, r, radial = survey.elements
        self.r, self.dr = r, nodes_and_weights(self.edges, DEGREE)[1]
        self.size = np.abs(self._rest(r, radial, ROUNDING)).sum(-1)  # [element, node, wave]
        # ∫ |rest| dr from each edge but the last.
        self.beyond = np.cumsum((self.size.max(-1) * self.dr).sum(1)[::-1])[::-1]
        alike = all(np.allclose(M, M[0, 0] * np.eye(len(M)), 1e-12, 1e-12 * abs(M).max())
            for M in (V, C))  # fmt: skip
        falls = self.beyond[-1] <= 1e-3 * self.beyond[-20]
        self.has_phases = bool(math.isfinite(problem.limit) and alike and falls)

    def _rest(self, r: Array, radial: Array, noise: float) -> Array:
        # Term by term, so that rounding in Coulomb's law does not hide a nuclear force's tail.
        far = self._constants[:, None, None] + self._charges[:, None, None] / r
        rest = np.where(np.abs(radial - far) > noise * np.abs(far), radial - far, 0)
        return self._problem.potential(rest) / self._problem.kinetic

    def rest(self, r: Array, noise: float = ROUNDING) -> Array:
        """An array [element, node, wave, wave]."""
        return self._rest(r, self._problem.survey.radial(r), noise)

    @property
    def range(self) -> float | None:
        """Where the rest acts: the mean of ln r, weighted by r² |rest| but with no wall in it."""
        strength = np.minimum(self.size.max(-1) * self.r**2, 1)
        weight = strength * self.dr / np.sqrt(self.r)
        return float(np.exp(np.average(np.log(self.r), weights=weight))) if weight.any() else None


def _cut_off(force: Force, radius: float) -> Force:
    def radial(r: Array) -> list[Array]:
        coulomb, *others = force.radial(r)
        return [coulomb, *(np.where(r < radius, term, 0) for term in others)]

    return replace(force, radial=radial, steps=(*force.steps, radius))


def screened(survey: Survey, radius: float) -> Survey:
    """Of a potential's own electromagnetic terms, only the first, Coulomb's, passes `radius`."""
    forces = [_cut_off(f, radius) if f.name == "electromagnetic" else f for f in survey.forces]
    return survey if forces == list(survey.forces) else survey.of(forces)
