"""A potential W(r12, r13, r23), which multiplies on a grid of ρ, θ and the opening angle."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from threebody.basis.frame import Component, Frame, angle, theta_grid
from threebody.basis.harmonics import in_plane, legendre_table
from threebody.basis.kinematics import ORDERS, reduced_masses
from threebody.basis.polynomials import gauss_legendre
from threebody.brackets.checks import require_memory
from threebody.brackets.indexing import Array
from threebody.potentials.force import evaluate, finite

from .model import Model


def _field(model: Model, rho: Array, theta: Array, cosine: Array, strict: bool) -> Array:
    """W as [opening angle, θ, ρ]."""
    system, xi1, xi2 = model.space.system, np.sin(theta), np.cos(theta)
    sides = {}
    for order in ORDERS.values():
        turn = angle(system, order)
        a, b = turn.cos * xi1, turn.sin * xi2
        square = a**2 + b**2 + 2 * a * b * cosine[:, None]
        sides[order] = np.sqrt(square / reduced_masses(system.masses, order)[0])
    out = np.zeros((len(cosine), len(theta), len(rho)))
    for n, radius in enumerate(rho):
        distances = model.distances({order: radius * side for order, side in sides.items()})
        for name, function in model.scalar:
            out[:, :, n] += (
                finite(name, function, **distances)
                if strict
                else evaluate(name, function, *distances.values())
            )
    return out


class ScalarOperator:
    """Overwrites arrays [row of the frame of the first pair, ρ]."""

    def __init__(self, model: Model, frame: Frame, rho: Array, points: int, strict: bool) -> None:
        L_max = max(sector.L for sector in frame.sectors)
        # Each l reaches about K/2, so the opening angle needs fewer points than θ.
        nodes, weights = gauss_legendre(points - frame.basis.k_top // 2 + L_max)
        require_memory(
            4 * len(nodes) * points * len(rho), "the grid of W(r12, r13, r23)", "lower k_max"
        )
        self._field = _field(model, rho, theta_grid(points)[0], 2 * nodes - 1, strict)
        legendre = legendre_table(
            max(slab.l2 for slab in frame.slabs), L_max, np.arccos(2 * nodes - 1)
        )

        members: dict[Component, list[tuple[slice, Array, Array]]] = defaultdict(list)
        for (l1, l2, depth, rows, components), table in zip(
            frame.slabs, frame.tables(points), strict=True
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
                on_grid *= self._field
                after += np.tensordot(plane.T, on_grid, 1)
            for (rows, table), result in zip(channels, after, strict=True):
                pair[rows] = table @ result
        return pair
