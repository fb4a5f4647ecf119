"""The integrals over a state in harmonics from which its observables are made."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import rho_points
from threebody.model.kinematics import FIRST
from threebody.numerics.quadrature import refined
from threebody.potentials.force import Force, finite

from . import wave_function, weights
from .pairs import PairIntegrals

_MOST_RHO_POINTS = 1600  # for a user's function: there the doubling ends, with a warning


class HarmonicIntegrals(PairIntegrals):
    """`results.integrals.Integrals` says what each method gives."""

    def hyperradial_mean(self, function: Force) -> float:
        def value(points: int) -> Array:
            rho, grid = self._radial.grid(points, function.steps)
            values = finite(function.name, function.radial, rho=rho)[0]
            return np.asarray(((self._coefficients @ grid) ** 2).sum(0) @ values)

        least = rho_points(self._radial.size, 1)
        return float(refined(value, least, _MOST_RHO_POINTS, "the hyperradius")[1])

    @cached_property
    def _by_harmonic(self) -> Array:
        return np.asarray((self._coefficients**2).sum(1))

    def weights(self, by: str, only_l: int | None = None) -> dict[Any, float]:
        return weights.weights(self._frames.basis, self._by_harmonic, by, only_l)

    def values(self, M: float, xi1: Array, xi2: Array) -> Array:
        frame = self._frames.of(FIRST)
        return wave_function.values(frame, self._radial, self._coefficients, M, xi1, xi2)
