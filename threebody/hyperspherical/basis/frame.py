"""A basis as one pair sees it: the map R from the basis to that pair's own channels.

R is the brackets and the recoupling of spins, one K at a time. Its rows stand in orbital blocks,
one for each (l1, l2). Within a block they run over the components (L, S, T, s, t), and over K
within each. A small matrix then takes the components to the channels in which a pair force is
nearly diagonal: |((l1 s) j, l2) Λ, s3; J⟩ |t tz⟩.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from threebody import brackets
from threebody.brackets.indexing import channel_arrays
from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.common.threads import in_threads
from threebody.model.channels import Channels, Component, channels_of
from threebody.model.kinematics import FIRST, angle, reduced_masses
from threebody.model.system import Sector, Space, System
from threebody.model.waves import Wave, elements_between
from threebody.numerics.polynomials import hyperangular
from threebody.numerics.quadrature import gauss_legendre
from threebody.numerics.single import is_single, to_single
from threebody.potentials.elements import Elements
from threebody.symmetry.bipolar import in_plane, legendre_table
from threebody.symmetry.spin_isospin import Order, internal_states, recoupling

from .batches import batches
from .hyperangular import Basis, Block, allowed, expansion

_BATCH = 12_000  # blocks × points that share one loop over K: more would leave the cache

Channel = tuple[int, int]  # an orbital block, and a channel in it


class OrbitalBlock(NamedTuple):
    l1: int
    l2: int
    depth: int  # how many K
    rows: slice
    components: list[Component]


class Links(NamedTuple):
    """The channels that a pair force can join."""

    elements: Elements
    groups: list[list[tuple[Channel, Channel, int]]]  # for each l2: out, in, and which element


class Selection(NamedTuple):
    """Some channels of one orbital block."""

    block: int
    rows: slice
    recoupling: Array  # [channel, component]
    place: slice  # among all that were selected


@cached
def _block_map(system: System, order: Order, K: int, sector: Sector) -> Array:
    states = expansion(system, K, sector)
    if order != FIRST:
        states = recoupling(system.spins(), sector.S, sector.T, order) @ states
        states = np.tensordot(brackets.matrix(K, sector.L, angle(system.masses, order)), states, 1)
    return np.asarray(states[allowed(system, order, K, sector)])


@lru_cache(8)
def _known_channels(
    space: Space, order: Order
) -> dict[tuple[int, int, tuple[Component, ...]], Channels]:
    """A place for those of each block: a larger K_max begins with the same blocks."""
    return {}


def theta_grid(points: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [0, π/2]."""
    nodes, weights = gauss_legendre(points)
    return nodes * math.pi / 2, weights * math.pi / 2


class PairStates:
    """The states |K l1 l2 L; s S; t T⟩ of a pair's Jacobi set that respect its statistics.

    With `both_parities` they are followed by all states of the other parity, whatever their
    statistics, up to one more in K.
    """

    def __init__(
        self,
        space: Space,
        k_top: int,
        order: Order,
        sectors: tuple[Sector, ...],
        both_parities: bool = False,
    ) -> None:
        self.space, self.k_top, self.order, self.sectors = space, k_top, order, sectors
        self.system, self.both_parities = space.system, both_parities
        self.mass, self.outer_mass = reduced_masses(self.system.masses, order)
        self._tables: dict[int, list[Array]] = {}
        self._lowest_rows: dict[tuple[int, Sector], Array] = {}
        self.orbital_blocks: list[OrbitalBlock] = []
        self.size = 0
        self._add(k_top, sectors, statistics=True)
        if both_parities:
            other = replace(space, odd=not space.odd, L=None, S=None)
            self._add(k_top + 1, other.sectors, statistics=False)

    def _add(self, k_top: int, sectors: tuple[Sector, ...], statistics: bool) -> None:
        system, order, self._last = self.system, self.order, (k_top, sectors)
        members: dict[tuple[int, int], list[tuple[Component, int, int]]] = defaultdict(list)
        for sector in sectors:
            mask = allowed(system, order, k_top, sector) | (not statistics)
            channels = brackets.channels(k_top, sector.L)
            internal = internal_states(system.spins(order), sector.S, sector.T)
            parts = [Component(sector, s, t) for s, t in internal]
            self._lowest_rows[k_top % 2, sector] = np.full(mask.shape, -1)
            for c, i in np.argwhere(mask).tolist():
                members[channels[c][::-1]].append((parts[i], c, i))
        for (l2, l1), found in sorted(members.items()):
            depth = (k_top - l1 - l2) // 2 + 1
            for n, (component, c, i) in enumerate(found):
                self._lowest_rows[k_top % 2, component.sector][c, i] = self.size + n * depth
            rows = slice(self.size, self.size + depth * len(found))
            components = [component for component, _, _ in found]
            self.orbital_blocks.append(OrbitalBlock(l1, l2, depth, rows, components))
            self.size = rows.stop

    def rows(self, K: int, sector: Sector) -> Array:
        """Where the allowed [channel, internal state] of a block stand."""
        l1, l2 = channel_arrays(K, sector.L)
        lowest = self._lowest_rows[K % 2, sector][: len(l1)]
        return np.asarray((lowest + (K - l1 - l2)[:, None] // 2)[lowest >= 0])

    @cached_property
    def block_rows(self) -> list[tuple[int, Sector, Array]]:
        """The `rows` of every block; with `both_parities`, of those of the other parity."""
        k_top, sectors = self._last
        every = range(k_top, -1, -2)
        found = [(K, sector, self.rows(K, sector)) for K in every for sector in sectors]
        return [block for block in found if len(block[2])]

    def functions(self, theta: Array) -> list[Array]:
        """f_{K l1 l2}(θ) as [K, point], for each block."""

        def of(part: slice) -> list[Array]:
            blocks = self.orbital_blocks[part]
            l1, l2, depth = np.array([(b.l1, b.l2, b.depth) for b in blocks]).T[:, :, None]
            values = hyperangular(int(depth.max()), l1, l2, theta)
            return [values[: block.depth, n].copy() for n, block in enumerate(blocks)]

        parts = batches(len(self.orbital_blocks), len(theta), _BATCH)
        return [*itertools.chain(*in_threads(of, parts))]

    def in_plane(self, opening: Array) -> Iterator[tuple[int, Component, slice, Array]]:
        """Each component of each block, with its rows and its bipolar harmonic at these angles."""
        l_max = max(block.l2 for block in self.orbital_blocks)
        table = legendre_table(l_max, max(sector.L for sector in self.sectors), opening)
        for n, (l1, l2, depth, rows, components) in enumerate(self.orbital_blocks):
            for start, part in zip(range(rows.start, rows.stop, depth), components, strict=True):
                yield (
                    n,
                    part,
                    slice(start, start + depth),
                    in_plane(part.sector.L, l1, l2, table),
                )

    def tables(self, points: int) -> list[Array]:
        """The `functions` on `theta_grid(points)`, with the root of the measure folded in."""
        if (tables := self._tables.get(points)) is None:
            theta, weights = theta_grid(points)
            root, tables = np.sqrt(weights) * np.sin(theta) * np.cos(theta), self.functions(theta)
            for table in tables:
                table *= root
            self._tables = {**dict(list(self._tables.items())[-1:]), points: tables}
        return tables

    @cached_property
    def channels(self) -> list[Channels]:
        """For each block."""
        blocks = [(block.l1, block.l2, tuple(block.components)) for block in self.orbital_blocks]
        known = _known_channels(self.space, self.order)
        if new := [block for block in blocks if block not in known]:
            known.update(zip(new, channels_of(self.space, self.order, new), strict=True))
        return [known[block] for block in blocks]

    @cached_property
    def links(self) -> Links:
        """Every two channels with equal l2, Λ, j and isospin.

        Among states of both parities, only those that differ in parity.
        """
        alike: dict[int, dict[object, list[tuple[Wave, Channel]]]] = defaultdict(dict)
        for n, block in enumerate(self.orbital_blocks):
            for c, (wave, link) in enumerate(self.channels[n].labels):
                conserved = link, wave.j, wave.t, wave.tz
                alike[block.l2].setdefault(conserved, []).append((wave, (n, c)))
        elements: dict[tuple[Wave, Wave], int] = {}
        groups = [
            [
                (target, source, elements.setdefault((out, wave), len(elements)))
                for members in sets.values()
                for (out, target), (wave, source) in itertools.product(members, repeat=2)
                if (out.l - wave.l) % 2 == self.both_parities
            ]
            for sets in alike.values()
        ]
        return Links(elements_between(self.system.spins(self.order), list(elements)), groups)

    def selected(self, channels: Iterable[Channel]) -> tuple[list[Selection], dict[Channel, int]]:
        """These channels block by block, and the place of each."""
        place = {channel: n for n, channel in enumerate(sorted(set(channels)))}
        found = []
        for n, members in itertools.groupby(place, lambda channel: channel[0]):
            own = [c for _, c in members]
            span = slice(place[n, own[0]], place[n, own[-1]] + 1)
            rows, recoupling = self.orbital_blocks[n].rows, self.channels[n].matrix[own]
            found.append(Selection(n, rows, recoupling, span))
        return found, place


class _Shell(NamedTuple):
    """The part of R that belongs to one K."""

    rows: Array
    maps: list[tuple[slice, slice, Array]]  # for each block: its states, its part of `rows`, and R


class Frame(PairStates):
    """`sectors` may be more than the basis has, to make room for intermediate states."""

    def __init__(self, basis: Basis, order: Order, sectors: tuple[Sector, ...]) -> None:
        super().__init__(basis.space, basis.k_top, order, sectors)
        self.basis = basis
        by_k = [list(found) for _, found in itertools.groupby(basis.blocks, lambda block: block.K)]
        self._shells = in_threads(self._shell, by_k[::-1])
        self._unreached = np.ones(self.size, dtype=bool)
        for shell in self._shells:
            self._unreached[shell.rows] = False

    def _shell(self, blocks: list[Block]) -> _Shell:
        places = [self.rows(K, sector) for K, sector, _ in blocks]
        ends = np.cumsum([len(part) for part in places]).tolist()
        maps = [
            (states, slice(end - len(part), end), _block_map(self.system, self.order, K, sector))
            for (K, sector, states), part, end in zip(blocks, places, ends, strict=True)
        ]
        return _Shell(np.concatenate(places), maps)

    @cached_property
    def _single_shells(self) -> list[_Shell]:
        return [
            _Shell(rows, [(states, part, to_single(matrix)) for states, part, matrix in maps])
            for rows, maps in self._shells
        ]

    @cached_property
    def with_opposite_parity(self) -> PairStates:
        return PairStates(self.space, self.k_top, self.order, self.sectors, both_parities=True)

    def to_pair(self, values: Array) -> Array:
        """R @ values."""
        out = np.empty((self.size, values.shape[1]), values.dtype)
        out[self._unreached] = 0
        row = np.dtype((np.void, out.itemsize * out.shape[1]))  # whole rows move twice as fast

        def carry(shell: _Shell) -> None:
            stacked = np.empty((len(shell.rows), values.shape[1]), values.dtype)
            for states, rows, matrix in shell.maps:
                matrix.dot(values[states], stacked[rows])
            out.view(row).put(shell.rows, stacked.view(row))

        in_threads(carry, self._single_shells if is_single(values) else self._shells)
        return out

    def from_pair(self, values: Array) -> Array:
        """Rᵀ @ values."""
        out = np.empty((len(self.basis), values.shape[1]), values.dtype)

        def carry(shell: _Shell) -> None:
            stacked = values.take(shell.rows, axis=0)
            for states, rows, matrix in shell.maps:
                matrix.T.dot(stacked[rows], out[states])

        in_threads(carry, self._single_shells if is_single(values) else self._shells)
        return out


class Frames:
    """A basis with its frames, each built when it is first needed."""

    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        self._frames: dict[tuple[Order, tuple[Sector, ...]], Frame] = {}
        self._groupings: dict[str, tuple[list[Any], Array]] = {}

    def grouping(self, by: str) -> tuple[list[Any], Array]:
        """The values of K, L, S, T or symmetry, and each harmonic's place among them."""
        if by not in self._groupings:
            if by == "symmetry":
                by_l1 = "symmetric", "antisymmetric"
                keys: Any = [x.symmetry or by_l1[(x.l1 or 0) % 2] for x in self.basis.labels]
            else:
                blocks = self.basis.blocks
                keys = [K if by == "K" else getattr(sector, by) for K, sector, _ in blocks]
                keys = np.repeat(keys, [b.states.stop - b.states.start for b in blocks])
            values, places = np.unique(keys, return_inverse=True)
            self._groupings[by] = values.tolist(), places
        return self._groupings[by]

    @cached_property
    def lowest(self) -> Frames:
        """Of the harmonics with the lowest K alone."""
        return Frames(Basis(self.basis.space, self.basis.blocks[0].K))

    def of(self, order: Order, sectors: tuple[Sector, ...] | None = None) -> Frame:
        key = order, sectors or self.basis.space.sectors
        if key not in self._frames:
            self._frames[key] = Frame(self.basis, *key)
        return self._frames[key]
