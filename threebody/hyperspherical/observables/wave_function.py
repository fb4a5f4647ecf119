"""A state's wave function at given positions."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.frame import Frame
from threebody.model.channels import Component, in_laboratory
from threebody.numerics.radial_basis import RadialBasis
from threebody.symmetry.bipolar import coordinates, in_plane, legendre_table

POINTS_AT_A_TIME = 1000


def summed_over_k(coefficients: Array, angular: Array, radial: Array) -> Array:
    """Σ c[channel, K, n] f[K, point] R[n, point], as [channel, point]."""
    return np.asarray(np.einsum("ckp,kp->cp", coefficients @ radial, angular))


def values(
    frame: Frame, radial: RadialBasis, coefficients: Array, M: float, xi1: Array, xi2: Array
) -> Array:
    """ψ as [point, m1, m2, m3], with tz1, tz2, tz3 for nucleons, normalised in dξ1 dξ2."""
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
        chunks.append(in_laboratory(frame.basis.space, M, planar, euler))
    return np.concatenate(chunks)
