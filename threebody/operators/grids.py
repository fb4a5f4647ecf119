"""Grids on which every matrix element is right, and not only the energy of the lowest states."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cached_property

import numpy as np

from threebody.basis.frame import Frames
from threebody.basis.hyperangular import Basis
from threebody.basis.radial import RadialBasis
from threebody.brackets.checks import AccuracyWarning
from threebody.brackets.indexing import Array

from .coupling import Coupling, theta_points
from .discrete import rho_points
from .model import Model


def settled(probe: Callable[[int], Array], start: int, most: int, what: str) -> tuple[int, Array]:
    """Double a number of points until that changes the probe by less than 1e-10 of its size.

    Returns that number, and the probe's value there.
    """
    points, old, change = start, probe(start), 0.0
    while 2 * points <= max(most, 2 * start):
        new = probe(2 * points)
        change = float(abs(new - old).max() / abs(new).max(initial=1e-300))
        if change < 1e-10:
            break
        points, old = 2 * points, new
    if change > 1e-6:
        text = f"the integrals over {what} have a relative error of up to {change:.0e}"
        warnings.warn(f"{text}; the function is very narrow or rough", AccuracyWarning, 4)
    return points, old


class Grids:
    """What a potential needs is tried out on the first few harmonics, where that is cheap."""

    def __init__(self, model: Model, basis: Basis) -> None:
        self._model, self._basis = model, basis

    @cached_property
    def _few(self) -> Frames:
        return Frames(Basis(self._basis.space, min(self._basis.k_max, self._basis.blocks[0].K + 6)))

    def _probe(self, rho: Array, points: int) -> Array:
        mixture = np.random.default_rng(0).standard_normal((len(self._few.basis), 1))
        return Coupling(self._model, self._few, rho, points)(mixture * np.ones(len(rho)))

    def _for_few(self, rho: Array) -> int:
        # A scalar three-body force has a third axis, which grows along.
        most = 320 if self._model.scalar else 1280
        return settled(lambda points: self._probe(rho, points), 40, most, "the hyperangle")[0]

    def _for_all(self, points: int) -> int:
        return points + theta_points(self._basis.k_top) - theta_points(0)

    def theta(self, rho: float) -> int:
        """Points in θ for V(ρ)."""
        return self._for_all(self._for_few(np.array([rho])))

    def fineness(self, radial: RadialBasis) -> tuple[float, float]:
        """For a `DiscreteHamiltonian`."""
        least = rho_points(radial.size, 1)
        # Far out, V is too small to count in the sum, so the errors at all ρ share one scale.
        rho = radial.grid(least)[0]
        theta = self._for_few(rho[len(rho) // 8 :: 3])

        def probe(points: int) -> Array:
            rho, grid = radial.grid(points, self._model.kinks)
            return np.asarray(self._probe(rho, theta).sum(0) * grid @ grid.T)

        points = settled(probe, least, 800, "the hyperradius")[0]
        return points / least, self._for_all(theta) / theta_points(self._basis.k_top)
