"""A state's wave function at given positions."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.frame import Component, Frame
from threebody.hyperspherical.basis.harmonics import coordinates, in_plane, legendre_table, turn
from threebody.numerics.radial_basis import RadialBasis
from threebody.symmetry.coupling import coefficient
from threebody.symmetry.spin_isospin import HALVES, product_amplitudes

POINTS_AT_A_TIME = 1000


def summed_over_k(coefficients: Array, angular: Array, radial: Array) -> Array:
    """Σ c[channel, K, n] f[K, point] R[n, point], as [channel, point]."""
    return np.asarray(np.einsum("ckp,kp->cp", coefficients @ radial, angular))


def values(
    frame: Frame, radial: RadialBasis, coefficients: Array, M: float, xi1: Array, xi2: Array
) -> Array:
    """ψ as [point, m1, m2, m3], with tz1, tz2, tz3 for nucleons, normalised in dξ1 dξ2."""
    system, J = frame.system, frame.basis.space.J
    pair = frame.to_pair(coefficients)
    l_max, L_max = (
        max(block.l2 for block in frame.orbital_blocks),
        max(sector.L for sector in frame.sectors),
    )
    chunks = []
    for start in range(0, max(len(xi1), 1), POINTS_AT_A_TIME):
        rho, theta, opening, euler = coordinates(
            *(xi[start : start + POINTS_AT_A_TIME] for xi in (xi1, xi2))
        )
        legendre, functions = legendre_table(l_max, L_max, opening), radial.values(rho, 0)
        planar: dict[Component, Array] = {}
        for (l1, l2, depth, rows, components), angular in zip(
            frame.orbital_blocks, frame.functions(theta), strict=True
        ):
            amplitudes = summed_over_k(
                pair[rows].reshape(len(components), depth, -1), angular, functions
            )
            for component, amplitude in zip(components, amplitudes, strict=True):
                term = amplitude * in_plane(component.sector.L, l1, l2, legendre)
                planar[component] = planar.get(component, 0) + term

        terms = []
        for ((L, S, T), s, t), amplitude in planar.items():
            for M_L in range(-L, L + 1):
                internal = coefficient(L, M_L, S, M - M_L, J) * product_amplitudes(
                    system.spins(), s, S, M - M_L
                )
                if T is not None and system.isospin is not None:
                    internal = np.multiply.outer(
                        internal, product_amplitudes(HALVES, t, T, system.isospin)
                    )
                terms.append(((turn(L, M_L, euler) * amplitude).sum(0), internal))
        chunks.append(
            np.tensordot([term[0] for term in terms], [term[1] for term in terms], (0, 0))
        )
    return np.concatenate(chunks)
