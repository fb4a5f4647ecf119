"""The edges of the elements: first from the forces alone, and then from the solutions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.elements import ElementGrid
from threebody.numerics.quadrature import panels
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.survey import DEGREE

from .equations import Grids, on_nodes, radial_modes
from .forces import Forces, Pair
from .kernel_grids import resolving_kernels
from .planes import Layout, Values, rotation

GROWTH = 2.2  # of the elements outside the forces; it makes the cost grow as log(ρ/b)
_FIRST_EDGES = (0.5, 1, 1.6, 2.5, 4)  # in sizes of the pair
_TOO_CLOSE = 0.15  # an edge gives way to a step or a cap this near, in proportion
_NEAR = 1.5  # lengths within this ratio count as one scale; a smaller ratio makes more elements
_MAX_ELEMENTS = 60  # in one direction; time and memory grow with the square
_CORE_WIDTH, _CORE_HALVINGS = 32, 3  # of an element in a core's decay lengths, and tries to get it
_SMALL_BOX = 6  # sizes of the pair; a larger box would see the same errors, more slowly
_INNERMOST = 1e-3  # of the first element: further in, a wave is too small to feel a feature
_LOW_L, _LOW_WAVES = 2, 12  # the highest l, or the number, of the waves that enter a force
_HUMP_POINTS = 200  # in an element; more would see narrower humps
_NEXT_TERM = 0.3  # a Legendre coefficient over the one before, in case that one vanishes by chance
_SHARE, _OF_WORST = 1 / 8, 1e-4  # of the allowed error and of the worst: less is left undivided
_CUT_OFF = 1e-2  # with more weight in its last element, a box grows by three elements at once
_NEGLIGIBLE = 1e-9  # a weight that no observable feels
_MINOR = 0.1  # a component with less weight is followed further out


def each_grid(grids: Grids, change: Callable[[Order, int, ElementGrid], ElementGrid]) -> Grids:
    """`change` takes the pair, the direction (0 for x, 1 for y) and the grid."""
    return {order: (change(order, 0, x), change(order, 1, y)) for order, (x, y) in grids.items()}


def reaching(edges: Sequence[float] | Array, box: float) -> Array:
    out = list(edges)
    while out[-1] < box:
        out.append(GROWTH * out[-1])
    return np.array(out)


def in_box(grids: Grids, *box: float) -> Grids:
    """Reaching at least this far in x and in y."""
    return each_grid(
        grids, lambda _, axis, grid: replace(grid, edges=reaching(grid.edges, box[axis]))
    )


def _first_edges(inner: float, size: float, box: float, fixed: Iterable[float] = ()) -> Array:
    """`inner` is the size of the smallest pair, whose edge shows in the other components too."""
    edges = [size * factor for factor in _FIRST_EDGES]
    while edges[0] > _NEAR * inner:
        edges.insert(0, edges[0] / GROWTH)
    fixed = [edge for edge in fixed if edge > 0]
    edges = [e for e in reaching(edges, box) if all(abs(e / f - 1) > _TOO_CLOSE for f in fixed)]
    return np.array([0.0, *sorted({*edges, *fixed})])


def _bisected(grid: ElementGrid, coarse: Array) -> ElementGrid:
    """Long elements are halved in the logarithm."""
    low, high = grid.edges[:-1][coarse], grid.edges[1:][coarse]
    geometric = np.sqrt(np.maximum(low, high / 4) * high)
    middles = np.where(high > _NEAR * low, geometric, (low + high) / 2)
    room = max(_MAX_ELEMENTS - len(grid.widths), 0)
    return replace(grid, edges=np.union1d(grid.edges, middles[:room]))


def _until_fine(grid: ElementGrid, coarse: Callable[[ElementGrid], Array]) -> ElementGrid:
    while (finer := _bisected(grid, coarse(grid))) != grid:
        grid = finer
    return grid


def force_errors(pair: Pair, grid: ElementGrid, kinetic: float) -> Array:
    """For each element: by how much its nodes may mistake the force, as a change of ξ u′/u.

    The survey has every narrow shell and kink, so none can slip between the nodes.
    """
    edges, own = grid.edges, pair.root * pair.survey.grid.edges
    fine = np.union1d(edges, own[(own > _INNERMOST * edges[1]) & (own < edges[-1])])
    scales = np.abs(pair.diagonal[:, [w.l <= _LOW_L for w in pair.waves]]).max(1, initial=0)
    scales = np.where(scales > 0, scales, np.abs(pair.diagonal).max(1))
    moments = []
    for xi, weights in (panels(fine, DEGREE + 1), (grid.samples, grid.dx)):
        element = grid.locate(xi.mean(1))
        local = grid.local(xi, element[:, None])
        # A wave function is about linear on an element, and vanishes at zero.
        probes = np.array([(xi / edges[element + 1, None]) ** 2 * local**n for n in range(3)])
        sums = np.einsum("pek,nek->pne", pair.radial(xi) * weights, probes)
        moments.append(np.add.reduceat(sums, np.searchsorted(element, range(len(edges) - 1)), 2))
    errors = scales @ np.abs(moments[0] - moments[1]).max(1) * edges[1:] / kinetic
    # Nothing is left of a wave function deep in a core.
    lowest = np.tensordot(pair.diagonal[:, :_LOW_WAVES], pair.radial(grid.samples), (0, 0)).min(
        (0, 2)
    )
    action = np.sqrt(np.maximum(lowest, 0) / kinetic) * grid.widths * (edges[1:] <= pair.size)
    return np.asarray(errors * np.exp(-2 * (action[::-1].cumsum()[::-1] - action)))


def level_errors(pair: Pair, grid: ElementGrid, kinetic: float) -> Array:
    """As `force_errors`, from how halving each element moves the pair's level in a small box."""
    box = grid.part(0, int(np.searchsorted(grid.edges, _SMALL_BOX * pair.size)))
    grids = [box, *(_bisected(box, one) for one in np.eye(len(box.widths), dtype=bool))]
    values, errors = [on_nodes(each, pair.radial) for each in grids], np.zeros(len(box.widths))
    for l, strengths in pair.lowest_waves:
        first, *finer = (
            radial_modes(each, (strengths @ V)[:, None, None] / kinetic, l, 1.0)
            for each, V in zip(grids, values, strict=True)
        )
        moves = np.abs([modes.energies[0] - first.energies[0] for modes in finer])
        density = ((first.vectors[:, 0] / box.roots) ** 2 / box.free_nodes).max()
        errors = np.maximum(errors, (moves - 1e-14 * box.laplacian.max()) / density)
    return np.pad(errors, (0, len(grid.widths) - len(errors)))


def _fine_in_cores(forces: Forces, grid: ElementGrid) -> ElementGrid:
    """Where cores overlap the components must cancel. A coarse grid has false states there."""
    for pair in (pair for pair in forces.pairs.values() if pair.core):
        height = np.abs(pair.diagonal.T @ pair.radial(np.array([pair.core]))).max()
        widest = _CORE_WIDTH * math.sqrt(forces.kinetic / height)
        for _ in range(_CORE_HALVINGS):
            grid = _bisected(grid, (grid.widths > widest) & (grid.edges[:-1] < _NEAR * pair.core))
    return grid


def first_grids(forces: Forces, degree: int, box: float) -> Grids:
    """For all pairs: observables need the grids of those without a component too."""
    grids = {}
    for order, pair in forces.pairs.items():
        size = pair.size if pair in forces.with_component else forces.largest
        size = size if math.isfinite(size) else forces.largest
        steps = [pair.root * step for step in pair.survey.steps]
        x = _first_edges(math.inf, size, box, [pair.core, *steps])
        x = resolving_kernels(pair, x, size, degree) if pair.nonlocal_forces else x
        x, y = x[(x == 0) | (x >= pair.core)], _first_edges(forces.smallest, forces.largest, box)
        grids[order] = ElementGrid(x, degree), ElementGrid(y, degree)
    return each_grid(grids, lambda _, __, grid: _fine_in_cores(forces, grid))


def resolving_forces(forces: Forces, grids: Grids, allowed: float) -> Grids:
    """With no element that changes a pair's ξ u′/u by more than is `allowed`."""

    def finer(order: Order, axis: int, grid: ElementGrid) -> ElementGrid:
        if axis or (pair := forces.pairs[order]) not in forces.with_component:
            return grid
        if pair.diagonal.any():
            grid = _until_fine(grid, lambda x: force_errors(pair, x, forces.kinetic) > allowed)
        if pair.nonlocal_forces:
            return grid
        return _until_fine(grid, lambda x: level_errors(pair, x, forces.kinetic) > allowed)

    return each_grid(grids, finer)


def resolving_humps(forces: Forces, grids: Grids, beyond: float, allowed: float) -> Grids:
    """With elements in y that follow what a particle feels far from a bound pair.

    `allowed` is a change of y u′/u, as in `force_errors`.
    """

    def felt(order: Order, y: Array) -> Array:
        total = forces.hyperradial_sum(y)
        for other, pair in forces.others(order):
            radial = pair.radial(abs(rotation(forces.space.system, order, other)[0, 1]) * y)
            total = total + np.tensordot(np.abs(pair.diagonal).max(1, initial=0), radial, 1)
        return total

    def coarse(order: Order, grid: ElementGrid) -> Array:
        ends, sums = grid.edges[1:], []
        for y, weights in (panels(grid.edges, n) for n in (grid.degree - 1, _HUMP_POINTS)):
            local, V = grid.local(y, np.arange(len(y))[:, None]), felt(order, y) * weights
            sums.append(np.array([(V * local**n).sum(1) for n in range(4)]))
        errors = np.abs(sums[0] - sums[1]).max(0) * ends / forces.kinetic
        return np.asarray((errors > allowed) & (ends > beyond))

    return {order: (x, _until_fine(y, partial(coarse, order))) for order, (x, y) in grids.items()}


def _along(layout: Layout, values: Array, axis: int) -> Array:
    """As [anything, node], with the weights of the other direction taken in."""
    other = layout.grids[1 - axis]
    weighted = np.moveaxis(values, 1 + axis, 2) * np.sqrt(other.weights)[:, None]
    return np.asarray(weighted.reshape(-1, weighted.shape[2]))


def _missing_kinetic_energy(grid: ElementGrid, values: Array) -> Array:
    """∫ u′² of the next two Legendre polynomials in each element, if the series goes on falling."""
    p, sizes = grid.degree, np.sqrt((grid.series(values[:, grid.members]) ** 2).sum(0))
    last, before = np.hypot(sizes[:, -1], _NEXT_TERM * sizes[:, -2]), np.hypot(*sizes[:, -4:-2].T)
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
        self._edges: dict[tuple[Order, int], Array] = {}
        for order, layout in layouts.items():
            for axis, grid in enumerate(layout.grids):
                self._edges[order, axis] = grid.edges
                along = [_along(layout, values[order], axis) for values in solutions]
                missing = scales[:, None] * [_missing_kinetic_energy(grid, u) for u in along]
                weights = [((u**2).sum(0)[grid.members] * grid.dx).sum(1) for u in along]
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
        least = min(max(_SHARE * allowed, _OF_WORST * worst), worst)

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
            return float(grid.edges[-1]) * (GROWTH**3 if beyond[-1] > _CUT_OFF else GROWTH) * 0.999
        return float(self._edges[order, axis][int((beyond > _NEGLIGIBLE).sum()) + 1])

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
                edges = edges[: max(needed, len(_FIRST_EDGES))]
            return replace(grid, edges=edges)

        return each_grid(grids, fitted)
