"""A potential W(r12, r13, r23), which multiplies on a grid of ρ, θ and the opening angle."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from threebody.common.arrays import Array
from threebody.common.memory import require_memory
from threebody.hyperspherical.basis.frame import theta_grid
from threebody.model.channels import Component
from threebody.model.kinematics import FIRST, unit_sides
from threebody.model.model import Model
from threebody.numerics.quadrature import gauss_legendre
from threebody.potentials.force import finite
from threebody.potentials.three_body import ScalarForce

from .term import Support, Term


def on_grid(
    model: Model, forces: Sequence[ScalarForce], axes: tuple[Array, Array, Array], strict: bool
) -> Array:
    """W on the `axes`: the cosine of the opening angle, θ and ρ."""
    cosine, theta, rho = axes
    sides = unit_sides(model.space.system.masses, cosine, theta)
    out = np.zeros((len(cosine), len(theta), len(rho)))
    for n, radius in enumerate(rho):
        distances = model.distances({order: radius * side for order, side in sides.items()})
        for force in forces:
            out[:, :, n] += finite(force.name, force.function, strict, **distances)
    return out


def terms(support: Support, forces: Sequence[ScalarForce], _: None) -> Iterator[Term]:
    frame, rho, points = support.frames.of(FIRST), support.rho, support.theta_points
    # Each l reaches about K/2, so the opening angle needs fewer points than θ.
    nodes, weights = gauss_legendre(points - frame.k_top // 2 + max(s.L for s in frame.sectors))
    what, cosine = "the grid of W(r12, r13, r23)", 2 * nodes - 1
    require_memory(4 * len(nodes) * points * len(rho), what, "lower k_max")
    W = on_grid(support.model, forces, (cosine, theta_grid(points)[0], rho), support.strict)

    # For each component: the rows and the table in θ of each block, and its bipolar harmonics.
    blocks: dict[Component, list[tuple[slice, Array]]] = defaultdict(list)
    harmonics: dict[Component, list[Array]] = defaultdict(list)
    tables = frame.tables(points)
    for n, component, rows, plane in frame.in_plane(np.arccos(cosine)):
        half = plane[component.sector.L :] * np.sqrt(2 * weights)  # -M gives the same as +M
        half[1:] *= math.sqrt(2)
        blocks[component].append((rows, tables[n]))
        harmonics[component].append(half)
    planes = {component: np.stack(found, axis=-1) for component, found in harmonics.items()}

    def apply(pair: Array) -> Array:
        for component, channels in blocks.items():
            before = np.array([table.T @ pair[rows] for rows, table in channels])
            after = np.zeros_like(before)
            for plane in filter(np.any, planes[component]):
                values = np.tensordot(plane, before, 1)
                values *= W
                after += np.tensordot(plane.T, values, 1)
            for (rows, table), result in zip(channels, after, strict=True):
                pair[rows] = table @ result
        return pair

    yield Term(apply, frame)
