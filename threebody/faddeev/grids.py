"""The edges of the elements: first from the forces alone, and then from the solutions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from threebody.common.arrays import Array
from threebody.model.kinematics import ORDERS
from threebody.numerics.element_grid import ElementGrid
from threebody.numerics.quadrature import panels
from threebody.potentials.force import evaluate
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.survey import sample_points

from .equations import Grids, on_nodes
from .forces import Forces, Pair
from .planes import Layout, Values, representative, rotation

GROWTH = 2.2  # of the elements outside the forces; it makes the cost grow as log(ρ/b)
_FIRST_EDGES = (0.5, 1, 1.6, 2.5, 4)  # in sizes of the pair
_TOO_CLOSE = 0.15  # an edge gives way to a step or a cap this near, in proportion
_MAX_ELEMENTS = 60  # in one direction
_CORE_WIDTH = 32  # of an element, in decay lengths of a capped core
_SMALL_BOX = 6  # sizes of the pair
_NEGLIGIBLE = 1e-9  # a weight that no observable feels
_MINOR = 0.1  # a component with less weight is followed further out


def each_grid(grids: Grids, change: Callable[[Order, int, ElementGrid], ElementGrid]) -> Grids:
    """`change` takes the pair, the direction (0 for x, 1 for y) and the grid."""
    return {order: (change(order, 0, x), change(order, 1, y)) for order, (x, y) in grids.items()}


def reaching(edges: Sequence[float], box: float) -> tuple[float, ...]:
    out = list(edges)
    while out[-1] < box:
        out.append(GROWTH * out[-1])
    return tuple(out)


def in_box(grids: Grids, *box: float) -> Grids:
    """Reaching at least this far in x and in y."""
    return each_grid(
        grids, lambda _, axis, grid: replace(grid, edges=reaching(grid.edges, box[axis]))
    )


def _first_edges(inner: float, size: float, box: float, fixed: Iterable[float] = ()) -> list[float]:
    """`inner` is the size of the smallest pair, whose edge shows in the other components too."""
    edges = [size * factor for factor in _FIRST_EDGES]
    while edges[0] > 1.5 * inner:
        edges.insert(0, edges[0] / GROWTH)
    fixed = [edge for edge in fixed if edge > 0]
    edges = [e for e in reaching(edges, box) if all(abs(e / f - 1) > _TOO_CLOSE for f in fixed)]
    return [0.0, *sorted({*edges, *fixed})]


def _bisected(grid: ElementGrid, coarse: Array) -> ElementGrid:
    edges = np.array(grid.edges)
    low, high = edges[:-1][coarse], edges[1:][coarse]
    middles = np.where(
        high > 1.5 * low, np.sqrt(np.maximum(low, high / 4) * high), (low + high) / 2
    )
    middles = middles[: max(_MAX_ELEMENTS - len(grid.widths), 0)]
    return replace(grid, edges=tuple(np.union1d(edges, middles).tolist()))


def force_errors(pair: Pair, grid: ElementGrid, kinetic: float) -> Array:
    """For each element: by how much its nodes may mistake the force, as a change of ξ u′/u.

    The survey has every narrow shell and kink, so none can slip between the nodes.
    """
    edges, own = np.array(grid.edges), pair.root * pair.survey.elements[0]
    fine = np.union1d(edges, own[(own > 1e-3 * edges[1]) & (own < edges[-1])])
    scales = np.abs(pair.diagonal[:, [wave.l <= 2 for wave in pair.waves]]).max(1, initial=0)
    scales = np.where(scales > 0, scales, np.abs(pair.diagonal).max(1))
    nodes = sample_points(edges[:-1], edges[1:], grid.degree), grid.by_element[1]
    nodes[0][0, 0] = 1e-12 * edges[1]
    moments = []
    for xi, weights in (panels(fine, 13), nodes):
        element = grid.locate(xi.mean(1))
        local = (xi - edges[element, None]) / grid.widths[element, None]
        # A wave function is about linear on an element, and vanishes at zero.
        probes = np.array([(xi / edges[element + 1, None]) ** 2 * local**n for n in range(3)])
        sums = np.einsum("pek,nek->pne", pair.radial(xi) * weights, probes)
        moments.append(np.add.reduceat(sums, np.searchsorted(element, range(len(edges) - 1)), 2))
    errors = scales @ np.abs(moments[0] - moments[1]).max(1) * edges[1:] / kinetic
    # Nothing is left of a wave function deep in a core.
    lowest = np.tensordot(pair.diagonal[:, :12], pair.radial(nodes[0]), (0, 0)).min((0, 2))
    action = np.sqrt(np.maximum(lowest, 0) / kinetic) * grid.widths * (edges[1:] <= pair.size)
    return np.asarray(errors * np.exp(-2 * (action[::-1].cumsum()[::-1] - action)))


def _lowest_level(grid: ElementGrid, V: Callable[[Array], Array], l: int) -> tuple[float, float]:
    """Of -u″ + (V + barrier) u in the grid's box, and the largest u²/ξ of its wave."""
    xi = grid.nodes[grid.free]
    values, vectors = np.linalg.eigh(
        grid.laplacian + np.diag(on_nodes(grid, V) + l * (l + 1) / xi**2)
    )
    return values[0], (vectors[:, 0] ** 2 / grid.weights[grid.free] / xi).max()


def level_errors(pair: Pair, grid: ElementGrid, kinetic: float) -> Array:
    """As `force_errors`, from how halving each element moves the pair's level in a small box."""
    inner = replace(
        grid, edges=grid.edges[: int(np.searchsorted(grid.edges, _SMALL_BOX * pair.size)) + 1]
    )
    errors, each = np.zeros(len(grid.widths)), np.eye(len(inner.widths), dtype=bool)
    for l, strengths in pair.lowest_waves:

        def V(xi: Array, strengths: Array = strengths) -> Array:
            return np.tensordot(strengths / kinetic, pair.radial(xi), 1)

        level, density = _lowest_level(inner, V, l)
        moves = np.abs([_lowest_level(_bisected(inner, one), V, l)[0] - level for one in each])
        rounding = 1e-14 * inner.laplacian.max()
        errors[: len(moves)] = np.maximum(errors[: len(moves)], (moves - rounding) / density)
    return errors


def resolving_force(pair: Pair, grid: ElementGrid, kinetic: float, allowed: float) -> ElementGrid:
    """With no element that changes the pair's ξ u′/u by more than is `allowed`."""
    for errors in (force_errors, level_errors):
        while (finer := _bisected(grid, errors(pair, grid, kinetic) > allowed)) != grid:
            grid = finer
    return grid


def _fine_in_cores(forces: Forces, grid: ElementGrid) -> ElementGrid:
    """Where cores overlap the components must cancel. A coarse grid has false states there."""
    for pair in (pair for pair in forces.pairs.values() if pair.core):
        height = np.abs(pair.diagonal.T @ pair.radial(np.array([pair.core]))).max()
        widest = _CORE_WIDTH * math.sqrt(forces.kinetic / height)
        for _ in range(3):
            grid = _bisected(
                grid, (grid.widths > widest) & np.less(grid.edges[:-1], 1.5 * pair.core)
            )
    return grid


def first_grids(forces: Forces, degree: int, box: float) -> Grids:
    """For all pairs: observables need the grids of those without a component too."""
    grids = {}
    for order, pair in forces.pairs.items():
        size = pair.size if pair in forces.with_component else forces.largest
        size = size if math.isfinite(size) else forces.largest
        steps = [pair.root * step for force in pair.survey.forces for step in force.steps]
        edges = _first_edges(math.inf, size, box, [pair.core, *steps])
        x = ElementGrid(tuple(e for e in edges if not 0 < e < pair.core), degree)
        y = _first_edges(forces.smallest, forces.largest, box)
        grids[order] = (
            _fine_in_cores(forces, x),
            _fine_in_cores(forces, ElementGrid(tuple(y), degree)),
        )
    return grids


def resolving_forces(forces: Forces, grids: Grids, allowed: float) -> Grids:
    def finer(order: Order, axis: int, grid: ElementGrid) -> ElementGrid:
        if axis or (pair := forces.pairs[order]) not in forces.with_component:
            return grid
        return resolving_force(pair, grid, forces.kinetic, allowed)

    return each_grid(grids, finer)


def resolving_humps(forces: Forces, grids: Grids, beyond: float, allowed: float) -> Grids:
    """With elements in y that follow what a particle feels far from a bound pair.

    `allowed` is a change of y u′/u, as in `force_errors`.
    """
    system = forces.space.system

    def felt(order: Order, y: Array) -> Array:
        total = sum((evaluate(f.name, f.function, y) for f in forces.hyperradial), 0 * y)
        for other in (other for other in ORDERS.values() if other != order):
            pair = forces.pairs[representative(system, other)]
            radial = pair.radial(abs(rotation(system, order, other)[0][1]) * y)
            total = total + np.tensordot(np.abs(pair.diagonal).max(1, initial=0), radial, 1)
        return np.asarray(total)

    def coarse(order: Order, grid: ElementGrid) -> Array:
        edges, sums = np.array(grid.edges), []
        for points in (grid.degree - 1, 200):
            y, weights = panels(edges, points)
            local = (y - edges[:-1, None]) / grid.widths[:, None]
            sums.append([(felt(order, y) * weights * local**n).sum(1) for n in range(4)])
        errors = np.abs(np.subtract(sums[0], sums[1])).max(0) * edges[1:] / forces.kinetic
        return np.asarray((errors > allowed) & (edges[1:] > beyond))

    def finer(order: Order, axis: int, grid: ElementGrid) -> ElementGrid:
        while axis and (new := _bisected(grid, coarse(order, grid))) != grid:
            grid = new
        return grid

    return each_grid(grids, finer)


def _along(layout: Layout, values: Array, axis: int) -> Array:
    """As [anything, node], with the weights of the other direction taken in."""
    other = layout.grids[1 - axis]
    weighted = np.moveaxis(values, 1 + axis, 2) * np.sqrt(other.weights)[:, None]
    return np.asarray(weighted.reshape(-1, weighted.shape[2]))


def _missing_kinetic_energy(grid: ElementGrid, values: Array) -> Array:
    """∫ u′² of the next two Legendre polynomials in each element, if the series goes on falling."""
    p, sizes = grid.degree, np.sqrt((grid.legendre_series(values) ** 2).sum(0))
    last, before = np.hypot(sizes[:, -1], 0.3 * sizes[:, -2]), np.hypot(*sizes[:, -4:-2].T)
    following = last * np.minimum(np.sqrt(np.hypot(*sizes[:, -2:].T) / (before + 1e-300)), 1)
    return np.asarray(following**2 * 4 * (2 * p + 1) / grid.widths)


class Inspection:
    """What the grids lack for some solutions. `scales` turn the errors of each into shares of 1."""

    def __init__(
        self, layouts: Mapping[Order, Layout], solutions: Sequence[Values], scales: Array
    ) -> None:
        self.errors = np.zeros(len(solutions))
        self.sensitivities = np.zeros(len(solutions))  # to a unit change of a pair's ξ u′/u
        self._shares: dict[tuple[Order, int], Array] = {}
        self._weights: dict[tuple[Order, int], Array] = {}
        self._edges: dict[tuple[Order, int], tuple[float, ...]] = {}
        for order, layout in layouts.items():
            for axis, grid in enumerate(layout.grids):
                self._edges[order, axis] = grid.edges
                along = [_along(layout, values[order], axis) for values in solutions]
                missing = scales[:, None] * [_missing_kinetic_energy(grid, u) for u in along]
                weights = [((u**2).sum(0)[grid.members] * grid.by_element[1]).sum(1) for u in along]
                self.errors += missing.sum(1)
                if not axis:
                    densities = scales[:, None] * [(u[:, 1:] ** 2).sum(0) for u in along]
                    self.sensitivities += (densities / grid.nodes[1:]).max(1)
                self._shares[order, axis] = missing.max(0)
                self._weights[order, axis] = np.max(weights, axis=0)

    def refined(self, grids: Grids, allowed: float) -> Grids:
        """With the worst elements halved, if the errors add up to more than is `allowed`."""
        if self.errors.max() <= allowed:
            return grids
        worst = max(shares.max() for shares in self._shares.values())
        least = min(max(allowed / 8, worst * 1e-4), worst)

        def finer(order: Order, axis: int, grid: ElementGrid) -> ElementGrid:
            shares = self._shares.get((order, axis))
            return grid if shares is None else _bisected(grid, shares >= least)

        return each_grid(grids, finer)

    def _reach(self, order: Order, axis: int, grid: ElementGrid, relative: bool) -> float:
        """Where a component has died away, perhaps by its own measure; else beyond the grid."""
        beyond = self._weights[order, axis][::-1].cumsum()[::-1]
        if relative:
            beyond = beyond / np.clip(beyond[0] / _MINOR, _NEGLIGIBLE, 1)
        if beyond[-1] > _NEGLIGIBLE:
            return grid.edges[-1] * (GROWTH**3 if beyond[-1] > 1e-2 else GROWTH) * 0.999
        return self._edges[order, axis][int((beyond > _NEGLIGIBLE).sum()) + 1]

    def boxed(self, grids: Grids, largest: float, trim: bool) -> Grids:
        """Long enough for the solutions, and with `trim` no longer."""
        plain, own = (
            {key: self._reach(*key, grids[key[0]][key[1]], relative) for key in self._weights}
            for relative in (False, True)
        )
        # The tail of a minor component counts in first order, since it overlaps the major ones.
        reach = {key: min(own[key], max(plain.values())) for key in own}

        def fitted(order: Order, axis: int, grid: ElementGrid) -> ElementGrid:
            box = min(reach.get((order, axis), max(reach.values())), largest)
            edges = reaching(grid.edges, box)
            if trim and (needed := int(np.searchsorted(edges, box)) + 1) < len(edges) - 1:
                edges = edges[: max(needed, 5)]
            return replace(grid, edges=edges)

        return each_grid(grids, fitted)
