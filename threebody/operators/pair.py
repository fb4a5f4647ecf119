"""A pair force in the pair's own frame, where it is a small matrix at each point of (θ, ρ)."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from threebody.basis.frame import Frame, Wave
from threebody.brackets.indexing import Array
from threebody.potentials.elements import Elements
from threebody.potentials.force import Force, operator_table

from .sampling import sampled

_Channel = tuple[int, int]  # a slab, and a channel in it


def elements_between(spins: Sequence[float], pairs: Sequence[tuple[Wave, Wave]]) -> Elements:
    """The matrix elements (out, in) between waves of equal j and isospin."""
    columns = np.array([(*out[:2], *wave) for out, wave in pairs], dtype=float).reshape(-1, 7).T
    return Elements((spins[0], spins[1]), *columns)


class _Links(NamedTuple):
    elements: Elements
    groups: list[list[tuple[_Channel, _Channel, int]]]  # for each l2: out, in, and which element


_links: WeakKeyDictionary[Frame, _Links] = WeakKeyDictionary()


def _find_links(frame: Frame) -> _Links:
    """Every pair of channels that a force can join: equal l2, Λ, j and isospin, and |Δl1| <= 2."""
    known: dict[tuple[Wave, Wave], int] = {}
    groups = []
    for _, slabs in itertools.groupby(range(len(frame.slabs)), lambda n: frame.slabs[n].l2):
        alike = defaultdict(list)
        for n in slabs:
            for c, (wave, link) in enumerate(frame.channels[n].labels):
                alike[link, wave[2:]].append((wave, (n, c)))
        groups.append(
            [
                (target, source, known.setdefault((out, wave), len(known)))
                for members in alike.values()
                for (out, target), (wave, source) in itertools.product(members, repeat=2)
                if abs(out.l - wave.l) <= 2
            ]
        )
    return _Links(elements_between(frame.system.spins(frame.order), list(known)), groups)


class _Step(NamedTuple):
    """The channels of one slab in which the force acts."""

    rows: slice
    recoupling: Array
    table: Array
    place: slice


class _Group(NamedTuple):
    """The channels of one l2, numbered by their place on the grid."""

    steps: list[_Step]
    diagonal: list[Array | float]
    off_diagonal: list[tuple[int, int, Array]]  # out, in, and the force between them


class PairOperator:
    """Overwrites arrays [row of the frame, ρ] with `weight` times the force on them.

    With a single ρ, it acts on any number of columns.
    """

    def __init__(
        self,
        frame: Frame,
        forces: Sequence[Force],
        rho: Array,
        points: int,
        strict: bool = True,
        weight: float = 1.0,
    ) -> None:
        if any(force.steps for force in forces):
            points *= 2  # a step has no series that ends, so the grid must hold a whole product
        if frame not in _links:
            _links[frame] = _find_links(frame)
        elements, groups = _links[frame]
        radial = sampled(forces, rho / math.sqrt(frame.mass), points, strict)

        # Elements with the same strengths share one grid: a single one for Coulomb's law.
        strengths = np.ascontiguousarray(weight * operator_table(forces, elements).T) + 0.0
        distinct: dict[bytes, int] = {}
        which = [
            distinct.setdefault(row.tobytes(), n) if acts else -1
            for n, (row, acts) in enumerate(
                zip(strengths, np.count_nonzero(strengths, axis=1), strict=True)
            )
        ]
        kept = list(distinct.values())
        values = np.tensordot(strengths[kept], radial, 1)
        grids = dict(zip(kept, values, strict=True))

        self._points, tables = points, frame.tables(points)
        self._idle = np.ones(frame.size, dtype=bool)
        self._groups: list[_Group] = []
        self._plain: list[tuple[slice, Array, Array]] = []  # rows, table and grid
        for group in groups:
            links = [(out, source, which[e]) for out, source, e in group if which[e] >= 0]
            own = {out: e for out, source, e in links if out == source}
            coupled = {out[0] for out, source, _ in links if out != source}
            place: dict[_Channel, int] = {}
            steps = []
            for n, members in itertools.groupby(sorted({link[0] for link in links}), itemgetter(0)):
                active, rows, matrix = list(members), frame.slabs[n].rows, frame.channels[n].matrix
                self._idle[rows] = False
                # A force that is the same in all channels of a slab needs no recoupling.
                if (
                    n not in coupled
                    and len(active) == len(matrix)
                    and len(set(map(own.get, active))) == 1
                ):
                    self._plain.append((rows, tables[n], grids[own[active[0]]]))
                    continue
                span = slice(len(place), len(place) + len(active))
                place.update(zip(active, range(span.start, span.stop), strict=True))
                steps.append(_Step(rows, matrix[[c for _, c in active]], tables[n], span))
            if steps:
                diagonal = [grids[own[c]] if c in own else 0.0 for c in place]
                others = [(place[a], place[b], grids[e]) for a, b, e in links if a != b]
                self._groups.append(_Group(steps, diagonal, others))
        self._width = max((len(part) for group in self._groups for part in group[1:]), default=0)

    def __call__(self, values: Array) -> Array:
        columns = values.shape[1]
        values[self._idle] = 0
        for rows, table, grid in self._plain:
            slab = values[rows].reshape(-1, len(table), columns)
            product = table.T @ slab
            product *= grid
            np.matmul(table, product, slab)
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
