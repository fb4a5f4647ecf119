"""Matrix elements of the spin and isospin operators of a pair, between partial waves."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from threebody.common.arrays import Array
from threebody.symmetry.coupling import coefficient, phase, projections, six_j


@cache
def _reduced_spin(s1: float, s2: float, s_out: float, s: float, rank: int) -> float:
    """⟨s_out‖·‖s⟩ of the spin of particle 1 (rank 1), or of 3 σ1z σ2z - σ1·σ2 (rank 2)."""
    overlap = norm = 0.0
    for m in projections(min(s, s_out)):
        element = 0.0
        for m1 in projections(s1):
            weight = coefficient(s1, m1, s2, m - m1, s_out) * coefficient(s1, m1, s2, m - m1, s)
            # σ1·σ2 is a scalar, and drops out of the projection on rank 2 below.
            element += weight * (m1 if rank == 1 else 12 * m1 * (m - m1))
        geometry = coefficient(s, m, rank, 0, s_out)
        overlap, norm = overlap + geometry * element, norm + geometry**2
    return math.sqrt(2 * s_out + 1) * overlap / norm if abs(overlap) > 1e-12 else 0.0


@dataclass(frozen=True)
class Elements:
    """A list of matrix elements ⟨(l_out s_out) j; t tz| · |(l s) j; t tz⟩, as parallel arrays.

    Each property is an operator, as an array of those elements. σ is twice the spin, τ twice the
    isospin, and tz is +1 for two protons. `spins` are those of the two particles.
    """

    spins: tuple[float, float]
    l_out: Array
    s_out: Array
    l: Array
    s: Array
    j: Array
    t: Array
    tz: Array

    @cached_property
    def one(self) -> Array:
        return np.asarray((self.l_out == self.l) & (self.s_out == self.s), dtype=float)

    @cached_property
    def spin_spin(self) -> Array:
        """σ1·σ2."""
        s1, s2 = self.spins
        return np.asarray(self.one * 2 * (self.s * (self.s + 1) - s1 * (s1 + 1) - s2 * (s2 + 1)))

    @cached_property
    def isospin(self) -> Array:
        """τ1·τ2, as a factor for the other operators."""
        return np.asarray(4 * self.t - 3)

    @cached_property
    def isotensor(self) -> Array:
        """T12 = 3 τ1z τ2z - τ1·τ2, as a factor for the other operators."""
        return np.asarray(self.t * (6 * self.tz**2 - 4))

    @cached_property
    def l_squared(self) -> Array:
        return np.asarray(self.one * self.l * (self.l + 1))

    @cached_property
    def spin_orbit(self) -> Array:
        """L·S, with S the spin of the pair."""
        j, s = self.j, self.s
        return np.asarray(self.one * (j * (j + 1) - self.l_squared - s * (s + 1)) / 2)

    @cached_property
    def spin_orbit_first(self) -> Array:
        """L·s1."""
        l = self.l
        return self._scalar_product(1, (self.l_out == l) * np.sqrt(l * (l + 1) * (2 * l + 1)))

    @cached_property
    def first_spin_along_r(self) -> Array:
        """σ1·n, which changes the parity."""
        step = self.l_out - self.l
        orbital = (abs(step) == 1) * step * np.sqrt(np.maximum(self.l, self.l_out))
        return 2 * self._scalar_product(1, orbital)

    @cached_property
    def tensor(self) -> Array:
        """S12 = 3 (σ1·n)(σ2·n) - σ1·σ2."""
        l, high = self.l, np.maximum(self.l, self.l_out)
        # ⟨l_out‖C2‖l⟩; the absolute values only keep l = 0 from the root of -0.
        same = -np.sqrt(np.abs(l * (l + 1) * (2 * l + 1) / ((2 * l - 1) * (2 * l + 3))))
        step = np.sqrt(np.abs(1.5 * high * (high - 1) / (2 * high - 1)))
        orbital = np.select([self.l_out == l, abs(self.l_out - l) == 2], [same, step])
        return self._scalar_product(2, orbital)

    @property
    def argonne_operators(self) -> list[Array]:
        """The 18 of local nucleon-nucleon potentials: seven, each alone and times τ1·τ2, then four
        that depend on the charges."""
        first, square = [self.one, self.spin_spin, self.tensor], self.l_squared
        plain = [*first, self.spin_orbit, square, square * self.spin_spin, self.spin_orbit**2]
        charge_dependent = [*(x * self.isotensor for x in first), self.one * 2 * self.tz]
        return [y for x in plain for y in (x, x * self.isospin)] + charge_dependent

    def _scalar_product(self, rank: int, orbital: Array) -> Array:
        """Of an orbital and a spin tensor (Edmonds, Angular Momentum in Quantum Mechanics)."""
        spin = np.zeros(len(self.s))
        for s_out, s in itertools.product(set(self.s_out.tolist()), set(self.s.tolist())):
            spin[(self.s_out == s_out) & (self.s == s)] = _reduced_spin(*self.spins, s_out, s, rank)
        recoupling = six_j(self.j, self.s_out, self.l_out, rank, self.l, self.s)
        return np.asarray(phase(self.l + self.s_out + self.j) * recoupling * orbital * spin)
