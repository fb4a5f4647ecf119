"""Grids on which every matrix element is right, and not only the energy of the lowest states."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import rho_points, theta_points
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis
from threebody.model.model import Model
from threebody.numerics.quadrature import refined
from threebody.numerics.radial_basis import RadialBasis
from threebody.potentials.three_body import ScalarForce

from .coupling import coupling


class Grids:
    """What a potential needs is tried out on the first few harmonics, where that is cheap."""

    def __init__(self, model: Model, basis: Basis) -> None:
        self._model, self._basis = model, basis

    @cached_property
    def _few(self) -> Frames:
        return Frames(Basis(self._basis.space, min(self._basis.k_max, self._basis.blocks[0].K + 6)))

    def _probe(self, rho: Array, points: int) -> Array:
        mixture = np.random.default_rng(0).standard_normal((len(self._few.basis), 1))
        return coupling(self._model, self._few, rho, points)(mixture * np.ones(len(rho)))

    def _for_few(self, rho: Array) -> int:
        # A scalar three-body force has a third axis, which grows along.
        most = 320 if self._model.three_body(ScalarForce) else 1280
        return refined(lambda points: self._probe(rho, points), 40, most, "the hyperangle")[0]

    def _for_all(self, points: int) -> int:
        return points + theta_points(self._basis.k_top) - theta_points(0)

    def theta(self, rho: Array | float) -> int:
        """Points in θ for V(ρ)."""
        return self._for_all(self._for_few(np.atleast_1d(rho)))

    def fineness(self, radial: RadialBasis) -> tuple[float, float]:
        """For a `DiscreteHamiltonian`."""
        least = rho_points(radial.size, 1)
        # Far out, V is too small to count in the sum, so the errors at all ρ share one scale.
        rho = radial.grid(least)[0]
        theta = self._for_few(rho[len(rho) // 8 :: 3])

        def probe(points: int) -> Array:
            rho, grid = radial.grid(points, self._model.kinks)
            return np.asarray(self._probe(rho, theta).sum(0) * grid @ grid.T)

        points = refined(probe, least, 800, "the hyperradius")[0]
        return points / least, self._for_all(theta) / theta_points(self._basis.k_top)
