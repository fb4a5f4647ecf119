"""A pair force in the pair's own frame, where it is a small matrix at each point of (θ, ρ)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.frame import Frame
from threebody.potentials.force import Force, operator_table
from threebody.symmetry.spin_isospin import Order

from .links import Channel, links_of
from .sampling import sampled
from .term import Support, Term


def terms(support: Support, forces: Sequence[Force], order: Order) -> Iterator[Term]:
    frame = support.frames.of(order)
    yield Term(PairOperator(support, frame, forces, frame.system.pairs[order]), frame)


class _Step(NamedTuple):
    """The channels of one block in which the force acts."""

    rows: slice
    recoupling: Array
    table: Array
    place: slice


class _Group(NamedTuple):
    """The channels of one l2, numbered by their place on the grid."""

    steps: list[_Step]
    diagonal: list[Array | float]
    off_diagonal: list[tuple[int, int, Array]]  # out, in, and the force between them


def _on_grid(strengths: Array, radial: Array) -> list[Array | None]:
    """The force on the grid for each row of `strengths` [element, term]; None where it is zero.

    Elements with the same strengths share one array: a single one for Coulomb's law.
    """
    keys = [row.tobytes() for row in np.ascontiguousarray(strengths) + 0.0]  # which has no -0
    distinct = {keys[n]: n for n in np.flatnonzero(strengths.any(axis=1)).tolist()}
    grids = np.tensordot(strengths[list(distinct.values())], radial, 1)
    return list(map(dict(zip(distinct, grids, strict=True)).get, keys))


class PairOperator:
    """Overwrites arrays [row of the frame, ρ] with `weight` times the force on them.

    With a single ρ, it acts on any number of columns.
    """

    def __init__(
        self, support: Support, frame: Frame, forces: Sequence[Force], weight: float = 1.0
    ) -> None:
        # A step has no series that ends, so the grid must hold a whole product of harmonics.
        self._points = support.theta_points * (2 if any(force.steps for force in forces) else 1)
        elements, groups = links_of(frame)
        radial = sampled(forces, support.rho / math.sqrt(frame.mass), self._points, support.strict)
        grids = _on_grid(weight * operator_table(forces, elements).T, radial)

        self._idle = np.ones(frame.size, dtype=bool)
        self._groups: list[_Group] = []
        self._plain: list[tuple[slice, Array, Array]] = []  # rows, table and grid
        for group in groups:
            links = [
                (a, b, grid) for a, b, element in group if (grid := grids[element]) is not None
            ]
            self._add(frame, links)
        self._width = max((len(part) for group in self._groups for part in group[1:]), default=0)

    def _add(self, frame: Frame, links: list[tuple[Channel, Channel, Array]]) -> None:
        """Plan the work for one l2, given the force between its channels (out, in)."""
        tables = frame.tables(self._points)
        own = {out: grid for out, source, grid in links if out == source}
        coupled = {out[0] for out, source, _ in links if out != source}
        place: dict[Channel, int] = {}
        steps = []
        for n, members in itertools.groupby(sorted({link[0] for link in links}), itemgetter(0)):
            active, rows, matrix = (
                list(members),
                frame.orbital_blocks[n].rows,
                frame.channels[n].matrix,
            )
            self._idle[rows] = False
            uncoupled = n not in coupled and len(active) == len(matrix)
            # A force that is the same in all channels of a block needs no recoupling.
            if uncoupled and all(own[channel] is own[active[0]] for channel in active):
                self._plain.append((rows, tables[n], own[active[0]]))
                continue
            span = slice(len(place), len(place) + len(active))
            place.update(zip(active, range(span.start, span.stop), strict=True))
            steps.append(_Step(rows, matrix[[c for _, c in active]], tables[n], span))
        if steps:
            others = [(place[a], place[b], grid) for a, b, grid in links if a != b]
            self._groups.append(_Group(steps, [own.get(c, 0.0) for c in place], others))

    def __call__(self, values: Array) -> Array:
        columns = values.shape[1]
        values[self._idle] = 0
        for rows, table, grid in self._plain:
            block = values[rows].reshape(-1, len(table), columns)
            product = table.T @ block
            product *= grid
            np.matmul(table, product, block)
        # One l2 at a time keeps the grids in the processor's cache.
        on_grid, crossed = np.empty((2, self._width, self._points, columns))
        channels, spare = list(on_grid), list(crossed)
        for steps, diagonal, off_diagonal in self._groups:
            for rows, recoupling, table, place in steps:
                recoupled = recoupling.dot(values[rows].reshape(recoupling.shape[1], -1))
                np.matmul(table.T, recoupled.reshape(len(recoupling), -1, columns), on_grid[place])
            for (_, source, grid), term in zip(off_diagonal, spare, strict=False):
                np.multiply(grid, channels[source], term)
            for channel, factor in zip(channels, diagonal, strict=False):
                channel *= factor
            for (target, _, _), term in zip(off_diagonal, spare, strict=False):
                channels[target] += term
            for rows, recoupling, table, place in steps:
                recoupled = (table @ on_grid[place]).reshape(len(recoupling), -1)
                recoupling.T.dot(recoupled, values[rows].reshape(recoupling.shape[1], -1))
        return values
