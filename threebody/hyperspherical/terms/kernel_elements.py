"""A nonlocal pair force with every matrix element exact, for bases of moderate size.

Oscillator states cover the low eigenstates of a basis, but not its highest functions. Here each
function is sampled in the pair's distance r and the third particle's y. The kernel is a matrix in
r, and y is integrated over.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.batches import batches
from threebody.hyperspherical.basis.frame import Channel, Frame, OrbitalBlock
from threebody.numerics.elements import ElementGrid
from threebody.numerics.polynomials import hyperangular
from threebody.numerics.quadrature import gauss_legendre
from threebody.numerics.radial_basis import RadialBasis
from threebody.potentials.kernel import Kernel, each_of
from threebody.twobody.kernel_matrices import PHASE, Taper, kernel_matrices

_DEGREE, _RADIANS = 12, 6.0  # of an element in r, and the phase of a function across it
_NEGLIGIBLE = 1e-14  # squared singular values of a kernel, relative to the largest
_Y_POINTS = 3, 2, 40  # for each radial function, for each K, and spare: fewer would cost digits
_NEAREST, _SAMPLES = 1e-3, 2000  # of the phase, in its own units: they only place the edges
_SPARE_K = 12  # the grid in r resolves harmonics so much higher, for the kernel's own structure
_TAPER_REACH = 3  # times the grid's length: what the momenta resolve of a kernel's oscillations
_BATCH = 10_000_000  # floats of overlaps at a time: each batch costs a pass over all matrices


def _acting(frame: Frame, kernels: Sequence[Kernel]) -> Array:
    return np.array([kernel.strengths(frame.links.elements) for kernel in kernels])


def _acting_links(frame: Frame, kernels: Sequence[Kernel]) -> list[tuple[Channel, Channel, int]]:
    acts = np.abs(_acting(frame, kernels)).sum(0)
    return [(a, b, n) for links in frame.links.groups for a, b, n in links if acts[n]]


def _shapes(frame: Frame, radial: RadialBasis, kernels: Sequence[Kernel]) -> dict[Any, list[int]]:
    """Of the matrix that each two blocks have in each element."""
    sizes = [radial.size * block.depth for block in frame.orbital_blocks]
    return {(a, b, n): [sizes[a], sizes[b]] for (a, _), (b, _), n in _acting_links(frame, kernels)}


def floats(frame: Frame, radial: RadialBasis, kernels: Sequence[Kernel]) -> int:
    """How many numbers an `ElementOperator` would hold."""
    return sum(map(math.prod, _shapes(frame, radial, kernels).values()))


def _grid(frame: Frame, radial: RadialBasis) -> ElementGrid:
    """The hyperradial functions oscillate evenly in √r, and the harmonics in log r."""
    x = np.geomspace(_NEAREST, radial.size * radial.scale * radial.extent, _SAMPLES)
    phase = 2 * np.sqrt(x) + (frame.k_top + _SPARE_K) / 2 * np.log1p(x)
    edges = np.interp(np.linspace(0, phase[-1], math.ceil(phase[-1] / _RADIANS) + 1), phase, x)
    edges[0] = 0
    unit = radial.size * radial.scale * math.sqrt(frame.mass)
    return ElementGrid(edges / unit, _DEGREE, open_end=True)


def _factorised(
    frame: Frame, radial: RadialBasis, kernels: Sequence[Kernel], grid: ElementGrid
) -> tuple[dict[int, Array], dict[int, Array]]:
    """For each l the functions of r that the force feels, and for each element its matrix."""
    fastest = radial.size * radial.scale * math.sqrt(frame.mass)
    phase = PHASE + 2 * radial.size + frame.k_top
    taper = Taper(phase, _TAPER_REACH * grid.edges[-1], ridge=fastest)
    each, strengths = each_of(frame.links.elements), _acting(frame, kernels)
    matrices = [kernel_matrices(grid, taper, kernel) for kernel in kernels]

    def whole(n: int) -> Array:
        parts = [x * V(each[n]) for x, V in zip(strengths[:, n], matrices, strict=True) if x]
        return np.asarray(frame.system.pairs[frame.order] * sum(parts))

    acting = np.flatnonzero(strengths.any(0)).tolist()
    squares: dict[int, Array] = defaultdict(lambda: np.zeros(2 * grid.roots.shape))
    for n in acting:
        squares[each[n].l_out] += (V := whole(n)) @ V.T
    spectra = {l: np.linalg.eigh(square) for l, square in squares.items()}
    largest = max((values[-1] for values, _ in spectra.values()), default=0)
    kept = {l: U[:, values > _NEGLIGIBLE * largest] for l, (values, U) in spectra.items()}
    return kept, {n: kept[each[n].l_out].T @ whole(n) @ kept[each[n].l] for n in acting}


class ElementOperator:
    """On arrays [row of the frame, radial function], or several of them side by side."""

    def __init__(self, frame: Frame, radial: RadialBasis, kernels: Sequence[Kernel]) -> None:
        self._frame, self._functions = frame, radial.size
        grid = _grid(frame, radial)
        felt, matrices = _factorised(frame, radial, kernels, grid)
        self._links, blocks = _acting_links(frame, kernels), frame.orbital_blocks
        self._matrices = {key: np.zeros(x) for key, x in _shapes(frame, radial, kernels).items()}
        used = {block for block, _, _ in self._matrices}
        t, dt = gauss_legendre(int(np.dot(_Y_POINTS, (radial.size, frame.k_top, 1))))
        x = math.sqrt(frame.mass) * grid.free_nodes
        width = sum(blocks[n].depth * felt[blocks[n].l1].shape[1] for n in used)
        for part in batches(len(t), radial.size * (width + len(x)), _BATCH):
            y, dy = radial.extent * t[part, None] ** 2, 2 * radial.extent * (t * dt)[part, None]
            rho, theta = np.hypot(x, y), np.arctan2(x, y)
            measure = grid.roots * np.sin(theta) * np.cos(theta) * np.sqrt(dy / rho)
            chi = radial.reduced(rho.ravel()).reshape(-1, *rho.shape) * measure * frame.mass**0.25
            tables = {n: _overlaps(blocks[n], felt, theta, chi) for n in used}
            for (a, b, n), matrix in self._matrices.items():
                image = np.tensordot(matrices[n], tables[b], 1)
                matrix += np.tensordot(tables[a], image, ((0, 1), (0, 1)))

    def __call__(self, values: Array) -> Array:
        frame, N, out = self._frame, self._functions, np.zeros_like(values)
        before, after = {}, {}
        for n in {source[0] for _, source, _ in self._links}:
            block, recoupling = frame.orbital_blocks[n], frame.channels[n].matrix
            c: Array = values[block.rows].reshape(len(block.components), block.depth, -1, N)
            c = np.tensordot(recoupling, c, 1).swapaxes(2, 3)
            before[n] = c.reshape(len(recoupling), block.depth * N, -1)
            after[n] = np.zeros_like(before[n])
        for (a, target), (b, source), element in self._links:
            after[a][target] += self._matrices[a, b, element] @ before[b][source]
        for n, c in after.items():
            block = frame.orbital_blocks[n]
            c = np.tensordot(frame.channels[n].matrix.T, c, 1).reshape(-1, N, c.shape[2])
            out[block.rows] = c.swapaxes(1, 2).reshape(len(c), -1)
        return out


def _overlaps(block: OrbitalBlock, felt: dict[int, Array], theta: Array, chi: Array) -> Array:
    """[function of r, y, (K, n)], from the hyperradial functions [n, y, r]."""
    angular = hyperangular(block.depth, block.l1, block.l2, theta)
    values = angular.T.copy()[:, :, :, None] * chi.T.copy()[:, :, None]
    return np.tensordot(felt[block.l1].T, values.reshape(*values.shape[:2], -1), 1)
