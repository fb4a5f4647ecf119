"""The Hamiltonian in a finite basis, on arrays of coefficients [harmonic, radial function]."""

from __future__ import annotations

from collections import deque
from functools import cached_property

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import Discretisation, theta_points
from threebody.hyperspherical.terms.kinds import potential_terms
from threebody.hyperspherical.terms.kinetic import Kinetic
from threebody.hyperspherical.terms.term import Operator, Support
from threebody.model.model import Model
from threebody.numerics.products import tall_times
from threebody.numerics.single import to_single

from .coupling import coupling, summed
from .projection import Projector, projected

# Forbidden states get this many times ħ²γ²/m as their energy: far above all states of interest.
_FORBIDDEN = 1e3
_KEPT_BLOCK = 30 << 20  # bytes, just below the largest that glibc will keep for reuse
_HYPERCENTRAL_K = 20  # V_00 gets the points in θ of so many more K; it only steers the iteration
_HIGHEST_WALL = 1e8  # kinetic energies: higher walls matter little, and spoil the factorisation
# A factorisation serves energies within this share of the floor. A larger one costs iterations,
# which pays where a projection makes a new factorisation costly.
_REUSE, _REUSE_WITH_PROJECTOR, _KEPT_FACTORS = 0.02, 0.3, 4


class DiscreteHamiltonian:
    """The kinetic energy plus the terms of all forces. The local ones share one pass over ρ.

    With forbidden states it is Π H Π + σ (1 - Π), and `kinetic` and `potential` are the parts of H.
    """

    def __init__(self, model: Model, discretisation: Discretisation) -> None:
        # Once it has freed a block of this size, glibc keeps smaller ones for reuse. Otherwise
        # every product would have the system map and clear its temporary arrays anew.
        np.empty(_KEPT_BLOCK, dtype=np.uint8)
        frames, radial, _, oscillators = discretisation
        self._model, self.shape = model, discretisation.shape
        self.rho, self.grid = discretisation.rho_grid(model)
        self._factors: deque[tuple[float, float, Operator]] = deque(maxlen=_KEPT_FACTORS)
        self.kinetic = Kinetic(model, frames, radial)
        points = discretisation.theta_points
        self.support = Support(model, frames, self.rho, points, radial, oscillators)
        terms = potential_terms(self.support)
        self.projector = Projector.of(self.support)
        self.forbidden_energy = _FORBIDDEN * model.hbar2_over_m * radial.scale**2
        self.local = summed(term for term in terms if term.local)
        others = [term for term in terms if not term.local]
        self.nonlocal_terms = summed(others) if others else None
        self.has_single = all(term.single for term in terms) and not self.projector

    def potential(self, coefficients: Array) -> Array:
        out = tall_times(self.local(tall_times(coefficients, self.grid)), self.grid.T)
        if self.nonlocal_terms:
            out += self.nonlocal_terms(coefficients)
        return out

    def allowed(self, coefficients: Array) -> Array:
        """Π on them."""
        return self.projector(coefficients) if self.projector else coefficients

    def __call__(self, coefficients: Array) -> Array:
        allowed = self.allowed(coefficients)
        out = self.potential(allowed)
        out += self.kinetic(allowed)
        if self.projector:
            out = self.projector(out) + self.forbidden_energy * (coefficients - allowed)
        return out

    def in_single(self, coefficients: Array) -> Array:
        """H with the potential in single precision, if it `has_single`."""
        out, grid = self.kinetic(coefficients), to_single(self.grid)
        out += tall_times(self.local(tall_times(coefficients, grid)), grid.T)
        return out

    def matrix(self, kinetic: bool = True, potential: bool = True) -> Array:
        """The dense matrix, with the radial function as the faster index.

        A projection counts as part of the potential.
        """
        if not (self.projector and potential):
            return self._unprojected(kinetic, potential)
        out = projected(self._unprojected(True, True), self.projector.rows(), self.forbidden_energy)
        if not kinetic:
            out -= self._unprojected(True, False)
        return out

    def _unprojected(self, kinetic: bool, potential: bool) -> Array:
        harmonics, functions = self.shape
        out = np.zeros((harmonics, functions, harmonics, functions))
        # What is not diagonal in ρ, or in the harmonics, must be applied to every unit vector.
        by_column: list[Operator] = [self.kinetic] * bool(kinetic and self._model.mass_asymmetry)
        side_by_side = potential and self.support.oscillators is None and self.nonlocal_terms
        if potential and self.nonlocal_terms and not side_by_side:
            by_column.append(self.nonlocal_terms)
        for n in range(harmonics):
            if potential:
                unit = np.zeros((harmonics, len(self.rho)))
                unit[n] = 1
                out[:, :, n] = self.local(unit)[:, None] * self.grid @ self.grid.T
            if side_by_side:
                units = np.outer(np.eye(1, harmonics, n), np.eye(functions))
                out[:, :, n] += side_by_side(units).reshape(harmonics, functions, -1).mT
            if kinetic and not self._model.mass_asymmetry:
                T = self.kinetic
                out[n, :, n] += T.laplacian + T.barrier[n] * T.inverse_square
        matrix = out.reshape(harmonics * functions, -1)
        for operator in by_column:
            for n, row in enumerate(matrix):
                row += operator(np.eye(1, len(matrix), n).reshape(self.shape)).ravel()
        return matrix

    @cached_property
    def _hypercentral(self) -> Array:
        """V(ρ) in the first harmonic."""
        frames = self.support.frames.lowest
        first = np.outer(np.eye(len(frames.basis))[0], np.ones(len(self.rho)))
        points = theta_points(frames.basis.k_top + _HYPERCENTRAL_K)
        return np.array(coupling(self._model, frames, self.rho, points)(first)[0])

    def precondition(self, residual: Array, energy: float, floor: float) -> Array:
        """(T + max(V_00 - energy, floor))⁻¹ residual, where V_00 is the hypercentral potential.

        One eigenproblem of radial size inverts it for every K at once.
        """
        near = (_REUSE_WITH_PROJECTOR if self.projector else _REUSE) * floor
        for old_energy, old_floor, inverse in self._factors:
            if abs(energy - old_energy) + abs(floor - old_floor) < near:
                return inverse(residual)
        inverse = self._inverse(self._wall(energy, floor))
        self._factors.appendleft((energy, floor, inverse))
        return inverse(residual)

    def _inverse(self, wall: Array) -> Operator:
        T = self.kinetic
        root = np.linalg.inv(np.linalg.cholesky(T.laplacian + self.grid * wall @ self.grid.T))
        values, vectors = np.linalg.eigh(root @ T.inverse_square @ root.T)
        modes, weights = root.T @ vectors, 1 / (1 + T.barrier * values)

        def G(residual: Array) -> Array:
            in_modes = tall_times(residual, modes)
            in_modes *= weights
            return tall_times(in_modes, modes.T)

        return self.projector.inverse(G, modes, weights) if self.projector else G

    def wall_energy(self, coefficients: Array, energy: float, floor: float) -> float:
        """The expectation value of what `precondition` adds to T."""
        return float(((coefficients @ self.grid) ** 2).sum(0) @ self._wall(energy, floor))

    def _wall(self, energy: float, floor: float) -> Array:
        highest = _HIGHEST_WALL * (floor + self.kinetic.laplacian[-1, -1])
        return np.asarray(np.clip(self._hypercentral - energy, floor, highest))
