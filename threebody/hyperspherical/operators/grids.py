"""Grids on which every matrix element is right, and not only the energy of the lowest states."""

from __future__ import annotations

from functools import cached_property, partial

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

_FEW_K = 6  # above the lowest K: the harmonics that are tried. More cost time, and show no more.
_FIRST_THETA_POINTS = 40  # from which they are doubled
# Where doubling ends with a warning. A scalar three-body force has a third axis, which grows along.
_MOST_THETA_POINTS, _MOST_WITH_SCALAR, MOST_RHO_POINTS = 1280, 320, 800


class Grids:
    """What a potential needs is tried out on the first few harmonics, where that is cheap."""

    def __init__(self, model: Model, basis: Basis) -> None:
        self._model, self._basis = model, basis

    @cached_property
    def _few(self) -> Frames:
        basis = self._basis
        return Frames(Basis(basis.space, min(basis.k_max, basis.blocks[0].K + _FEW_K)))

    def _probe(self, rho: Array, points: int) -> Array:
        mixture = np.random.default_rng(0).standard_normal((len(self._few.basis), 1))
        return coupling(self._model, self._few, rho, points)(mixture * np.ones(len(rho)))

    def _for_few(self, rho: Array) -> int:
        most = _MOST_WITH_SCALAR if self._model.three_body(ScalarForce) else _MOST_THETA_POINTS
        return refined(partial(self._probe, rho), _FIRST_THETA_POINTS, most, "the hyperangle")[0]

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

        points = refined(probe, least, MOST_RHO_POINTS, "the hyperradius")[0]
        return points / least, self._for_all(theta) / theta_points(self._basis.k_top)
