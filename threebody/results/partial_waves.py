"""A state of either method in the partial waves of one Jacobi set, as functions of x and y.

x is the distance within the pair, and y that of the third particle from the pair's centre of mass.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import checkpoint
from threebody.faddeev.grids import reaching
from threebody.faddeev.planes import opening_angles, upper_half
from threebody.faddeev.wave_functions import WaveFunctions
from threebody.hyperspherical.basis.batches import batches
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import PairStates
from threebody.hyperspherical.observables.pairs import POINTS_AT_A_TIME
from threebody.model.channels import components
from threebody.model.kinematics import reduced_masses
from threebody.model.system import System
from threebody.numerics.elements import ElementGrid
from threebody.numerics.quadrature import panels
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.kernel_matrices import falling

_DEGREE, _RATIO = 8, 1.7  # of the elements, and of their ends at most: finer ones cost their square
_FUNCTIONS_AN_ELEMENT = 6  # radial functions that earn one more; so a bar sees the grid's error too
_EMPTY = 1e-14  # the weight beyond the last element
_LEAST_L, _MORE_L = 20, 2  # waves for Faddeev components: the other pairs need more than their own
_STEEPNESS, _POINTS_A_RADIAN = 5.5, 0.45  # of the taper of an oscillating integral, and of its rule
_ANGLES_A_WAVE = 0.7  # points in γ for each unit of l1 + l2: fewer would mix the highest waves
_KEPT_BYTES = 400 << 20  # enough for the triton at all the resolutions of its bars

XY = tuple[ElementGrid, ElementGrid]


class PartialWaves(NamedTuple):
    """Each block of `states` has amplitudes [component, x, y] in the orthonormal basis of
    `grids`."""

    states: PairStates
    grids: XY
    amplitudes: list[Array]

    def channels(self, block: int) -> Array:
        """In the channels of a block, and not its components."""
        return np.tensordot(self.states.channels[block].matrix, self.amplitudes[block], 1)

    def up_to(self, k_top: float) -> PartialWaves:
        """Without the waves with l1 + l2 above a value."""
        blocks = zip(self.states.orbital_blocks, self.amplitudes, strict=True)
        return self._replace(amplitudes=[u * (b.l1 + b.l2 <= k_top) for b, u in blocks])

    def densities(self, axis: int, tz: float) -> dict[int, Array]:
        """The density matrix in x (0) or in y (1) for each l there, in one charge state of the
        pair."""
        found: dict[int, Array] = {}
        for n, block in enumerate(self.states.orbital_blocks):
            own = [wave.tz == tz for wave, _ in self.states.channels[n].labels]
            u = np.moveaxis(self.channels(n)[own], 1 + axis, 0).reshape(
                len(self.grids[axis].roots), -1
            )
            l = block.l2 if axis else block.l1
            found[l] = found.get(l, 0) + u @ u.T
        return found


_last: dict[object, PartialWaves] = {}


def kept(key: object, make: Callable[[], PartialWaves]) -> PartialWaves:
    """The last few are kept, since a state's observables share them."""
    found = _last[key] = _last.pop(key) if key in _last else make()
    while sum(u.nbytes for waves in _last.values() for u in waves.amplitudes) > _KEPT_BYTES:
        del _last[next(iter(_last))]
    return found


def functions_at(grid: ElementGrid, r: Array) -> Array:
    """The orthonormal functions of a grid, as [point, function]."""
    return np.asarray(grid.interpolation(r)[:, grid.free] / grid.roots)


def oscillating_rule(grid: ElementGrid, k: Array, l_max: int) -> tuple[Array, Array]:
    """Points, and weights [point, k] for a function on the grid times one that goes as sin(kr).

    Far out, where the elements cannot hold such a wave, the weights are tapered off.
    """
    phase = 2 * math.pi * grid.degree * (grid.edges[1:] / grid.widths).max() + 2 * l_max
    halvings = math.ceil(math.log2(max(k.max(initial=0) * grid.edges[1] / phase, 1))) + 1
    edges = np.union1d(grid.edges, grid.edges[1] / 2.0 ** np.arange(halvings + 1))
    rules = [
        panels(
            ends, 2 * grid.degree + round(2 * _POINTS_A_RADIAN * phase * (1 - ends[0] / ends[1]))
        )
        for ends in map(np.array, itertools.pairwise(edges))
    ]
    r, weights = np.concatenate(rules, axis=2)[:, 0]
    return r, weights[:, None] * falling(_STEEPNESS * (np.outer(r, k) / phase - 1))


def _roots(system: System, order: Order) -> Array:
    return np.sqrt(reduced_masses(system.masses, order))


def of_harmonics(basis: Discretisation, coefficients: Array, order: Order) -> PartialWaves:
    frame, radial = basis.frames.of(order), basis.radial
    rho, grid = radial.grid(2 * radial.size)
    weights = ((coefficients @ grid) ** 2).sum(0)
    last = rho[np.flatnonzero(weights[::-1].cumsum()[::-1] > _EMPTY)[-1]]
    first = math.exp(weights @ np.log(rho)) / (4 + frame.k_top / 4)
    # In round values, so that the states behind a bar share their grids.
    first, last = (_RATIO ** math.ceil(math.log(x, _RATIO)) for x in (first / 1.3, last))
    count = round(math.log(last / first, _RATIO)) + radial.size // _FUNCTIONS_AN_ELEMENT
    edges, roots = np.append(0, np.geomspace(first, last, count + 2)), _roots(frame.system, order)
    x, y = (ElementGrid(edges / root, _DEGREE, open_end=True) for root in roots)
    xi1, xi2 = (
        a.ravel()
        for a in np.meshgrid(roots[0] * x.free_nodes, roots[1] * y.free_nodes, indexing="ij")
    )
    measure = xi1 * xi2 * math.sqrt(roots.prod()) * np.outer(x.roots, y.roots).ravel()
    inside = np.flatnonzero(np.hypot(xi1, xi2) < 1.2 * last)
    pair, blocks = frame.to_pair(coefficients), frame.orbital_blocks
    amplitudes = [np.zeros((len(block.components), len(xi1))) for block in blocks]
    for at in (inside[part] for part in batches(len(inside), 1, POINTS_AT_A_TIME)):
        values = radial.values(np.hypot(xi1[at], xi2[at]), 0) * measure[at]
        tables = frame.functions(np.arctan2(xi1[at], xi2[at]))
        for block, table, u in zip(blocks, tables, amplitudes, strict=True):
            by_k = (pair[block.rows] @ values).reshape(len(u), block.depth, -1)
            u[:, at] = np.einsum("ckp,kp->cp", by_k, table)
    return PartialWaves(frame, (x, y), [u.reshape(len(u), len(x.roots), -1) for u in amplitudes])


def grids_of(waves: WaveFunctions, order: Order) -> XY:
    """The pair's own, out to the whole box, with no wide element."""
    found = []
    for grid, root in zip(waves.grids[order], _roots(waves.space.system, order), strict=True):
        grid = ElementGrid(
            reaching(grid.edges, waves.box / 2) / root, max(grid.degree, _DEGREE), open_end=True
        )
        found.append(grid.divided(np.append(1, 1 + (grid.edges[2:] > _RATIO * grid.edges[1:-1]))))
    return found[0], found[1]


def waves_needed(*every: WaveFunctions) -> int:
    """The largest l1 + l2."""
    l_max = max(
        part.l2 for waves in every for layout in waves.layouts.values() for part in layout.parts
    )
    return 2 * max(_LEAST_L, _MORE_L * l_max) + every[0].space.odd


def of_components(waves: WaveFunctions, n: int, states: PairStates, grids: XY) -> PartialWaves:
    """`states` may have more components than the state has."""
    (x, y), roots = grids, _roots(states.system, states.order)
    opening, weights = opening_angles(round(_ANGLES_A_WAVE * states.k_top) + 2 * x.degree)
    own, blocks = components(waves.space, states.order), states.orbital_blocks
    amplitudes = [np.zeros((len(block.components), len(x.roots), len(y.roots))) for block in blocks]
    members = defaultdict(list)
    for b, component, _, plane in states.in_plane(opening):
        if component in own:
            place = amplitudes[b][blocks[b].components.index(component)]
            members[own.index(component)].append((place, upper_half(plane) * weights))
    xi1, xi2 = roots[0] * x.free_nodes, roots[1] * y.free_nodes
    measure = np.outer(xi1 * x.roots, xi2 * y.roots) * math.sqrt(
        roots.prod() / waves.samples.norms[n]
    )
    for rows in batches(len(xi1), len(xi2) * len(opening), 100 * POINTS_AT_A_TIME):
        checkpoint()
        points = np.broadcast_arrays(xi1[rows, None], xi2, opening[:, None, None])
        (planar,) = waves.planar(states.order, tuple(a.ravel() for a in points), [n])
        for c, found in members.items():
            tables = np.array([table for _, table in found])
            values = planar[c, : tables.shape[1]].reshape(-1, *points[0].shape)
            for (place, _), u in zip(found, np.tensordot(tables, values, 2), strict=True):
                place[rows] = u * measure[rows]
    return PartialWaves(states, grids, amplitudes)
