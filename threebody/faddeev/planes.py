"""Functions in the plane of the triangle, and one pair's component seen from another pair.

In the plane, ξ1 lies along z, and ξ2 at the opening angle γ from it. A function is an array
[component, M, point]. Only M >= 0 is kept, since -M differs by a sign; the rest carry a √2.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.model.channels import Component, components
from threebody.model.kinematics import jacobi_vectors
from threebody.model.system import Space, System
from threebody.numerics.elements import ElementGrid
from threebody.numerics.quadrature import gauss_legendre
from threebody.symmetry.bipolar import in_plane, legendre_table, small_d
from threebody.symmetry.coupling import phase
from threebody.symmetry.spin_isospin import Order, recoupling

from .channels import Part

Values = dict[Order, Array]  # of each component, as its `Layout` says
_CHUNK = 768  # points at a time: their products of polynomials then stay in the processor's cache


class Layout(NamedTuple):
    """Of a component u(ξ1, ξ2)/(ξ1 ξ2), whose values are an array [part, node in x, node in y]."""

    order: Order
    parts: list[Part]
    x: ElementGrid
    y: ElementGrid

    @property
    def grids(self) -> tuple[ElementGrid, ElementGrid]:
        return self.x, self.y

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.parts), len(self.x.nodes), len(self.y.nodes)

    def runs(self) -> Iterator[tuple[Component, slice]]:
        """The parts of one component follow each other."""
        start = 0
        for component, members in itertools.groupby(part.component for part in self.parts):
            yield component, slice(start, start := start + len(list(members)))


def opening_angles(count: int) -> tuple[Array, Array]:
    """Gauss's rule in γ, which crowds where another pair may touch, with the weights for cos γ."""
    nodes, weights = gauss_legendre(count)
    return math.pi * nodes, math.pi * weights * np.sin(math.pi * nodes)


def recoupled(space: Space, target: Order, source: Order) -> Array:
    """From the `components` of one pair to those of another."""
    from scipy.linalg import block_diag

    spins = space.system.spins()
    blocks = [
        recoupling(spins, S, T, target) @ recoupling(spins, S, T, source).T
        for _, S, T in space.sectors
    ]
    return np.asarray(block_diag(*blocks))


def rotation(system: System, target: Order, source: Order) -> Array:
    """The 2 × 2 matrix that takes the Jacobi vectors of `target` to those of `source`."""
    new, old = (
        np.array(jacobi_vectors(np.eye(3), system.masses, [n + 1 for n in order[:2]]))
        for order in (source, target)
    )
    return np.asarray(new @ np.linalg.pinv(old))


def image_signs(system: System, order: Order, parts: Sequence[Part]) -> Array:
    """The component of a pair is that of its `System.representative`, times these."""
    if order in system.pairs:
        return np.ones(len(parts))
    sign = float(system.exchange_sign)
    if system.identical == 3:
        return np.full(len(parts), sign)
    spins = sum(system.spins(order)[:2])  # the exchange also turns the pair round
    return np.array([sign * phase(part.l1 + spins - part.component.s) for part in parts])


def upper_half(values: Array) -> Array:
    """From [M + L, ...] to M >= 0."""
    half = values[len(values) // 2 :].copy()
    half[1:] *= math.sqrt(2)
    return half


def whole_range(half: Array, L: int, odd: bool) -> Array:
    """The inverse of `upper_half`, for states of this parity."""
    upper = half[1 : L + 1] / math.sqrt(2)
    signs = phase(np.arange(1, L + 1) + L + odd).reshape(-1, *[1] * (half.ndim - 1))
    return np.concatenate([(signs * upper)[::-1], half[:1], upper])


def angular_tables(layout: Layout, opening: Array) -> Iterator[tuple[Component, slice, Array]]:
    """For each run of parts, their harmonics [M, γ, part] in their own plane."""
    parts = layout.parts
    table = legendre_table(
        max(part.l2 for part in parts), max(part.component.sector.L for part in parts), opening
    )
    for component, run in layout.runs():
        values = [
            upper_half(in_plane(component.sector.L, part.l1, part.l2, table)) for part in parts[run]
        ]
        yield component, run, np.stack(values, axis=-1)


class Sampler:
    """The component of the pair `source` at points (ξ1, ξ2, γ) in the plane of the pair `target`.

    The points are sorted by the element that they fall in, so interpolation is matrix products.
    """

    def __init__(
        self, space: Space, layout: Layout, source: Order, target: Order, points: Sequence[Array]
    ) -> None:
        self._layout, self._signs = layout, image_signs(space.system, source, layout.parts)
        xi1, xi2, opening = np.broadcast_arrays(*points)
        self._shape, R = xi1.shape, rotation(space.system, target, source)
        # As complex numbers z + ix, for which the angle is the polar angle.
        first, second = R @ np.array([xi1.ravel(), (xi2 * np.exp(1j * opening)).ravel()])
        x, y = layout.x.locate(np.abs(first)), layout.y.locate(np.abs(second))
        inside = np.flatnonzero((x < len(layout.x.widths)) & (y < len(layout.y.widths)))
        cells = x[inside] * len(layout.y.widths) + y[inside]
        by_cell = np.argsort(cells.astype(np.int32), kind="stable")
        kept, cells = inside[by_cell], cells[by_cell]
        self._first, self._second = first[kept], second[kept]
        self._places = np.full(xi1.size, len(kept))  # a column of zeros, for the points outside
        self._places[kept] = np.arange(len(kept))
        self._x = layout.x.shapes(np.abs(self._first), x[kept])
        self._y = layout.y.shapes(np.abs(self._second), y[kept])
        starts = np.flatnonzero(np.diff(cells, prepend=-1, append=-1)).tolist()
        self._chunks = [
            (divmod(int(cells[start]), len(layout.y.widths)), slice(n, min(n + _CHUNK, stop)))
            for start, stop in itertools.pairwise(starts)
            for n in range(start, stop, _CHUNK)
        ]
        own = components(space, source)
        self._spins = recoupled(space, target, source)[:, [own.index(c) for c, _ in layout.runs()]]
        self._width = 1 + max(sector.L for sector in space.sectors)

    @cached_property
    def _harmonics(self) -> list[tuple[slice, Array]]:
        """For each run of parts: their harmonics over ξ1 ξ2, as [M, part, point]."""
        parts, known = self._layout.parts, dict[object, Array]()
        opening = np.angle(self._second * self._first.conj())
        table = legendre_table(max(part.l2 for part in parts), self._width - 1, np.abs(opening))
        table[1::2] *= np.where(opening < 0, -1, 1)
        table /= np.maximum(np.abs(self._first * self._second), 1e-300)
        turns, found = dict[int, Array](), []
        for component, run in self._layout.runs():
            L = component.sector.L
            if L and L not in turns:
                turns[L] = upper_half(small_d(L, np.angle(self._first)))
            key = (L, *((part.l1, part.l2) for part in parts[run]))
            if key not in known:
                planar = [in_plane(L, part.l1, part.l2, table) for part in parts[run]]
                turned = [np.einsum("mnp,np->mp", turns[L], p) if L else p for p in planar]
                known[key] = np.stack(turned, axis=1)
            found.append((run, known[key]))
        return found

    def __call__(self, values: Array) -> Array:
        """As [component of the target, M, *shape of the points]."""
        x, y = self._layout.x, self._layout.y
        harmonics, values = self._harmonics, values * self._signs[:, None, None]
        cells = values[:, x.members][..., y.members].transpose(1, 3, 0, 2, 4)
        cells, nodes = np.ascontiguousarray(cells), x.degree + 1
        out = np.zeros((len(harmonics), self._width, len(self._first) + 1))
        for cell, span in self._chunks:
            in_x, in_y = self._x[:, span], self._y[:, span]
            if len(values) <= nodes:  # whichever makes the smaller array on the way
                halfway = (cells[cell].reshape(-1, nodes) @ in_y).reshape(len(values), nodes, -1)
                sampled = np.einsum("aip,ip->ap", halfway, in_x)
            else:
                products = (in_x[:, None] * in_y).reshape(nodes**2, -1)
                sampled = cells[cell].reshape(len(values), -1) @ products
            for row, (run, table) in zip(out, harmonics, strict=True):
                np.einsum("map,ap->mp", table[..., span], sampled[run], out=row[: len(table), span])
        return np.tensordot(self._spins, out.take(self._places, axis=2), 1).reshape(
            len(self._spins), self._width, *self._shape
        )
