"""A finite basis, with the grids on which forces are integrated in it."""

from __future__ import annotations

from typing import NamedTuple

from threebody.common.arrays import Array
from threebody.model.model import Model
from threebody.numerics.radial_basis import RadialBasis

from .frame import Frames
from .oscillators import Oscillators


def theta_points(k_max: int, fineness: float = 1.0) -> int:
    """Products of harmonics take πK/4 points; the rest are for the potential."""
    return round((0.8 * k_max + 28) * fineness)


def rho_points(size: int, fineness: float) -> int:
    """More points than functions, so that the energy is an upper bound."""
    return round((size + 6) * fineness)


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
