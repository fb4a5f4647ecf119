"""The radial functions L_n^α(γρ) exp(-γρ/2), orthonormal with the weight ρ^α."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.cache import cached

from .polynomials import laguerre
from .quadrature import gauss_laguerre, gauss_legendre

_TAIL = 30  # widths of the last turning point, after which a function is negligible
_LEAST_POINTS = 16  # between two kinks, however close


class RadialMatrices(NamedTuple):
    laplacian: Array  # -(d²/dρ² + (α/ρ) d/dρ)
    inverse_square: Array  # 1/ρ²
    gradient: Array  # (1/ρ) d/dρ


@cached
def _on_grid(size: int, alpha: int, points: int) -> tuple[Array, Array]:
    # The weight x^(α-2) makes 1/ρ and 1/ρ² exact.
    x, weights = gauss_laguerre(points, alpha - 2)
    return x, laguerre(size, alpha, x) * np.sqrt(weights)


def _slopes(values: Array, alpha: int, x: Array) -> Array:
    """x^(α/2) d/dx x^(-α/2) of the functions with the given values."""
    n = np.arange(len(values))[:, None]
    slopes: Array = (n / x - 0.5) * values
    slopes[1:] -= np.sqrt(n[1:] * (n[1:] + alpha)) / x * values[:-1]
    return slopes


@cached
def _matrices(size: int, alpha: int) -> RadialMatrices:
    x, values = _on_grid(size, alpha, size + 2)
    slopes = _slopes(values, alpha, x)
    return RadialMatrices(slopes @ slopes.T, values / x**2 @ values.T, values / x @ slopes.T)


@dataclass(frozen=True)
class RadialBasis:
    """`size` functions with γ = `scale`. They reach to ρ ≈ 4 size / γ, and resolve wave numbers up
    to √(size γ / ρ). α is 5 for the hyperradius."""

    size: int
    scale: float
    alpha: int = 5

    @property
    def extent(self) -> float:
        """Beyond this radius every function is negligible."""
        return (4 * self.size + 2 * self.alpha + _TAIL * math.cbrt(self.size)) / self.scale

    def grid(self, points: int, kinks: Sequence[float] = ()) -> tuple[Array, Array]:
        """Radii, and the functions [n, point] times the root of the quadrature weight.

        With `kinks` in the potential, Gauss-Legendre rules run from each to the next. They take
        three times the points, crowded at the start of a stretch, where V goes as a root.
        """
        if not kinks:
            x, values = _on_grid(self.size, self.alpha, points)
            return x / self.scale, values
        edges = [0, *(kink for kink in kinks if kink < self.extent), self.extent]
        radii, weights = [], []
        for start, end in itertools.pairwise(edges):
            t, w = gauss_legendre(
                round(3 * points * math.sqrt((end - start) / self.extent)) + _LEAST_POINTS
            )
            radii.append(start + (end - start) * t**2)
            weights.append(2 * (end - start) * t * w)
        rho = np.concatenate(radii)
        return rho, self.reduced(rho) * np.sqrt(np.concatenate(weights))

    def matrices(self) -> RadialMatrices:
        return RadialMatrices(*(m * self.scale**2 for m in _matrices(self.size, self.alpha)))

    def values(self, rho: Array, power: float) -> Array:
        """ρ^power times the functions [n, point]."""
        factor = math.pow(self.scale, (self.alpha + 1) / 2 - power)
        return factor * laguerre(self.size, self.alpha, self.scale * rho, power)

    def reduced(self, rho: Array) -> Array:
        """u_n = ρ^(α/2) times the functions, which are orthonormal without a weight."""
        return self.values(rho, self.alpha / 2)

    def overlap(self, other: RadialBasis) -> Array:
        """⟨self n|other n'⟩, exactly."""
        if other.scale == self.scale:
            return np.eye(self.size, other.size)
        x, weights = gauss_laguerre((self.size + other.size) // 2 + 1, self.alpha)
        mean = (self.scale + other.scale) / 2
        return np.asarray(self.reduced(x / mean) * (weights / mean) @ other.reduced(x / mean).T)
