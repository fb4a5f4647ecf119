"""A state's wave function at given positions."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.batches import batches
from threebody.hyperspherical.basis.frame import Frame
from threebody.model.channels import Component, in_laboratory
from threebody.numerics.radial_basis import RadialBasis
from threebody.symmetry.bipolar import coordinates

POINTS_AT_A_TIME = 1000  # more would leave the processor's cache, and fewer cost more calls


def summed_over_k(coefficients: Array, angular: Array, radial: Array) -> Array:
    """Σ c[channel, K, n] f[K, point] R[n, point], as [channel, point]."""
    return np.asarray(np.einsum("ckp,kp->cp", coefficients @ radial, angular))


def values(
    frame: Frame, radial: RadialBasis, coefficients: Array, M: float, xi1: Array, xi2: Array
) -> Array:
    """ψ as [point, m1, m2, m3], with tz1, tz2, tz3 for nucleons, normalised in dξ1 dξ2."""
    pair, chunks = frame.to_pair(coefficients), []
    for part in batches(max(len(xi1), 1), 1, POINTS_AT_A_TIME):
        rho, theta, opening, euler = coordinates(xi1[part], xi2[part])
        angular, functions = frame.functions(theta), radial.values(rho, 0)
        planar: dict[Component, Array] = {}
        for n, component, rows, plane in frame.in_plane(opening):
            (amplitude,) = summed_over_k(pair[None, rows], angular[n], functions)
            planar[component] = planar.get(component, 0) + amplitude * plane
        chunks.append(in_laboratory(frame.basis.space, M, planar, euler))
    return np.concatenate(chunks)
