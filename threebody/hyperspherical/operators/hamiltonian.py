"""The Hamiltonian in a finite basis, on arrays of coefficients [harmonic, radial function]."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.terms.kinds import potential_terms
from threebody.hyperspherical.terms.kinetic import Kinetic
from threebody.hyperspherical.terms.term import Operator, Support
from threebody.model.model import Model
from threebody.numerics.products import tall_times
from threebody.numerics.single import to_single

from .coupling import summed
from .projection import Projector, projected

# Forbidden states get this many times ħ²γ²/m as their energy: far above all states of interest.
_FORBIDDEN = 1e3
_KEPT_BLOCK = 30 << 20  # bytes, just below the largest that glibc will keep for reuse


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
        T, others = self.kinetic, self.nonlocal_terms if potential else None
        # What is not diagonal in ρ, or in the harmonics, must be applied to every unit vector.
        by_column: list[Operator] = [T] if kinetic and self._model.mass_asymmetry else []
        for n in range(harmonics):
            unit = np.eye(1, harmonics, n)
            if potential:
                V = self.local(np.outer(unit, np.ones(len(self.rho))))
                out[:, :, n] = V[:, None] * self.grid @ self.grid.T
            if others and self.support.oscillators is None:  # these take vectors side by side
                images = others(np.outer(unit, np.eye(functions)))
                out[:, :, n] += images.reshape(harmonics, functions, -1).mT
            if kinetic and not by_column:
                out[n, :, n] += T.laplacian + T.barrier[n] * T.inverse_square
        matrix = out.reshape(harmonics * functions, -1)
        if others and self.support.oscillators is not None:
            by_column.append(others)
        for operator in by_column:
            for n, row in enumerate(matrix):
                row += operator(np.eye(1, len(matrix), n).reshape(self.shape)).ravel()
        return matrix
