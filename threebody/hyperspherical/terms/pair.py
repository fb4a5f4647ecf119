"""A pair force in the pair's own frame, where it is a small matrix at each point of (θ, ρ)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.threads import in_threads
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


class _Coupled(NamedTuple):
    """The channels of one l2, numbered by their place on the grid."""

    steps: list[_Step]
    diagonal: list[Array | float]
    off_diagonal: list[tuple[int, int, Array]]  # out, in, and the force between them

    def act(self, values: Array) -> None:
        # One l2 at a time keeps the grids in the processor's cache.
        steps, diagonal, off_diagonal = self
        columns = values.shape[1]
        on_grid = np.empty((len(diagonal), steps[0].table.shape[1], columns))
        blocks = [values[step.rows].reshape(step.recoupling.shape[1], -1) for step in steps]
        for (_, recoupling, table, place), block in zip(steps, blocks, strict=True):
            recoupled = recoupling.dot(block).reshape(len(recoupling), -1, columns)
            np.matmul(table.T, recoupled, on_grid[place])
        channels = list(on_grid)
        crossed = [(target, grid * channels[source]) for target, source, grid in off_diagonal]
        for channel, factor in zip(channels, diagonal, strict=True):
            channel *= factor
        for target, term in crossed:
            channels[target] += term
        for (_, recoupling, table, place), block in zip(steps, blocks, strict=True):
            recoupling.T.dot((table @ on_grid[place]).reshape(len(recoupling), -1), block)


class _Plain(NamedTuple):
    """A block whose channels all feel the same force, and so need no recoupling."""

    rows: slice
    table: Array
    grid: Array

    def act(self, values: Array) -> None:
        block = values[self.rows].reshape(-1, len(self.table), values.shape[1])
        product = self.table.T @ block
        product *= self.grid
        np.matmul(self.table, product, block)


class _Separated(NamedTuple):
    """As `_Plain`, for a power of r: one matrix between the K, times a function of ρ."""

    rows: slice
    matrix: Array
    radial: Array

    def act(self, values: Array) -> None:
        block = values[self.rows].reshape(-1, len(self.matrix), values.shape[1])
        np.multiply(self.matrix @ block, self.radial, block)


def _factors(grid: Array) -> tuple[Array, Array] | None:
    """Functions of θ and of ρ whose product is the grid to rounding, if there are any."""
    if grid.shape[1] == 1 or not (np.isfinite(grid).all() and grid.all()):
        return None
    angular, radial = grid[:, 0], grid[0] / grid[0, 0]
    exact = (np.abs(np.outer(angular, radial) - grid) <= 1e-14 * np.abs(grid)).all()
    return (angular, radial) if exact else None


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
        self._parts: list[_Coupled | _Plain | _Separated] = []
        self._factors: dict[int, tuple[Array, Array] | None] = {}
        tables, reached = frame.tables(self._points), frame.reached(self._points)
        for group in groups:
            links = [
                (a, b, grid) for a, b, element in group if (grid := grids[element]) is not None
            ]
            if blocks := {out[0] for out, _, _ in links}:
                starts, ends = zip(*(reached[n] for n in blocks), strict=True)
                self._add(frame, tables, slice(min(starts), max(ends)), links)

    def _add(
        self,
        frame: Frame,
        tables: list[Array],
        theta: slice,
        links: list[tuple[Channel, Channel, Array]],
    ) -> None:
        """Plan the work for one l2, given its points and the force between channels (out, in)."""
        own = {out: grid for out, source, grid in links if out == source}
        coupled = {out[0] for out, source, _ in links if out != source}
        place: dict[Channel, int] = {}
        steps = []
        for n, members in itertools.groupby(sorted({link[0] for link in links}), itemgetter(0)):
            active, rows = list(members), frame.orbital_blocks[n].rows
            matrix, table = frame.channels[n].matrix, tables[n][:, theta]
            self._idle[rows] = False
            uncoupled = n not in coupled and len(active) == len(matrix)
            if uncoupled and all(own[channel] is own[active[0]] for channel in active):
                self._parts.append(self._uncoupled(rows, table, own[active[0]], theta))
                continue
            span = slice(len(place), len(place) + len(active))
            place.update(zip(active, range(span.start, span.stop), strict=True))
            steps.append(_Step(rows, matrix[[c for _, c in active]], table, span))
        if steps:
            diagonal = [own[c][theta] if c in own else 0.0 for c in place]
            others = [(place[a], place[b], grid[theta]) for a, b, grid in links if a != b]
            self._parts.append(_Coupled(steps, diagonal, others))

    def _uncoupled(
        self, rows: slice, table: Array, grid: Array, theta: slice
    ) -> _Plain | _Separated:
        if id(grid) not in self._factors:
            self._factors[id(grid)] = _factors(grid)
        if (factors := self._factors[id(grid)]) is None:
            return _Plain(rows, table, grid[theta])
        return _Separated(rows, table * factors[0][theta] @ table.T, factors[1])

    def __call__(self, values: Array) -> Array:
        values[self._idle] = 0
        in_threads(lambda part: part.act(values), self._parts)
        return values
