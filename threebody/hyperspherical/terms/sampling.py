"""The radial functions of a pair force on the grid of θ and ρ."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import legvander

from threebody.common.arrays import Array
from threebody.numerics.quadrature import gauss_legendre
from threebody.potentials.force import Force, radial_table


def sampled(forces: Sequence[Force], reach: Array, points: int, strict: bool) -> Array:
    """[term, θ, ρ] at the distances `reach` × sin θ.

    Samples of a step would jump whenever a point crossed it. A force with steps is therefore
    replaced by its Legendre series in θ, which has the same integrals with smooth functions.
    """
    nodes, weights = gauss_legendre(points)
    out = radial_table(forces, np.outer(np.sin(nodes * math.pi / 2), reach), strict=strict)
    steps = np.array(sorted({radius for force in forces for radius in force.steps}))
    if not (len(steps) and strict and (beyond := reach > steps[0]).any()):
        return out
    inner = np.arcsin(np.minimum(steps[:, None] / reach[beyond], 1)) * 2 / math.pi
    edges = np.pad(inner, [(1, 1), (0, 0)], constant_values=(0, 1)).T[:, :, None]
    widths = np.diff(edges, axis=1)
    fine = (edges[:, :-1] + widths * nodes).reshape(len(edges), -1)  # [ρ, point]
    values = radial_table(forces, reach[beyond, None] * np.sin(fine * math.pi / 2))
    values *= (widths * weights).reshape(fine.shape)
    series, x = np.empty((len(values), points, len(fine))), 2 * fine - 1
    previous, legendre = 0 * x, 1 + 0 * x
    for n in range(points):
        series[:, n] = (2 * n + 1) * np.vecdot(values, legendre)
        previous, legendre = legendre, ((2 * n + 1) * x * legendre - n * previous) / (n + 1)
    out[:, :, beyond] = legvander(2 * nodes - 1, points - 1) @ series
    return out
