"""Wave functions as sums of components, and the densities that observables are integrals of.

No one pair's grid resolves the other pairs where they touch. So space is shared out smoothly, and
each pair integrates the part in which it is the closest.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.threads import in_threads
from threebody.model.channels import components, in_laboratory
from threebody.model.kinematics import FIRST, ORDERS, other_orders, reduced_masses
from threebody.model.system import Space
from threebody.numerics.quadrature import panels
from threebody.symmetry.bipolar import coordinates
from threebody.symmetry.spin_isospin import Order

from .equations import Grids
from .grids import reaching
from .planes import (
    Layout,
    Sampler,
    Values,
    opening_angles,
    recoupled,
    rotation,
    whole_range,
)
from .tails import charge_projector, pair_length

_SHARPNESS = 6  # a pair's share of space falls with this power of its length
_NO_SHARE = 1e-9  # points with a smaller share are left out
_NARROW = 1.25  # the ratio of an element's ends, below which two points fewer are as exact
_POINTS_AT_A_TIME = 30_000  # more would be a little quicker, and take more memory
# Panels in γ over π/2, and their points. Another pair can touch only at the ends of the range.
_OPENING_EDGES, _OPENING_POINTS = np.array([0, 0.003, 0.015, 0.07, 0.3, 1]), 7
_OFFSETS, _OFFSET_POINTS = 3.0 ** np.arange(12), 5  # the same in y, around where a pair can touch
Points = tuple[Array, ...]  # ξ1, ξ2 and γ


class PairKind(NamedTuple):
    order: Order  # any of the three
    tz: float
    names: tuple[str, ...]


class Samples(NamedTuple):
    """Points that cover all space, with the probability of each."""

    rho: Array
    distances: dict[Order, Array]
    by_kind: dict[PairKind, Array]  # [state, point]
    spins: Array  # [state, component, component] of the first pair
    norms: Array  # by which the probabilities were divided


def _gauss(edges: Array, count: int) -> Array:
    """Nodes and weights. A narrow element needs fewer points."""
    rules = [
        panels(np.array([low, high]), count - 2 * int(high < _NARROW * low))
        for low, high in itertools.pairwise(edges)
    ]
    return np.concatenate(rules, axis=2)[:, 0]


def _in_parts(places: Array, points_each: int = 1) -> list[Array]:
    return np.array_split(places, 1 + len(places) * points_each // _POINTS_AT_A_TIME)


@dataclass(frozen=True, eq=False)
class WaveFunctions:
    """Of several states at one resolution."""

    space: Space
    grids: Grids
    layouts: Mapping[Order, Layout]
    values: Sequence[Values]
    cores: Mapping[Order, float]  # the ξ inside which a pair's force was capped

    @property
    def box(self) -> float:
        return max(
            float(grid.edges[-1]) for layout in self.layouts.values() for grid in layout.grids
        )

    @cached_property
    def kinds(self) -> list[PairKind]:
        system = self.space.system
        charges = [0.0] if system.isospin is None else [system.isospin - 0.5, system.isospin + 0.5]
        return [
            PairKind(order, tz, system.names(order, tz)[:2])
            for order in ORDERS.values()
            for tz in charges
            if abs(tz) <= 1
        ]

    def planar(self, target: Order, points: Points, states: Sequence[int]) -> Array:
        """As [state, component, M, point], not normalised."""

        def of(order: Order) -> Array | int:
            if (layout := self.layouts.get(self.space.system.representative(order))) is None:
                return 0
            sampler = Sampler(self.space, layout, order, target, points)
            return np.array([sampler(self.values[n][layout.order]) for n in states])

        return np.asarray(sum(in_threads(of, list(ORDERS.values()))))

    def _squares(self, target: Order, planar: Array, pair: Order, tz: float) -> Array:
        if self.space.system.isospin is not None:
            projector = charge_projector(self.space, target, pair, tz)
            planar = np.einsum("ab,nbmp->namp", projector, planar, optimize=True)
        return np.asarray(np.einsum("namp,namp->np", planar, planar))

    def cells(self, fineness: int = 1) -> Iterator[tuple[Order, Points, Array]]:
        """Flat points of each pair with their weights, a part at a time."""
        system = self.space.system
        l_max = max(part.l2 for layout in self.layouts.values() for part in layout.parts)
        # A pair's share of space goes on where its own component has ended.
        for order, number in system.pairs.items():
            degree = self.grids[order][0].degree
            (x, dx), (y, dy) = (
                _gauss(reaching(grid.edges, self.box / 2), fineness * (degree // 2 + 3))
                for grid in self.grids[order]
            )
            opening, weights = opening_angles(2 * fineness * (degree + 4 + l_max // 4))
            if system.isospin is not None or len(set(system.names(order, 0)[:2])) == 1:
                half = len(opening) // 2  # the exchange of the pair mirrors the rest
                opening, weights = opening[:half], 2 * weights[:half]
            xi1, xi2, gamma = (a.ravel() for a in np.meshgrid(x, y, opening, indexing="ij"))
            lengths = [
                pair_length(self.space, order, pair, (xi1, xi2, gamma)) for pair in ORDERS.values()
            ]
            share = 1 / sum((xi1 / length) ** _SHARPNESS for length in lengths)
            volume = number * share * np.einsum("i,j,k->ijk", dx * x**2, dy * y**2, weights).ravel()
            for part in _in_parts(np.flatnonzero(share > _NO_SHARE)):
                yield order, (xi1[part], xi2[part], gamma[part]), volume[part]

    def sampled(self, fineness: int = 1) -> Samples:
        space, system, states = self.space, self.space.system, range(len(self.values))
        rho, spins = [], 0
        distances: dict[Order, list[Array]] = {order: [] for order in ORDERS.values()}
        by_kind: dict[PairKind, list[Array]] = {kind: [] for kind in self.kinds}
        for order, points, volume in self.cells(fineness):
            planar = self.planar(order, points, states) * np.sqrt(volume)
            rho.append(np.hypot(*points[:2]))
            for pair, found in distances.items():
                root = math.sqrt(reduced_masses(system.masses, pair)[0])
                found.append(pair_length(space, order, pair, points) / root)
            for kind, found in by_kind.items():
                found.append(self._squares(order, planar, kind.order, kind.tz))
            flat, turn = planar.reshape(*planar.shape[:2], -1), recoupled(space, FIRST, order)
            spins += turn @ (flat @ flat.mT) @ turn.T
        norms = np.einsum("naa->n", spins)
        return Samples(
            np.concatenate(rho),
            {order: np.concatenate(found) for order, found in distances.items()},
            {kind: np.concatenate(found, 1) / norms[:, None] for kind, found in by_kind.items()},
            spins / norms[:, None, None],
            norms,
        )

    @cached_property
    def samples(self) -> Samples:
        return self.sampled()

    def between(self, names: Sequence[str] | None) -> list[PairKind]:
        return [kind for kind in self.kinds if names is None or sorted(kind.names) == sorted(names)]

    def pair_sum(self, n: int, f: Callable[[Array], Array], kinds: Sequence[PairKind]) -> float:
        samples = self.samples
        return sum(
            float(samples.by_kind[kind][n] @ f(samples.distances[kind.order])) for kind in kinds
        )

    def hyperradial(self, n: int, samples: Samples | None = None) -> tuple[Array, Array]:
        """Hyperradii, and their probabilities."""
        samples = samples or self.samples
        found = [samples.by_kind[kind][n] for kind in self.kinds if kind.order == FIRST]
        return samples.rho, np.sum(found, axis=0)

    def density(self, n: int, kinds: Sequence[PairKind], x: Array, y: Array) -> Array:
        """Summed over the kinds, in the pair's distance x and the third particle's y, both flat."""
        system, out = self.space.system, np.zeros(len(x))
        ends = math.pi / 2 * _OPENING_EDGES
        opening, weights = map(np.ravel, panels(np.union1d(ends, math.pi - ends), _OPENING_POINTS))
        alike = itertools.groupby(sorted((system.representative(k.order), k.tz) for k in kinds))
        for (order, tz), members in alike:
            first, second = np.sqrt(reduced_masses(system.masses, order))
            share = len(list(members)) * first * second / self.samples.norms[n]
            least = 1e-7 * self.grids[order][0].edges[1]
            for part in _in_parts(np.arange(len(x)), len(opening)):
                xi1, xi2 = np.maximum([first * x[part], second * y[part]], least)
                points = np.broadcast_arrays(xi1[:, None], xi2[:, None], opening)
                planar = self.planar(order, tuple(a.ravel() for a in points), [n])
                squares = self._squares(order, planar, order, tz).reshape(-1, len(opening))
                out[part] += share * (xi1 * xi2) ** 2 * (squares @ (weights * np.sin(opening)))
        return out

    def pair_distribution(self, n: int, kinds: Sequence[PairKind], r: float) -> float:
        """The `density` integrated over y, with edges crowded where another pair can touch."""
        system, total = self.space.system, 0.0
        for order in dict.fromkeys(system.representative(kind.order) for kind in kinds):
            first, second = np.sqrt(reduced_masses(system.masses, order))
            edges, xi = self.grids[order][1].edges, first * r
            rows = (rotation(system, order, pair)[0] for pair in other_orders(order))
            for line in {round(abs(a / b), 9) * xi for a, b in rows if abs(b) > 1e-9}:
                offsets = edges[1] * _OFFSETS
                offsets = offsets[offsets < 0.5 * line]
                edges = np.union1d(edges, [line, *(line + offsets), *(line - offsets)])
            y, weights = (a.ravel() / second for a in panels(edges, _OFFSET_POINTS))
            own = [kind for kind in kinds if system.representative(kind.order) == order]
            total += self.density(n, own, np.full(len(y), r), y) @ weights
        return float(total)

    def in_space(self, n: int, M: float, xi1: Array, xi2: Array) -> Array:
        """As `in_laboratory`, at Jacobi vectors [point, xyz] of the first pair."""
        rho, theta, opening, euler = coordinates(xi1, xi2)
        least = 1e-9 * self.grids[FIRST][0].edges[1]
        lengths = (np.maximum(rho * f(theta), least) for f in (np.sin, np.cos))
        (planar,) = self.planar(FIRST, (*lengths, np.maximum(opening, 1e-9)), [n])
        found = {
            component: whole_range(half, component.sector.L, self.space.odd)
            for component, half in zip(components(self.space, FIRST), planar, strict=True)
        }
        return np.asarray(
            in_laboratory(self.space, M, found, euler) / math.sqrt(self.samples.norms[n])
        )
