"""Positive operators G that stand for (H - E)⁻¹."""

from __future__ import annotations

import math
from collections import deque
from functools import cached_property

import numpy as np

from threebody.common.arrays import Array
from threebody.common.memory import fits_in_memory
from threebody.hyperspherical.basis.discretisation import theta_points
from threebody.hyperspherical.operators.coupling import coupling
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.hyperspherical.terms.term import Operator
from threebody.numerics.products import tall_times

MAX_DENSE = 7000  # unknowns: their Cholesky factor takes 400 MB and a few seconds
# V - E is taken as this share of the kinetic energy, but at most so many binding energies, and at
# least the last share. More suits the inner part of a state, and less its tail.
_INNER, _BINDINGS, _LEAST = 0.02, 3, 1e-7
_HYPERCENTRAL_K = 20  # V_00 gets the points in θ of so many more K; it only steers the iteration
_HIGHEST_WALL = 1e8  # kinetic energies: higher walls matter little, and spoil the factorisation
# A factorisation serves energies within this share of the floor. A larger one costs iterations,
# which pays where a projection makes a new factorisation costly.
_REUSE, _REUSE_WITH_PROJECTOR, _KEPT_FACTORS = 0.02, 0.3, 4


class Hypercentral:
    """(T + max(V_00 - energy, floor))⁻¹, where V_00 is the potential in the first harmonic."""

    def __init__(self, H: DiscreteHamiltonian, breakup: float) -> None:
        self._H, self._breakup = H, breakup
        self._factors: deque[tuple[float, float, Operator]] = deque(maxlen=_KEPT_FACTORS)

    @cached_property
    def _potential(self) -> Array:
        model, frames, rho = self._H.support.model, self._H.support.frames.lowest, self._H.rho
        V = coupling(model, frames, rho, theta_points(frames.basis.k_top + _HYPERCENTRAL_K))
        return np.array(V(np.outer(np.eye(len(frames.basis))[0], np.ones(len(rho))))[0])

    def _wall(self, energy: float, floor: float) -> Array:
        highest = _HIGHEST_WALL * (floor + self._H.kinetic.laplacian[-1, -1])
        return np.asarray(np.clip(self._potential - energy, floor, highest))

    def _inverse(self, wall: Array) -> Operator:
        """One eigenproblem of radial size inverts it for every K at once."""
        T, grid, projector = self._H.kinetic, self._H.grid, self._H.projector
        root = np.linalg.inv(np.linalg.cholesky(T.laplacian + grid * wall @ grid.T))
        values, vectors = np.linalg.eigh(root @ T.inverse_square @ root.T)
        modes, weights = root.T @ vectors, 1 / (1 + T.barrier * values)

        def G(residual: Array) -> Array:
            in_modes = tall_times(residual, modes)
            in_modes *= weights
            return tall_times(in_modes, modes.T)

        return projector.inverse(G, modes, weights) if projector else G

    def floor(self, energy: float, kinetic: float) -> float:
        """What is taken for V - E where the potential attracts."""
        if not math.isfinite(self._breakup):
            return kinetic / 2
        binding = self._breakup - energy
        return max(binding, min(_INNER * kinetic, _BINDINGS * abs(binding)), _LEAST * kinetic)

    def __call__(self, residual: Array, energy: float, kinetic: float) -> Array:
        floor = self.floor(energy, kinetic)
        near = (_REUSE_WITH_PROJECTOR if self._H.projector else _REUSE) * floor
        for old_energy, old_floor, inverse in self._factors:
            if abs(energy - old_energy) + abs(floor - old_floor) < near:
                return inverse(residual)
        inverse = self._inverse(self._wall(energy, floor))
        self._factors.appendleft((energy, floor, inverse))
        return inverse(residual)

    def stiffness(self, vector: Array, energy: float, kinetic: float) -> float:
        """⟨G⁻¹⟩: the energy that G takes for the distance to the states much like this one."""
        wall = self._wall(energy, self.floor(energy, kinetic))
        return kinetic + float(((vector @ self._H.grid) ** 2).sum(0) @ wall)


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
