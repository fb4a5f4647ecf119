"""What a multipole makes of a bound state, and the sums over all final states that follow.

With b = O ψ / √(2J+1), these are m0 = bᵀb, m1 = bᵀ(H - E0)b and m₋₁ = bᵀ(H - E0)⁻¹b.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis
from threebody.hyperspherical.bound.eigenstates import Eigenstates
from threebody.hyperspherical.bound.preconditioners import Hypercentral
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.hyperspherical.operators.one_body import OneBodyMap, power_elements
from threebody.model.model import Model
from threebody.model.multipole import Multipole
from threebody.model.system import Space
from threebody.numerics import davidson
from threebody.numerics.conjugate_gradients import inverse_form
from threebody.numerics.radial_basis import RadialBasis

# The sums are of first order in the error of ψ and weigh its tail, so it needs more radial
# functions than its energy does, and a residual near rounding.
_MORE_FUNCTIONS, _SHARP = 16, 1e-14
_MAX_STEPS = 400  # of that iteration; only a very steep wall needs more
_INVERSE_ERROR = 1e-11  # relative, of m₋₁ at one K_max: far below its changes with K_max
_RADII = 400  # on which the reach of a source is found; it only places the layer


class Initial(NamedTuple):
    discretisation: Discretisation
    energy: float
    kinetic: float
    vector: Array
    converged: bool


def sharpened(
    model: Model, solved: Eigenstates, breakup: float, K: int, near: Initial | None
) -> Initial:
    """The lowest state at another K_max, from the final one of a solve."""
    old = solved.discretisation
    frames = old.frames if old.frames.basis.k_max == K else Frames(Basis(model.space, K))
    radial = replace(old.radial, size=old.radial.size + _MORE_FUNCTIONS)
    basis = Discretisation(frames, radial, old.fineness)
    H, start = DiscreteHamiltonian(model, basis), solved.vectors_in(basis, 1)
    if near and len(near.vector) >= solved.vectors.shape[1]:
        start[0, : len(near.vector)] = near.vector
    G, kinetic = Hypercentral(H, breakup), float(solved.kinetic[0])
    goal = np.array([_SHARP * kinetic])
    found = davidson.lowest(
        partial(map, H), lambda r, E: G(r, E, kinetic), start, lambda _: goal, _MAX_STEPS
    )
    return Initial(basis, float(found.values[0]), kinetic, found.vectors[0], found.converged)


class Source:
    """b in one final space, whose harmonics reach λ further than the initial ones."""

    def __init__(self, initial: Initial, final: Space, multipole: Multipole) -> None:
        frames, self._radial = initial.discretisation.frames, initial.discretisation.radial
        self._initial, self._multipole, space = initial, multipole, frames.basis.space
        self.frames = Frames(Basis(final, frames.basis.k_top + multipole.rank))
        self._angular = OneBodyMap(self.frames, frames, multipole.tensors(space.system)).of_power()(
            initial.vector
        )
        self._angular /= math.sqrt(2 * space.J + 1)
        # The state itself is no excitation.
        self._own: Array = np.zeros((0, self._radial.size))
        if (final.J, final.odd) == (space.J, space.odd):
            self._own = np.zeros(self._angular.shape)
            self._own[frames.basis.places_in(self.frames.basis)] = initial.vector
        power = power_elements(self._radial, self._radial, multipole.rank)
        self._own = self._own * np.vdot(self._own, self._angular[: len(self._own)] @ power)

    def at(self, rho: Array) -> Array:
        """ρ^(5/2) b as [harmonic, ρ]."""
        functions = self._radial.reduced(rho)
        b: Array = self._angular @ functions * rho**self._multipole.rank
        b[: len(self._own)] -= self._own @ functions
        return b

    def reach(self, share: float) -> float:
        """The hyperradius beyond which this share of m0 lies."""
        rho = np.linspace(0, self._radial.extent, _RADII)[1:]
        outside = np.cumsum((self.at(rho) ** 2).sum(0)[::-1])[::-1]
        return float(rho[min(np.searchsorted(-outside, -share * outside[0]), len(rho) - 1)])

    def sums(self, model: Model, breakup: float, inverse: bool) -> Array:
        """m0, m1 and, if `inverse`, m₋₁. The last is NaN if its iteration fails."""
        basis, energy, kinetic, _, _ = self._initial
        radial = RadialBasis(self._radial.size + self._multipole.rank, self._radial.scale)
        b = self._angular @ power_elements(radial, self._radial, self._multipole.rank).T
        b[: len(self._own), : self._radial.size] -= self._own
        final = replace(model, space=self.frames.basis.space)
        H = DiscreteHamiltonian(final, Discretisation(self.frames, radial, basis.fineness))
        G, last = Hypercentral(H, breakup), 0.0
        if inverse and b.any():
            last = inverse_form(
                lambda x: H(x) - energy * x, lambda r: G(r, energy, kinetic), b, _INVERSE_ERROR
            )[0].real
        return np.array([np.vdot(b, b), np.vdot(b, H(b) - energy * b), last])
