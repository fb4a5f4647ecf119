"""The Hamiltonian in a finite basis, on arrays of coefficients [harmonic, radial function]."""

from __future__ import annotations

from collections import deque
from functools import cached_property

import numpy as np

from threebody.basis.frame import Frames
from threebody.basis.radial import RadialBasis
from threebody.brackets.indexing import Array

from .coupling import Coupling, theta_points
from .kinetic import Kinetic
from .model import Model


def rho_points(size: int, fineness: float) -> int:
    """More points than functions, so that the energy is an upper bound."""
    return round((size + 6) * fineness)


class DiscreteHamiltonian:
    """`fineness` multiplies the numbers of quadrature points in ρ and in θ."""

    def __init__(
        self, model: Model, frames: Frames, radial: RadialBasis, fineness: tuple[float, float]
    ) -> None:
        # Once it has freed a block of this size, glibc keeps smaller ones for reuse. Otherwise
        # every product would have the system map and clear its temporary arrays anew.
        np.empty(30 << 20, dtype=np.uint8)
        self._model, self._frames = model, frames
        self.shape = len(frames.basis), radial.size
        self.rho, self.grid = radial.grid(rho_points(radial.size, fineness[0]), model.kinks)
        self._factors: deque[tuple[float, float, Array, Array]] = deque(maxlen=4)
        self.kinetic = Kinetic(model, frames, radial)
        self.coupling = Coupling(
            model, frames, self.rho, theta_points(frames.basis.k_top, fineness[1])
        )

    def potential(self, coefficients: Array) -> Array:
        return np.asarray(self.coupling(coefficients @ self.grid) @ self.grid.T)

    def __call__(self, coefficients: Array) -> Array:
        out = self.potential(coefficients)
        out += self.kinetic(coefficients)
        return out

    @cached_property
    def _hypercentral(self) -> Array:
        """V(ρ) in the first harmonic."""
        frames = self._frames.lowest
        first = np.outer(np.eye(len(frames.basis))[0], np.ones(len(self.rho)))
        return np.array(
            Coupling(self._model, frames, self.rho, theta_points(frames.basis.k_top + 20))(first)[0]
        )

    def precondition(self, residual: Array, energy: float, floor: float) -> Array:
        """(T + max(V_00 - energy, floor))⁻¹ residual, where V_00 is the hypercentral potential.

        One eigenproblem of radial size inverts it for every K at once.
        """
        # Close to convergence the energy hardly moves, and an earlier factorisation is as good.
        for old_energy, old_floor, *factors in self._factors:
            if abs(energy - old_energy) + abs(floor - old_floor) < 0.02 * floor:
                modes, weights = factors
                break
        else:
            modes, weights = self._factorised(energy, floor)
            self._factors.appendleft((energy, floor, modes, weights))
        projected = residual @ modes
        projected *= weights
        return np.asarray(projected @ modes.T)

    def _factorised(self, energy: float, floor: float) -> tuple[Array, Array]:
        wall = np.maximum(self._hypercentral - energy, floor)
        # Far walls of a steep potential matter little, and would spoil the factorisation.
        wall = np.minimum(wall, 1e8 * (floor + self.kinetic.laplacian[-1, -1]))
        root = np.linalg.inv(
            np.linalg.cholesky(self.kinetic.laplacian + self.grid * wall @ self.grid.T)
        )
        values, vectors = np.linalg.eigh(root @ self.kinetic.inverse_square @ root.T)
        return root.T @ vectors, 1 / (1 + self.kinetic.barrier * values)
