"""The channels of one pair's component, sorted into sets that its force couples."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import checkpoint
from threebody.model.channels import (
    Channel,
    Channels,
    Component,
    channels_of,
    components_with,
    third_waves,
)
from threebody.model.system import Space
from threebody.model.waves import elements_between
from threebody.numerics.elements import ElementGrid
from threebody.potentials.force import operator_table
from threebody.potentials.kernel import Element, each_of

from .forces import Pair
from .kernels import Nonlocal

_ZERO = 1e-12  # a smaller recoupling coefficient or operator is rounding


class Part(NamedTuple):
    """[Y_l1 Y_l2]_L times a state of the spins. l1 is the pair's, l2 the third particle's."""

    component: Component
    l1: int
    l2: int


class CoupledSet(NamedTuple):
    l2: int
    labels: list[Channel]  # the main one of each combination that the space allows
    strengths: Array  # [term, channel, channel]
    rows: slice  # among all channels
    kernels: list[tuple[Nonlocal, Element, Array]]  # each with its strengths [channel, channel]

    @property
    def l1(self) -> tuple[int, ...]:
        return tuple(label.wave.l for label in self.labels)

    @property
    def key(self) -> Hashable:
        """Equal for sets in which the pair moves alike."""
        matrices = [self.strengths, *(x for _, _, x in self.kernels)]
        return (
            self.l1,
            *(x[:2] for x in self.kernels),
            *((np.round(x, 12) + 0.0).tobytes() for x in matrices),
        )

    def nonlocal_matrices(self, grid: ElementGrid, root: float) -> dict[str, Array]:
        """By name, as [free node, channel, free node, channel] in the orthonormal basis of a grid
        in ξ."""
        size, found = len(grid.free_nodes), dict[str, Array]()
        for force, element, strengths in self.kernels:
            V = force.matrices(tuple(grid.edges / root), grid.degree)(element)[:size, :size]
            V = np.pad(V, (0, size - len(V)))[:, None, :, None] * strengths[:, None]
            found[force.name] = found.get(force.name, 0) + V
        return found


class PairChannels(NamedTuple):
    parts: list[Part]
    sets: list[CoupledSet]
    matrix: Array  # [channel, part], with orthonormal rows


def _operators(
    space: Space, pair: Pair, labels: list[Channel]
) -> tuple[Array, list[tuple[Nonlocal, Element, Array]]]:
    """The local ones as [term, channel, channel], and each element of the nonlocal ones."""
    checkpoint()
    alike = defaultdict(list)
    for n, channel in enumerate(labels):
        alike[channel.conserved].append(n)
    links = [link for members in alike.values() for link in itertools.product(members, repeat=2)]
    waves = [(labels[a].wave, labels[b].wave) for a, b in links]
    elements = elements_between(space.system.spins(pair.order), waves)
    operators = np.zeros((len(pair.survey.names), len(labels), len(labels)))
    operators[:, *np.transpose(links)] = operator_table(pair.survey.forces, elements)
    kernels: dict[tuple[Nonlocal, Element], Array] = defaultdict(
        lambda: np.zeros(operators.shape[1:])
    )
    for force in pair.nonlocal_forces:
        for link, element, strength in zip(
            links, each_of(elements), force.strengths(elements), strict=True
        ):
            if strength:
                kernels[force, element][link] = strength
    return operators, [(*key, strengths) for key, strengths in kernels.items()]


def _coupled(
    space: Space, pair: Pair, blocks: list[Channels]
) -> Iterator[tuple[CoupledSet, Array]]:
    """For the blocks of one l2: each set, without its l2 and rows, and its map from the parts.

    If L, S or T is fixed, only some combinations of the pair's own channels are left.
    """
    from scipy.linalg import block_diag
    from scipy.sparse.csgraph import connected_components

    labels = [label for block in blocks for label in block.labels]
    matrix = block_diag(*(block.matrix for block in blocks))
    (operators, kernels), allowed = _operators(space, pair, labels), matrix @ matrix.T
    joined = np.abs(allowed) + np.abs(operators).sum(0) + sum(np.abs(x) for _, _, x in kernels)
    l1 = np.array([label.wave.l for label in labels])
    count, groups = connected_components(joined > _ZERO)
    for group in range(count):
        columns = []
        for l in np.unique(l1[groups == group]):
            members = (groups == group) & (l1 == l)
            values, vectors = np.linalg.eigh(np.round(allowed[np.ix_(members, members)], 14))
            columns.append(np.eye(len(l1))[:, members] @ vectors[:, values > 0.5])
        if (basis := np.hstack(columns)).size:
            main = [labels[n] for n in np.abs(basis).argmax(0)]
            own = [
                (force, element, part)
                for force, element, x in kernels
                if np.abs(part := basis.T @ x @ basis).max() > _ZERO
            ]
            yield CoupledSet(0, main, basis.T @ operators @ basis, slice(0), own), basis.T @ matrix


def pair_channels(
    space: Space, pair: Pair, l_max: int, keep_idle: bool, j_max: float = math.inf
) -> PairChannels:
    """With l2 up to `l_max` and the pair's j up to `j_max`, both of which its force conserves.

    A component has nothing in a channel without force, unless a tail leads there: `keep_idle`.
    """
    blocks = [
        (l1, l2, found)
        for l2 in range(l_max + 1)
        for l1 in third_waves(space, l2)
        if l1 <= j_max + sum(space.system.spins(pair.order)[:2])
        if (found := components_with(space, pair.order, l1, l2))
    ]
    parts = [Part(component, l1, l2) for l1, l2, found in blocks for component in found]
    by_l2 = defaultdict[int, list[Channels]](list)
    for (_, l2, _), block in zip(blocks, channels_of(space, pair.order, blocks), strict=True):
        by_l2[l2].append(block)
    sets, rows, first = [], list[Array](), 0
    for l2, channels in by_l2.items():
        width = sum(block.matrix.shape[1] for block in channels)
        for each, matrix in _coupled(space, pair, channels):
            acts = each.kernels or np.abs(each.strengths).max(initial=0) > _ZERO
            if (keep_idle or acts) and min(label.wave.j for label in each.labels) <= j_max:
                sets.append(each._replace(l2=l2, rows=slice(len(rows), len(rows) + len(matrix))))
                rows += list(np.pad(matrix, [(0, 0), (first, len(parts) - first - width)]))
        first += width
    matrix = np.reshape(rows, (len(rows), len(parts)))
    used = sorted(
        np.flatnonzero((np.abs(matrix) > _ZERO).any(0)), key=lambda n: str(parts[n].component)
    )
    return PairChannels([parts[n] for n in used], sets, matrix[:, used])
