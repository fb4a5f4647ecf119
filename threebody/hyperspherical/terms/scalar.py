"""A potential W(r12, r13, r23), which multiplies on a grid of ρ, θ and the opening angle."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from threebody.common.arrays import Array
from threebody.common.memory import require_memory
from threebody.hyperspherical.basis.frame import Frame, theta_grid
from threebody.model.channels import Component
from threebody.model.kinematics import FIRST, unit_sides
from threebody.model.model import Model
from threebody.numerics.quadrature import gauss_legendre
from threebody.potentials.force import evaluate, finite
from threebody.potentials.three_body import ScalarForce
from threebody.symmetry.bipolar import in_plane, legendre_table

from .term import Support, Term


def terms(support: Support, forces: Sequence[ScalarForce], _: None) -> Iterator[Term]:
    frame = support.frames.of(FIRST)
    yield Term(_ScalarOperator(support, forces, frame), frame)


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
            out[:, :, n] += (
                finite(force.name, force.function, **distances)
                if strict
                else evaluate(force.name, force.function, *distances.values())
            )
    return out


class _ScalarOperator:
    """Overwrites arrays [row of the frame of the first pair, ρ]."""

    def __init__(self, support: Support, forces: Sequence[ScalarForce], frame: Frame) -> None:
        rho, points = support.rho, support.theta_points
        L_max = max(sector.L for sector in frame.sectors)
        # Each l reaches about K/2, so the opening angle needs fewer points than θ.
        nodes, weights = gauss_legendre(points - frame.basis.k_top // 2 + L_max)
        require_memory(
            4 * len(nodes) * points * len(rho), "the grid of W(r12, r13, r23)", "lower k_max"
        )
        self._potential = on_grid(
            support.model, forces, (2 * nodes - 1, theta_grid(points)[0], rho), support.strict
        )
        legendre = legendre_table(
            max(block.l2 for block in frame.orbital_blocks), L_max, np.arccos(2 * nodes - 1)
        )

        members: dict[Component, list[tuple[slice, Array, Array]]] = defaultdict(list)
        for (l1, l2, depth, rows, components), table in zip(
            frame.orbital_blocks, frame.tables(points), strict=True
        ):
            for n, component in enumerate(components):
                L, start = component.sector.L, rows.start + n * depth
                # -M gives the same as +M.
                plane = in_plane(L, l1, l2, legendre)[L:] * np.sqrt(2 * weights)
                plane[1:] *= math.sqrt(2)
                members[component].append((slice(start, start + depth), table, plane))
        self._components = [
            ([member[:2] for member in found], np.stack([member[2] for member in found], axis=-1))
            for found in members.values()
        ]

    def __call__(self, pair: Array) -> Array:
        for channels, planes in self._components:
            before = np.array([table.T @ pair[rows] for rows, table in channels])
            after = np.zeros_like(before)
            for plane in filter(np.any, planes):
                on_grid = np.tensordot(plane, before, 1)
                on_grid *= self._potential
                after += np.tensordot(plane.T, on_grid, 1)
            for (rows, table), result in zip(channels, after, strict=True):
                pair[rows] = table @ result
        return pair
