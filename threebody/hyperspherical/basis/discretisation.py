"""A finite basis, with the grids on which forces are integrated in it."""

from __future__ import annotations

from typing import NamedTuple

from threebody.common.arrays import Array
from threebody.model.model import Model
from threebody.numerics.radial_basis import RadialBasis

from .frame import Frames
from .oscillators import Oscillators

THETA_POINTS_PER_K = 0.8  # products of harmonics take π/4
_SPARE_THETA_POINTS = 28  # for the potential: with fewer, more solves must refine their grid
_SPARE_RHO_POINTS = 6  # beyond the number of functions, so that the energy is an upper bound


def theta_points(k_max: int, fineness: float = 1.0) -> int:
    return round((THETA_POINTS_PER_K * k_max + _SPARE_THETA_POINTS) * fineness)


def rho_points(size: int, fineness: float) -> int:
    return round((size + _SPARE_RHO_POINTS) * fineness)


class Discretisation(NamedTuple):
    """Harmonics times hyperradial functions."""

    frames: Frames
    radial: RadialBasis
    fineness: tuple[float, float] = (1.0, 1.0)  # multiplies the numbers of points in ρ and in θ
    # Kernels act through these states; with None, by their exact matrix elements.
    oscillators: tuple[Oscillators, ...] | None = ()

    @property
    def shape(self) -> tuple[int, int]:
        """Of an array of coefficients."""
        return len(self.frames.basis), self.radial.size

    @property
    def theta_points(self) -> int:
        return theta_points(self.frames.basis.k_top, self.fineness[1])

    def rho_grid(self, model: Model) -> tuple[Array, Array]:
        """As `RadialBasis.grid`."""
        return self.radial.grid(rho_points(self.radial.size, self.fineness[0]), model.kinks)
