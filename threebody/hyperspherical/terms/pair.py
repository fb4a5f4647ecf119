"""A pair force in the pair's own frame, where it is a small matrix at each point of (θ, ρ)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.threads import in_threads
from threebody.hyperspherical.basis.frame import Frame, PairStates, Selection
from threebody.numerics.products import tall_times
from threebody.numerics.single import is_single, to_single
from threebody.potentials.force import Force, operator_table
from threebody.symmetry.spin_isospin import Order

from .sampling import sampled
from .term import Operator, Support, Term

_NEGLIGIBLE = 1e-9  # where two functions of θ are both below this, rounding loses their product
_PRODUCT_ULPS = 40  # within so many roundings a grid counts as a product, which is quicker to apply
_SINGLE_FLOOR = 1e-18  # in single precision: smaller forces would be slow, subnormal floats


def terms(support: Support, forces: Sequence[Force], order: Order) -> Iterator[Term]:
    frame = support.frames.of(order)
    yield Term(pair_operator(support, frame, forces, frame.system.pairs[order]), frame, single=True)


# Channels of one l2, each block with its table in θ.
_Steps = list[tuple[Selection, Array]]
# The force between two channels, which are numbered by their place on the grid: out, in, and V.
_Crossed = list[tuple[int, int, Array]]


def _to_grid(steps: _Steps, values: Array) -> Array:
    """[channel, θ, ρ]. One l2 at a time keeps the grids in the processor's cache."""
    (last, table), columns = steps[-1], values.shape[1]
    out = np.empty((last.place.stop, table.shape[1], columns), values.dtype)
    for (_, rows, recoupling, place), table in steps:
        recoupled = recoupling.dot(values[rows].reshape(recoupling.shape[1], -1))
        np.matmul(table.T, recoupled.reshape(len(recoupling), -1, columns), out[place])
    return out


def _from_grid(steps: _Steps, on_grid: Array, values: Array) -> None:
    for (_, rows, recoupling, place), table in steps:
        block = values[rows].reshape(recoupling.shape[1], -1)
        recoupling.T.dot((table @ on_grid[place]).reshape(len(recoupling), -1), block)


def _coupled(steps: _Steps, diagonal: list[Any], crossed: _Crossed, values: Array) -> None:
    channels = list(on_grid := _to_grid(steps, values))
    terms = [(target, grid * channels[source]) for target, source, grid in crossed]
    for channel, factor in zip(channels, diagonal, strict=True):
        channel *= factor
    for target, term in terms:
        channels[target] += term
    _from_grid(steps, on_grid, values)


def _plain(rows: slice, table: Array, grid: Array, values: Array) -> None:
    """For a block whose channels all feel the same force, and so need no recoupling."""
    block = values[rows].reshape(-1, len(table), values.shape[1])
    product = table.T @ block
    product *= grid
    np.matmul(table, product, block)


def _separated(rows: slice, matrix: Array, radial: Array, values: Array) -> None:
    """As `_plain`, for a power of r: one matrix between the K, times a function of ρ."""
    block = values[rows].reshape(-1, len(matrix), values.shape[1])
    np.multiply(matrix @ block, radial, block)


def _factors(grid: Array) -> tuple[Array, Array] | None:
    """Functions of θ and of ρ whose product is the grid to rounding, if there are any."""
    if grid.shape[1] == 1 or not (np.isfinite(grid).all() and grid.all()):
        return None
    angular, radial = grid[:, 0], grid[0] / grid[0, 0]
    rounding = _PRODUCT_ULPS * np.finfo(grid.dtype).eps * np.abs(grid)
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


def _reached(tables: list[Array]) -> slice:
    """The points outside which all are negligible. The highest K reaches furthest."""
    inside = np.flatnonzero((np.abs([table[-1] for table in tables]) > _NEGLIGIBLE).any(0))
    return slice(inside[0], inside[-1] + 1)


def _planned(frame: Frame, strengths: Array, radial: Array) -> Operator:
    """The product in the precision of `radial`, as parts that share no row."""
    grids, tables = _on_grid(strengths, radial), frame.tables(radial.shape[1])
    factors: dict[int, tuple[Array, Array] | None] = {}
    idle, parts = np.ones(frame.size, dtype=bool), list[Callable[[Array], None]]()
    for group in frame.links.groups:
        links = [(a, b, grid) for a, b, element in group if (grid := grids[element]) is not None]
        if not links:
            continue
        own = {out: grid for out, source, grid in links if out == source}
        coupled = {out[0] for out, source, _ in links if out != source}
        blocks = sorted({out[0] for out, _, _ in links})
        theta = _reached([tables[n] for n in blocks])
        cast = to_single if is_single(radial) else np.asarray
        for n in blocks:
            idle[rows := frame.orbital_blocks[n].rows] = False
            grid, *others = (own.get((n, c)) for c in range(len(frame.channels[n].matrix)))
            if n in coupled or grid is None or any(other is not grid for other in others):
                coupled.add(n)
                continue
            table = cast(tables[n][:, theta])
            if id(grid) not in factors:
                factors[id(grid)] = _factors(grid)
            if found := factors[id(grid)]:
                parts.append(partial(_separated, rows, table * found[0][theta] @ table.T, found[1]))
            else:
                parts.append(partial(_plain, rows, table, grid[theta]))
        if coupled:
            selected, place = frame.selected(out for out, _, _ in links if out[0] in coupled)
            steps = [
                (s._replace(recoupling=cast(s.recoupling)), cast(tables[s.block][:, theta]))
                for s in selected
            ]
            diagonal = [own[c][theta] if c in own else 0.0 for c in place]
            crossed = [(place[a], place[b], grid[theta]) for a, b, grid in links if a != b]
            parts.append(partial(_coupled, steps, diagonal, crossed))

    def apply(values: Array) -> Array:
        values[idle] = 0
        in_threads(lambda part: part(values), parts)
        return values

    return apply


def pair_operator(
    support: Support, frame: Frame, forces: Sequence[Force], weight: float = 1.0
) -> Operator:
    """Overwrites arrays [row of the frame, ρ] with `weight` times the force on them.

    With a single ρ, it acts on any number of columns.
    """
    # A step has no series that ends, so the grid must hold a whole product of harmonics.
    points = support.theta_points * (2 if any(force.steps for force in forces) else 1)
    radial = sampled(forces, support.rho / math.sqrt(frame.mass), points, support.strict)
    strengths = weight * operator_table(forces, frame.links.elements).T
    double = _planned(frame, strengths, radial)
    single = cache(lambda: _planned(frame, strengths, to_single(radial, _SINGLE_FLOOR)))
    return lambda values: (single() if is_single(values) else double)(values)


def odd_operator(
    support: Support, states: PairStates, force: Force
) -> Callable[[Array, bool], Array]:
    """A factor of other forces that changes the parity, such as f(r) σ1·n.

    It acts on arrays [row of states of both parities, ρ], and leads from the parity of the basis,
    whose rows come first, or with the second argument back to it.
    """
    points, reach = support.theta_points, support.rho / math.sqrt(states.mass)
    radial, tables = sampled([force], reach, points, support.strict), states.tables(points)
    grids, parts = _on_grid(operator_table([force], states.links.elements).T, radial), []
    own = [(block.l1 + block.l2 - states.k_top) % 2 == 0 for block in states.orbital_blocks]
    for group in states.links.groups:
        if links := [(a, b, V) for a, b, n in group if own[b[0]] and (V := grids[n]) is not None]:
            other, targets = states.selected(a for a, _, _ in links)
            first, sources = states.selected(b for _, b, _ in links)
            sides = [[(step, tables[step.block]) for step in side] for side in (first, other)]
            parts.append((sides, [((sources[b], targets[a]), V) for a, b, V in links]))

    def apply(values: Array, back: bool) -> Array:
        out = np.zeros((states.size, values.shape[1]))
        for sides, crossed in parts:
            before, target = _to_grid(sides[back], values), sides[not back]
            after = np.zeros((target[-1][0].place.stop, *before.shape[1:]))
            for ends, V in crossed:
                after[ends[not back]] += V * before[ends[back]]
            _from_grid(target, after, out)
        return out

    return apply
