"""The integrals over a state in harmonics from which its observables are made."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import Discretisation, rho_points
from threebody.model.kinematics import FIRST
from threebody.numerics.quadrature import gauss_legendre, refined
from threebody.potentials.force import Force, finite

from . import wave_function, weights
from .pairs import PairDensities, count

Between = Sequence[str] | None


class HarmonicIntegrals:
    """`results.integrals.Integrals` says what each method gives."""

    def __init__(self, discretisation: Discretisation, coefficients: Array) -> None:
        self._frames, self._radial = discretisation[:2]
        self._coefficients = coefficients
        self._pairs = PairDensities(self._frames, self._radial, coefficients)

    def pair_count(self, between: Between) -> int:
        return count(self._pairs.between(between))

    def pair_squares(self, between: Between) -> float:
        return sum(kind.squares for kind in self._pairs.between(between))

    def pair_sum(self, function: Force, between: Between) -> float:
        value = partial(self._pairs.expectation, self._pairs.between(between), function)
        return float(refined(value, 2, 8, "the pair")[1])

    def hyperradial_mean(self, function: Force) -> float:
        def value(points: int) -> Array:
            rho, grid = self._radial.grid(points, function.steps)
            values = finite(function.name, function.radial, rho=rho)[0]
            return np.asarray(((self._coefficients @ grid) ** 2).sum(0) @ values)

        return float(refined(value, rho_points(self._radial.size, 1), 1600, "the hyperradius")[1])

    @cached_property
    def _by_harmonic(self) -> Array:
        return np.asarray((self._coefficients**2).sum(1))

    def weights(self, by: str, only_l: int | None = None) -> dict[Any, float]:
        return weights.weights(self._frames.basis, self._by_harmonic, by, only_l)

    def wave_weights(self, between: Between) -> dict[Any, float]:
        by_wave: dict[Any, float] = defaultdict(float)
        for (l, s, j, _, _), weight in self._pairs.wave_weights(
            self._pairs.between(between)
        ).items():
            by_wave[l, Fraction(s), Fraction(j)] += weight
        return dict(sorted(by_wave.items()))

    def values(self, M: float, xi1: Array, xi2: Array) -> Array:
        frame = self._frames.of(FIRST)
        return wave_function.values(frame, self._radial, self._coefficients, M, xi1, xi2)

    def density(self, between: Between, x: Array, y: Array) -> Array:
        return self._pairs.density(self._pairs.between(between), x, y)

    def pair_distribution(self, between: Between, r: Array) -> Array:
        radial, kinds = self._radial, self._pairs.between(between)
        reach = radial.extent / math.sqrt(min(kind.frame.outer_mass for kind in kinds))
        nodes, weights = gauss_legendre(2 * (radial.size + self._frames.basis.k_top) + 40)
        x, y = np.broadcast_arrays(r[:, None], reach * nodes**2)
        density = self.density(between, x.ravel(), y.ravel()).reshape(x.shape)
        return np.asarray(density @ (2 * reach * nodes * weights))
