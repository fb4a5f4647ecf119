"""Matrix elements between two states in `PartialWaves` on the same grids."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from threebody.common.arrays import Array
from threebody.model.model import Model
from threebody.model.one_body import OneBody, Site, angular_matrices
from threebody.numerics.elements import ElementGrid
from threebody.numerics.quadrature import panels, refined
from threebody.potentials.force import operator_table, radial_table
from threebody.potentials.kernel import each_of
from threebody.twobody.kernel_matrices import PHASE, Taper, kernel_matrices

from .partial_waves import PartialWaves

_OCTAVES, _POINTS = 30, 16  # of an integral: towards a singularity at 0, and in a panel
_PANELS, _GOAL = (2, 512), 1e-8  # of an element, doubled until the integrals change by less
_CANCELLING = 1e-2  # an integral that cancels is accurate only relative to this share of ∫ |f|


def _integral(
    grid: ElementGrid, f: Callable[[Array], Array], steps: Sequence[float], density: Array
) -> float:
    """Σ_p ∫ f_p(r) density_p(r, r) dr, where each density is a matrix in the grid's functions."""
    padded = np.pad(density / np.outer(grid.roots, grid.roots), [(0, 0), (1, 0), (1, 0)])
    blocks = padded[:, grid.members[:, :, None], grid.members[:, None]]
    inner = [
        *(grid.edges[1] / 2.0 ** np.arange(_OCTAVES)),
        *(r for r in steps if r < grid.edges[-1]),
    ]

    def integrals(parts: int) -> Array:
        r, weights = panels(
            np.union1d(np.linspace(grid.edges[:-1], grid.edges[1:], parts + 1), inner), _POINTS
        )
        elements = grid.locate(r.mean(1))
        shapes = (
            grid.shapes(r.ravel(), elements.repeat(_POINTS)).reshape(-1, *r.shape).swapaxes(0, 1)
        )
        terms = (f(r) * (blocks[:, elements] @ shapes * shapes).sum(2)).sum(0) * weights
        return np.array([terms.sum(), _CANCELLING * np.abs(terms).sum()])

    return float(refined(integrals, *_PANELS, "the distance", _GOAL)[1][0])


def of_pair(final: PartialWaves, initial: PartialWaves, model: Model, core: float) -> float:
    """Of a model's forces in one pair. What is left inside a capped `core` is no part of a
    state."""
    states, x = initial.states, initial.grids[0]
    (elements, groups), size = states.links, len(x.roots)
    densities = np.zeros((len(elements.l), size, size))
    for group in groups:
        left, right = cache(final.channels), cache(initial.channels)
        for (m, a), (n, b), element in group:
            densities[element] += left(m)[a] @ right(n)[b].T
    total = 0.0
    if forces := model.pair_forces[states.order]:
        steps = [core, *(r for force in forces for r in force.steps)]
        by_term = np.tensordot(operator_table(forces, elements), densities, 1)
        total = _integral(x, lambda r: radial_table(forces, np.maximum(r, core)), steps, by_term)
    for kernel in model.kernels.get(states.order, ()):
        matrices = kernel_matrices(x, Taper(PHASE + states.k_top, x.edges[-1]), kernel)
        for e, strength, density in zip(
            each_of(elements), kernel.strengths(elements), densities, strict=True
        ):
            if strength and density.any():
                V = matrices(e)
                total += strength * float(np.vdot(V, density[: len(V), : len(V)]))
    return states.system.pairs[states.order] * total


def of_third(
    final: PartialWaves, initial: PartialWaves, site: Site, tensors: Sequence[OneBody]
) -> float:
    """Of tensors that share f(r) Y_l, reduced."""
    blocks, radial = (final.states.orbital_blocks, initial.states.orbital_blocks), tensors[0].radial
    density = np.zeros(2 * initial.grids[1].roots.shape)
    for (m, n), matrix in angular_matrices(
        final.states.space, initial.states.space, site, tensors, blocks
    ).items():
        image = np.tensordot(matrix, initial.amplitudes[n], 1)
        density += np.tensordot(final.amplitudes[m], image, ((0, 1), (0, 1)))
    if not density.any():
        return 0.0
    if isinstance(radial, int):
        return _integral(
            initial.grids[1], lambda y: (site.share * y[None]) ** radial, (), density[None]
        )
    steps = [r / site.share for r in radial.steps if site.share]
    return _integral(
        initial.grids[1], lambda y: radial_table([radial], site.share * y), steps, density[None]
    )
