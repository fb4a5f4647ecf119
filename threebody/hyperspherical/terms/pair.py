"""A pair force in the pair's own frame, where it is a small matrix at each point of (θ, ρ)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.threads import in_threads
from threebody.hyperspherical.basis.frame import Frame
from threebody.numerics.products import tall_times
from threebody.numerics.single import is_single, to_single
from threebody.potentials.force import Force, operator_table
from threebody.symmetry.spin_isospin import Order

from .links import Channel, links_of
from .sampling import sampled
from .term import Support, Term


def terms(support: Support, forces: Sequence[Force], order: Order) -> Iterator[Term]:
    frame = support.frames.of(order)
    yield Term(PairOperator(support, frame, forces, frame.system.pairs[order]), frame, single=True)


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
        on_grid = np.empty((len(diagonal), steps[0].table.shape[1], columns), values.dtype)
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
    rounding = 40 * np.finfo(grid.dtype).eps * np.abs(grid)
    exact = (np.abs(np.outer(angular, radial) - grid) <= rounding).all()
    return (angular, radial) if exact else None


def _on_grid(strengths: Array, radial: Array) -> list[Array | None]:
    """The force on the grid for each row of `strengths` [element, term]; None where it is zero.

    Elements with the same strengths share one array: a single one for Coulomb's law.
    """
    keys = [row.tobytes() for row in np.ascontiguousarray(strengths) + 0.0]  # which has no -0
    distinct = {keys[n]: n for n in np.flatnonzero(strengths.any(axis=1)).tolist()}
    rows = strengths[list(distinct.values())].astype(radial.dtype)
    flat = tall_times(rows, radial.reshape(len(radial), math.prod(radial.shape[1:])))
    grids = flat.reshape(len(rows), *radial.shape[1:])
    return list(map(dict(zip(distinct, grids, strict=True)).get, keys))


class _Plan:
    """The work of a product, in the precision of `radial`, as parts that share no row."""

    def __init__(self, frame: Frame, strengths: Array, radial: Array) -> None:
        points, self._frame, self._dtype = radial.shape[1], frame, radial.dtype
        grids, reached = _on_grid(strengths, radial), frame.reached(points)
        self._tables = frame.tables(points)
        self._factors: dict[int, tuple[Array, Array] | None] = {}
        self.idle = np.ones(frame.size, dtype=bool)
        self.parts: list[_Coupled | _Plain | _Separated] = []
        for group in links_of(frame).groups:
            links = [
                (a, b, grid) for a, b, element in group if (grid := grids[element]) is not None
            ]
            if blocks := {out[0] for out, _, _ in links}:
                starts, ends = zip(*(reached[n] for n in blocks), strict=True)
                self._add(slice(min(starts), max(ends)), links)

    def _add(self, theta: slice, links: list[tuple[Channel, Channel, Array]]) -> None:
        """For one l2, given its points and the force between its channels (out, in)."""
        own = {out: grid for out, source, grid in links if out == source}
        coupled = {out[0] for out, source, _ in links if out != source}
        place: dict[Channel, int] = {}
        steps = []
        for n, members in itertools.groupby(sorted({link[0] for link in links}), itemgetter(0)):
            active, rows = list(members), self._frame.orbital_blocks[n].rows
            matrix, table = self._frame.channels[n].matrix, self._tables[n][:, theta]
            table = to_single(table) if self._dtype == np.float32 else table
            self.idle[rows] = False
            uncoupled = n not in coupled and len(active) == len(matrix)
            if uncoupled and all(own[channel] is own[active[0]] for channel in active):
                self.parts.append(self._uncoupled(rows, table, own[active[0]], theta))
                continue
            span = slice(len(place), len(place) + len(active))
            place.update(zip(active, range(span.start, span.stop), strict=True))
            recoupling = matrix[[c for _, c in active]].astype(self._dtype, copy=False)
            steps.append(_Step(rows, recoupling, table, span))
        if steps:
            diagonal = [own[c][theta] if c in own else 0.0 for c in place]
            others = [(place[a], place[b], grid[theta]) for a, b, grid in links if a != b]
            self.parts.append(_Coupled(steps, diagonal, others))

    def _uncoupled(
        self, rows: slice, table: Array, grid: Array, theta: slice
    ) -> _Plain | _Separated:
        if id(grid) not in self._factors:
            self._factors[id(grid)] = _factors(grid)
        if (factors := self._factors[id(grid)]) is None:
            return _Plain(rows, table, grid[theta])
        return _Separated(rows, table * factors[0][theta] @ table.T, factors[1])


class PairOperator:
    """Overwrites arrays [row of the frame, ρ] with `weight` times the force on them.

    With a single ρ, it acts on any number of columns.
    """

    def __init__(
        self, support: Support, frame: Frame, forces: Sequence[Force], weight: float = 1.0
    ) -> None:
        # A step has no series that ends, so the grid must hold a whole product of harmonics.
        points = support.theta_points * (2 if any(force.steps for force in forces) else 1)
        self._frame = frame
        self._radial = sampled(forces, support.rho / math.sqrt(frame.mass), points, support.strict)
        self._strengths = weight * operator_table(forces, links_of(frame).elements).T
        self._double = _Plan(frame, self._strengths, self._radial)

    @cached_property
    def _single(self) -> _Plan:
        return _Plan(self._frame, self._strengths, to_single(self._radial, 1e-18))

    def __call__(self, values: Array) -> Array:
        plan = self._single if is_single(values) else self._double
        values[plan.idle] = 0
        in_threads(lambda part: part.act(values), plan.parts)
        return values
