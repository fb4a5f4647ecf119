"""The lowest states in one basis, with what is known of their errors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from threebody.bars.energies import noise_at_one_k
from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import Discretisation, rho_points
from threebody.numerics import davidson


def carried_states(watched: int) -> int:
    """With spare states, so that one that sinks past the watched ones is not missed."""
    return watched + 1 + watched // 4


def floats_per_harmonic(carried: int, radial_size: int) -> int:
    """Davidson's space and its images, the copies of the states, and the arrays of a product."""
    return radial_size * (2 * davidson.subspace_size(carried) + 10 * carried + 20)


@dataclass(frozen=True)
class Eigenstates:
    """The arrays have an entry for each state, in rising energy.

    Attributes
    ----------
    watched
        So many states are converged in full: those asked for, and any that may sink among them. The
        rest are spare, and only good enough to show that they stay above.
    solver_errors, radial_errors, grid_errors
        Of the energies, against the exact ones in these harmonics.
    kernel_errors
        The same for the watched states, from the oscillator states, the highest waves and the
        meshes of nonlocal forces. Empty if they were never measured.
    corrections
        What the vectors lack, to first order, in a larger radial basis of the same scale.
    """

    discretisation: Discretisation
    watched: int
    vectors: Array  # [state, harmonic, radial function]
    energies: Array
    kinetic: Array
    solver_errors: Array
    radial_errors: Array
    grid_errors: Array
    corrections: Array
    converged: bool = True
    kernel_errors: tuple[float, ...] = ()

    @classmethod
    def guessed(cls, discretisation: Discretisation, count: int, kinetic: float) -> Eigenstates:
        """No vectors yet, and energies of the right order."""
        T, nothing = np.full(count, kinetic), np.zeros((0, *discretisation.shape))
        return cls(discretisation, count, nothing, -T / 4, T, 0 * T, 0 * T, 0 * T, nothing)

    @property
    def k_max(self) -> int:
        return self.discretisation.frames.basis.k_top

    @property
    def noise(self) -> Array:
        """The errors of the energies at their own K_max, with a margin."""
        size, basis = self.kinetic + abs(self.energies), self.radial_errors + self.grid_errors
        return noise_at_one_k(size, basis, self.solver_errors, self.nonlocal_errors)

    @property
    def nonlocal_errors(self) -> Array:
        """The `kernel_errors`, with that of the last watched state for the others."""
        known = self.kernel_errors or (0.0,)
        return np.array([known[min(n, len(known) - 1)] for n in range(len(self.energies))])

    def vectors_in(self, other: Discretisation, count: int) -> Array:
        """`count` vectors in another basis, whose harmonics begin alike. Missing ones are zero."""
        vectors = np.zeros((count, *other.shape))
        old = self.vectors[:count, : other.shape[0]]
        vectors[: len(old), : old.shape[1]] = old @ self.discretisation.radial.overlap(other.radial)
        return vectors

    @property
    def shells(self) -> int:
        """How far K_max lies above the lowest K."""
        return self.k_max - self.discretisation.frames.basis.blocks[0].K

    @cached_property
    def radial_densities(self) -> tuple[Array, Array]:
        """Hyperradii, and the weight of each as [state, ρ]."""
        radial = self.discretisation.radial
        rho, grid = radial.grid(rho_points(radial.size, 1))
        return rho, np.array([((c.T @ c) @ grid * grid).sum(0) for c in self.vectors])

    def weights(self, inner: float, outer: float) -> Array:
        """Of each state between two hyperradii."""
        rho, densities = self.radial_densities
        return np.asarray(densities[:, (rho > inner) & (rho < outer)].sum(1))
