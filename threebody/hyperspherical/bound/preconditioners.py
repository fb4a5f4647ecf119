"""Positive operators G that stand for (H - E)⁻¹."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from threebody.common.arrays import Array
from threebody.common.memory import fits_in_memory
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian

MAX_DENSE = 7000  # unknowns: their Cholesky factor takes 400 MB and a few seconds
# V - E is taken as this share of the kinetic energy, but at most so many binding energies, and at
# least the last share. More suits the inner part of a state, and less its tail.
_INNER, _BINDINGS, _LEAST = 0.02, 3, 1e-7


class Hypercentral:
    """Inverts the kinetic energy and the wall that the first harmonic sees."""

    def __init__(self, H: DiscreteHamiltonian, breakup: float) -> None:
        self._H, self._breakup = H, breakup

    def floor(self, energy: float, kinetic: float) -> float:
        """What is taken for V - E where the potential attracts."""
        if not math.isfinite(self._breakup):
            return kinetic / 2
        binding = self._breakup - energy
        return max(binding, min(_INNER * kinetic, _BINDINGS * abs(binding)), _LEAST * kinetic)

    def __call__(self, residual: Array, energy: float, kinetic: float) -> Array:
        return self._H.precondition(residual, energy, self.floor(energy, kinetic))

    def stiffness(self, vector: Array, energy: float, kinetic: float) -> float:
        """⟨G⁻¹⟩: the energy that G takes for the distance to the states much like this one."""
        return kinetic + self._H.wall_energy(vector, energy, self.floor(energy, kinetic))


class Dense(Hypercentral):
    """(H - shift)⁻¹ itself, for walls so steep that no average over the hyperangles fits them."""

    def __init__(self, H: DiscreteHamiltonian, breakup: float, energy: float, step: float) -> None:
        """The shift is sought below `energy`, first by `step`."""
        super().__init__(H, breakup)
        self._energy, self._step = energy, step

    @staticmethod
    def affordable(H: DiscreteHamiltonian) -> bool:
        size = math.prod(H.shape)
        return size <= MAX_DENSE and fits_in_memory(3 * size**2)

    @cached_property
    def _factor(self) -> tuple[Array, float]:
        from scipy.linalg import cholesky

        matrix, step = self._H.matrix(), self._step
        diagonal = matrix.diagonal().copy()
        while True:
            np.fill_diagonal(matrix, diagonal - (self._energy - step))
            try:
                return cholesky(matrix.T, check_finite=False), self._energy - step
            except np.linalg.LinAlgError:
                step *= 4

    def __call__(self, residual: Array, energy: float, kinetic: float) -> Array:
        from scipy.linalg import cho_solve

        solved = cho_solve((self._factor[0], False), residual.ravel(), check_finite=False)
        return np.asarray(solved.reshape(residual.shape))

    def stiffness(self, vector: Array, energy: float, kinetic: float) -> float:
        return abs(energy - self._factor[1])
