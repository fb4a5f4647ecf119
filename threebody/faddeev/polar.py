"""The exchange of particles in polar coordinates, where it is one matrix in θ for each L.

A change of Jacobi set keeps ρ. So a component is interpolated to a grid of ρ and θ, multiplied by a
matrix that is the same at every ρ, and interpolated back. The cost hardly grows with J.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import checkpoint
from threebody.faddeev.channels import Part
from threebody.model.channels import Component, components
from threebody.model.kinematics import other_orders
from threebody.model.system import Space
from threebody.numerics.elements import ElementGrid
from threebody.numerics.single import Precisions
from threebody.symmetry.bipolar import in_plane, legendre_table, small_d
from threebody.symmetry.spin_isospin import Order

from .channels import PairChannels
from .planes import Values, image_signs, opening_angles, recoupled, rotation, upper_half

_SPARE_ANGLES = 30  # points in γ beyond the waves, for the structure of the other pair


class Group(NamedTuple):
    """Parts with one L and one parity of l1: each component with each (l1, l2), the latter
    fastest."""

    L: int
    components: list[Component]
    orbitals: list[tuple[int, int]]
    rows: slice


class Grouped(NamedTuple):
    """The channels of one pair, with their parts sorted into groups."""

    order: Order
    groups: list[Group]
    parts: list[Part]
    matrix: Array  # [channel, part]


def grouped(order: Order, channels: PairChannels) -> Grouped:
    members: dict[tuple[int, int], list[Part]] = defaultdict(list)
    for part in channels.parts:
        members[part.component.sector.L, part.l1 % 2].append(part)
    groups, parts = [], list[Part]()
    for (L, _), found in members.items():
        internal, orbitals = (
            list(dict.fromkeys(x.component for x in found)),
            sorted({x[1:] for x in found}),
        )
        groups.append(
            Group(
                L, internal, orbitals, slice(len(parts), len(parts) + len(internal) * len(orbitals))
            )
        )
        parts += [Part(component, *orbital) for component in internal for orbital in orbitals]
    matrix = np.zeros((len(channels.matrix), len(parts)))
    matrix[:, list(map(parts.index, channels.parts))] = channels.matrix
    return Grouped(order, groups, parts, matrix)


def bipolar(group: Group, table: Array) -> Array:
    """[orbital, M + L, point], from a `legendre_table`."""
    return np.array([in_plane(group.L, l1, l2, table) for l1, l2 in group.orbitals])


def table_for(own: Grouped, opening: Array) -> Array:
    return legendre_table(
        max(x.l2 for x in own.parts), max(group.L for group in own.groups), opening
    )


def between_components(
    space: Space, order: Order, spins: Array, target: Group, source: Group, of: Order
) -> Array:
    """The block of two groups, in a matrix from the `components` of the pair `of` to those of
    `order`."""
    rows, columns = (
        list(map(components(space, o).index, g.components))
        for o, g in [(order, target), (of, source)]
    )
    return np.asarray(spins[np.ix_(rows, columns)])


def plane_interpolation(grids: Sequence[ElementGrid], x: Array, y: Array) -> Any:
    """The sparse matrix [point, (free node of the first grid, of the second)]."""
    from scipy.sparse import csr_array

    shapes, places = [], []
    for grid, points in zip(grids, (x, y), strict=True):
        elements = np.minimum(grid.locate(points), len(grid.widths) - 1)
        nodes = grid.members[elements] - 1
        inside = (nodes >= 0) & (nodes < len(grid.free_nodes)) & (points <= grid.edges[-1])[:, None]
        shapes.append(grid.shapes(np.minimum(points, grid.edges[-1]), elements).T * inside)
        places.append(nodes * inside)
    width = len(grids[1].free_nodes)
    values = (shapes[0][:, :, None] * shapes[1][:, None]).reshape(len(x), -1)
    columns = (width * places[0][:, :, None] + places[1][:, None]).ravel()
    rows = np.arange(len(x) + 1) * values.shape[1]
    return csr_array((values.ravel(), columns, rows), (len(x), width * len(grids[0].free_nodes)))


def real_times(matrix: Any, values: Array) -> Array:
    """A real matrix times real or complex columns."""
    values = np.ascontiguousarray(values)
    return np.asarray(matrix @ values.view(values.real.dtype)).view(values.dtype)


def _kernels(
    space: Space, target: Grouped, source: Grouped, order: Order, theta: ElementGrid
) -> Iterator[tuple[Group, Group, Array, Array]]:
    """For the component of the pair `order`: two groups, their spins, and [(orbital, θ), the
    same]."""
    l_max = max(x.l1 + min(x.l2, x.l1 + 4) for x in (*target.parts, *source.parts))
    opening, weights = opening_angles(l_max + max(g.L for g in target.groups) // 2 + _SPARE_ANGLES)
    sin, cos = np.sin(theta.free_nodes)[:, None], np.cos(theta.free_nodes)[:, None]
    vectors = np.array(np.broadcast_arrays(sin + 0j, cos * np.exp(1j * opening)))
    first, second = rotation(space.system, target.order, order) @ vectors.reshape(2, -1)
    angle = np.angle(second * first.conj())
    own, other = table_for(target, opening), table_for(source, np.abs(angle))
    other[1::2] *= np.where(angle < 0, -1, 1)
    shapes = theta.interpolation(np.arctan2(abs(first), abs(second)))[:, theta.free]
    shapes = (
        shapes.reshape(len(sin), len(opening), -1)
        * (sin * cos * weights / abs(first * second).reshape(len(sin), -1))[..., None]
    )
    spins = recoupled(space, target.order, order)
    for L in {group.L for group in target.groups} & {group.L for group in source.groups}:
        checkpoint()
        turn = upper_half(small_d(L, np.angle(first))).transpose(2, 0, 1)
        for h in (h for h in source.groups if h.L == L):
            turned = (turn @ bipolar(h, other).T).reshape(len(sin), len(opening), L + 1, -1)
            signs = image_signs(space.system, order, source.parts[h.rows][:: len(h.orbitals)])
            for g in (g for g in target.groups if g.L == L):
                angular = (
                    upper_half(bipolar(g, own).swapaxes(0, 1)).T @ turned
                )  # [θ, γ, orbital, orbital]
                kernel = angular.reshape(*angular.shape[:2], -1).mT @ shapes
                kernel = kernel.reshape(len(sin), len(g.orbitals), -1).swapaxes(0, 1)
                mixing = between_components(space, target.order, spins, g, h, order) * signs
                yield g, h, mixing, kernel.reshape(len(g.orbitals) * len(sin), -1)


class PolarExchange:
    """The other pairs' components as each pair sees them. Values are arrays [node of the plane,
    channel]."""

    def __init__(
        self,
        space: Space,
        pairs: Mapping[Order, Grouped],
        grids: Mapping[Order, Sequence[ElementGrid]],
        theta: ElementGrid,
        rho: ElementGrid,
    ) -> None:
        from scipy.sparse import csr_array

        self._pairs, self._points = pairs, len(theta.free_nodes) * len(rho.free_nodes)
        x, y = (np.outer(f(theta.free_nodes), rho.free_nodes).ravel() for f in (np.sin, np.cos))
        self._there = {order: plane_interpolation(grids[order], x, y) for order in pairs}
        self._back, self._kernels, self._like = {}, {}, Precisions()
        maps = {order: own.matrix * (abs(own.matrix) > 1e-13) for order, own in pairs.items()}
        self._maps = {order: (csr_array(x), csr_array(x.T)) for order, x in maps.items()}
        for order, own in pairs.items():
            x, y = (
                a.ravel() for a in np.meshgrid(*(g.free_nodes for g in grids[order]), indexing="ij")
            )
            self._back[order] = plane_interpolation((theta, rho), np.arctan2(x, y), np.hypot(x, y))
            others, system = other_orders(order), space.system
            # Two identical particles see the two other components alike.
            alike = system.representative(others[0]) == system.representative(others[1])
            self._kernels[order] = [
                (source.order, g, h, (1 + alike) * spins, kernel)
                for other in others[: 2 - alike]
                if (source := pairs.get(system.representative(other)))
                for g, h, spins, kernel in _kernels(space, own, source, other, theta)
            ]

    def __call__(self, values: Values) -> Values:
        first, out = next(iter(values.values())), {}

        def times(matrix: Any, x: Array) -> Array:
            return real_times(self._like(matrix, first), x)

        polar = {o: times(self._maps[o][1], times(self._there[o], x).T) for o, x in values.items()}
        for order, kernels in self._kernels.items():
            parts = np.zeros((len(self._pairs[order].parts), self._points), first.dtype)
            for source, g, h, spins, kernel in kernels:
                mixed = times(spins, polar[source][h.rows].reshape(len(h.components), -1))
                images = times(kernel, mixed.reshape(len(spins), kernel.shape[1], -1))
                parts[g.rows] += images.reshape(-1, self._points)
            out[order] = times(self._back[order], times(self._maps[order][0], parts).T)
        return out
