"""A pair operator that changes the parity, such as f(r) σ1·n. It is a factor of other forces."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.frame import PairStates
from threebody.potentials.force import Force, operator_table

from .sampling import sampled
from .term import Support


class _Side(NamedTuple):
    """The blocks of one l2 and one parity."""

    blocks: list[tuple[slice, Array, slice]]  # the rows, the table in θ, and the place on the grid
    recoupling: Array  # [channel, component], for all of them
    first_channels: dict[int, int]


def _side(states: PairStates, blocks: list[int], tables: list[Array]) -> _Side:
    shapes = np.cumsum([(0, 0), *(states.channels[n].matrix.shape for n in blocks)], axis=0)
    recoupling, found = np.zeros(shapes[-1]), []
    for n, start, end in zip(blocks, shapes, shapes[1:], strict=False):
        recoupling[start[0] : end[0], start[1] : end[1]] = states.channels[n].matrix
        found.append((states.orbital_blocks[n].rows, tables[n], slice(start[1], end[1])))
    return _Side(found, recoupling, dict(zip(blocks, shapes[:, 0], strict=False)))


class OddPairOperator:
    """On arrays [row of states of both parities, ρ]. It leads from one parity to the other."""

    def __init__(self, support: Support, states: PairStates, force: Force) -> None:
        points, (elements, groups) = support.theta_points, states.links
        reach = support.rho / math.sqrt(states.mass)
        self._radial = sampled([force], reach, points, support.strict)
        strengths, tables = operator_table([force], elements), states.tables(points)
        own = [(block.l1 + block.l2 - states.k_top) % 2 == 0 for block in states.orbital_blocks]
        self._size = states.size
        self._groups: list[tuple[_Side, _Side, Array]] = []
        for group in groups:
            if not (links := [(out, source, n) for out, source, n in group if own[source[0]]]):
                continue
            other = _side(states, sorted({block for (block, _), _, _ in links}), tables)
            first = _side(states, sorted({block for _, (block, _), _ in links}), tables)
            matrix = np.zeros((len(strengths), len(other.recoupling), len(first.recoupling)))
            for (a, target), (b, source), n in links:
                row, column = other.first_channels[a] + target, first.first_channels[b] + source
                matrix[:, row, column] = strengths[:, n]
            self._groups.append((first, other, other.recoupling.T @ matrix @ first.recoupling))

    def __call__(self, values: Array, back: bool) -> Array:
        """From the parity of the basis, whose rows come first, or `back` to it."""
        columns = values.shape[1]
        out = np.zeros((self._size, columns))
        for first, other, matrices in self._groups:
            source, target = (other, first) if back else (first, other)
            before = np.empty((source.recoupling.shape[1], self._radial.shape[1], columns))
            for rows, table, place in source.blocks:
                np.matmul(table.T, values[rows].reshape(-1, len(table), columns), before[place])
            # The radial functions multiply on the side that has fewer components.
            parts = [
                np.tensordot(M.T, before, 1) * f if back else np.tensordot(M, before * f, 1)
                for M, f in zip(matrices, self._radial, strict=True)
            ]
            after = sum(parts[1:], parts[0])
            for rows, table, place in target.blocks:
                np.matmul(table, after[place], out[rows].reshape(-1, len(table), columns))
        return out
