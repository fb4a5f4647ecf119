"""The channels of one pair's component, sorted into sets that its force couples."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.model.channels import Channels, Component, channels_of
from threebody.model.system import Space
from threebody.model.waves import Wave, elements_between
from threebody.potentials.force import operator_table
from threebody.symmetry.spin_isospin import Order, internal_states

from .forces import Pair

_ZERO = 1e-12


class Part(NamedTuple):
    """[Y_l1 Y_l2]_L times a state of the spins. l1 is the pair's, l2 the third particle's."""

    component: Component
    l1: int
    l2: int


class CoupledSet(NamedTuple):
    l2: int
    l1: tuple[int, ...]
    labels: list[tuple[Wave, float]]  # the main wave and Λ of each channel
    strengths: Array  # [term, channel, channel]
    rows: slice  # among all channels


class PairChannels(NamedTuple):
    parts: list[Part]
    sets: list[CoupledSet]
    matrix: Array  # [channel, part], with orthonormal rows


def _blocks(space: Space, order: Order, l2: int) -> Iterator[tuple[int, int, list[Component]]]:
    system, L_max = space.system, max(sector.L for sector in space.sectors)
    for l1 in range(max(l2 - L_max, 0), l2 + L_max + 1):
        components = [
            Component(sector, s, t)
            for sector in space.sectors
            if (l1 + l2) % 2 == space.odd and abs(l1 - l2) <= sector.L <= l1 + l2
            for s, t in internal_states(system.spins(order), sector.S, sector.T)
            if system.allows(order, l1, s, t)
        ]
        if components:
            yield l1, l2, components


def _operators(space: Space, pair: Pair, labels: list[tuple[Wave, float]]) -> Array:
    """As [term, channel, channel]."""
    links = [
        (a, b)
        for (a, (out, first)), (b, (wave, second)) in itertools.product(enumerate(labels), repeat=2)
        if first == second and out[2:] == wave[2:]
    ]
    elements = elements_between(
        space.system.spins(pair.order), [(labels[a][0], labels[b][0]) for a, b in links]
    )
    operators = np.zeros((len(pair.names), len(labels), len(labels)))
    operators[:, *np.transpose(links)] = operator_table(pair.survey.forces, elements)
    return operators


def _coupled(
    space: Space, pair: Pair, blocks: list[Channels]
) -> Iterator[tuple[Array, Array, Array]]:
    """For the blocks of one l2: the main label, strengths and map from the parts, of each set.

    If L, S or T is fixed, only some combinations of the pair's own channels are left.
    """
    from scipy.linalg import block_diag
    from scipy.sparse.csgraph import connected_components

    labels = [label for block in blocks for label in block.labels]
    matrix = block_diag(*(block.matrix for block in blocks))
    operators, allowed = _operators(space, pair, labels), matrix @ matrix.T
    l1 = np.array([wave.l for wave, _ in labels])
    count, groups = connected_components(np.abs(allowed) + np.abs(operators).sum(0) > _ZERO)
    for group in range(count):
        columns = []
        for l in np.unique(l1[groups == group]):
            members = (groups == group) & (l1 == l)
            values, vectors = np.linalg.eigh(np.round(allowed[np.ix_(members, members)], 14))
            columns.append(np.eye(len(l1))[:, members] @ vectors[:, values > 0.5])
        if (basis := np.hstack(columns)).size:
            yield np.abs(basis).argmax(0), basis.T @ operators @ basis, basis.T @ matrix


def pair_channels(space: Space, pair: Pair, l_max: int, keep_idle: bool) -> PairChannels:
    """With l2 up to `l_max`, which the pair's force conserves.

    A component has nothing in a channel without force, unless a tail leads there: `keep_idle`.
    """
    blocks = [block for l2 in range(l_max + 1) for block in _blocks(space, pair.order, l2)]
    parts = [Part(component, l1, l2) for l1, l2, found in blocks for component in found]
    own = zip(blocks, channels_of(space, pair.order, blocks), strict=True)
    sets, rows, first = [], list[Array](), 0
    for l2, members in itertools.groupby(own, lambda member: member[0][1]):
        channels = [member[1] for member in members]
        labels = [label for block in channels for label in block.labels]
        width = sum(block.matrix.shape[1] for block in channels)
        for main, strengths, matrix in _coupled(space, pair, channels):
            if keep_idle or np.abs(strengths).max(initial=0) > _ZERO:
                found, span = [labels[n] for n in main], slice(len(rows), len(rows) + len(main))
                sets.append(CoupledSet(l2, tuple(w.l for w, _ in found), found, strengths, span))
                rows += list(np.pad(matrix, [(0, 0), (first, len(parts) - first - width)]))
        first += width
    matrix = np.reshape(rows, (len(rows), len(parts)))
    used = sorted(
        np.flatnonzero((np.abs(matrix) > _ZERO).any(0)), key=lambda n: str(parts[n].component)
    )
    return PairChannels([parts[n] for n in used], sets, matrix[:, used])
