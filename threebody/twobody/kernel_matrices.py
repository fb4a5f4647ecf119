"""A nonlocal force as a matrix between the functions of elements in r."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.bessel import spherical_bessel
from threebody.numerics.elements import ElementGrid
from threebody.numerics.quadrature import panels
from threebody.potentials.kernel import Kernel, Matrices

# A smooth function owes nothing of its transform at k to radii far beyond 1/k, so the integral is
# tapered off at k r = PHASE. A larger value follows a kernel further out, and needs more momenta.
PHASE = 60.0
_STEEPNESS, TAPER_END = 5.5, 1.9  # a steeper taper ends sooner after its middle, and rings more
_LONGEST_RIDGE = 500  # times the inverse `Kernel.extent`; it takes about as many momenta
_POINTS, _POINTS_A_RADIAN = 10, 0.3  # of a panel, beyond half the degree: for the Bessel functions

_ERFC_X = np.linspace(-6, 6, 2401)
_ERFC = np.array([math.erfc(x) / 2 for x in _ERFC_X])


def falling(x: Array) -> Array:
    """erfc(x)/2, by Taylor's series around a table: SciPy is slow to import."""
    x = np.clip(x, -6, 6)
    nearest = np.rint((x + 6) * 200).astype(int)
    a = _ERFC_X[nearest]
    d = x - a
    series = d * (1 - d * (a - d * ((2 * a**2 - 1) / 3 - d * a * (2 * a**2 - 3) / 6)))
    return np.asarray(_ERFC[nearest] - np.exp(-(a**2)) / math.sqrt(math.pi) * series)


class Taper(NamedTuple):
    """Kernels are followed out to `radius` or `phase`/k, with no kink between the two."""

    phase: float
    radius: float
    rough: bool = False  # as in `Kernel.between`
    # Up to it the momenta resolve the ridge k′ ≈ k of a force that is nearly local. Only states
    # that have much weight at high momenta need that.
    ridge: float = 0.0

    def reach(self, k: Array) -> Array:
        return np.asarray(1 / np.hypot(1 / self.radius, k / self.phase))


class Overlaps:
    """Of the grid's functions with any others, by a Gauss rule at `r` [panel, point] up to `end`.

    The panels are the elements, but the first is halved until it reaches down to `start`.
    """

    def __init__(self, grid: ElementGrid, points: int, end: float, start: float = math.inf) -> None:
        edges, self._grid = grid.edges[: np.searchsorted(grid.edges, end) + 1], grid
        self._halvings = math.ceil(math.log2(max(edges[1] / start, 1)))
        halves = edges[1] / 2.0 ** np.arange(self._halvings, 0, -1)
        self.r, weights = panels(np.concatenate([[0], halves, edges[1:]]), points)
        shapes = grid.shapes(r := self.r.ravel(), grid.locate(r)).reshape(-1, *self.r.shape)
        self._weights = np.ascontiguousarray((shapes * weights).swapaxes(0, 1))

    def __call__(self, values: Array) -> Array:
        """[function, ·] for the first functions, from values [panel, point, ·]."""
        parts, first = self._weights @ values, self._halvings
        parts[first] += parts[:first].sum(0)
        found = self._grid.summed(parts[first:])[1:]
        return np.asarray(found / self._grid.roots[: len(found), None])


def kernel_matrices(grid: ElementGrid, taper: Taper, kernel: Kernel) -> Matrices:
    """Between as many of the first functions as it reaches. The grid has an open end."""
    ridge = min(taper.ridge, _LONGEST_RIDGE / kernel.extent) * (not kernel.sampled)
    k, dk = kernel.quadrature(
        math.inf, lambda k: TAPER_END * taper.reach(k) + 2 * kernel.extent * (k < ridge)
    )
    points = grid.degree // 2 + _POINTS + round(_POINTS_A_RADIAN * taper.phase)
    overlaps = Overlaps(grid, points, TAPER_END * taper.radius, taper.reach(k)[-1])
    r = overlaps.r[..., None]
    window = falling(_STEEPNESS * (r / taper.reach(k) - 1))
    seen = window > 1e-12
    x, factor = (r * k)[seen], (window * r)[seen]

    def transforms(l: int) -> Array:
        values = np.zeros(window.shape)
        values[seen] = spherical_bessel(l, x) * factor
        return np.asarray(overlaps(values) * (math.sqrt(2 / math.pi) * k**2 * dk))

    return kernel.between(k, transforms, taper.rough)
