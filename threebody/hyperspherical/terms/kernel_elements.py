"""A nonlocal pair force with every matrix element exact, for bases of moderate size.

Oscillator states cover the low eigenstates of a basis, but not its highest functions. Here each
function is sampled in the pair's distance r and the third particle's y. The kernel is a matrix in
r, and y is integrated over.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.frame import Frame, OrbitalBlock
from threebody.numerics.polynomials import hyperangular
from threebody.numerics.quadrature import gauss_legendre
from threebody.numerics.radial_basis import RadialBasis
from threebody.potentials.kernel import Kernel, each_of
from threebody.twobody.nonlocal_matrices import PHASE, Grid, Taper

from .links import links_of

_DEGREE, _RADIANS = 12, 6.0  # of an element in r, and the phase of a function across it
_NEGLIGIBLE = 1e-14  # squared singular values of a kernel, relative to the largest


def _y_points(frame: Frame, radial: RadialBasis) -> int:
    return 3 * radial.size + 2 * frame.k_top + 40


def _acting(frame: Frame, kernels: Sequence[Kernel]) -> Array:
    return np.array([kernel.strengths(links_of(frame).elements) for kernel in kernels])


def floats(frame: Frame, radial: RadialBasis, kernels: Sequence[Kernel]) -> int:
    """How many numbers an `ElementOperator` would hold."""
    acts, blocks = np.abs(_acting(frame, kernels)).sum(0), frame.orbital_blocks
    distinct = {(a[0], b[0], n) for links in links_of(frame).groups for a, b, n in links if acts[n]}
    return radial.size**2 * sum(blocks[a].depth * blocks[b].depth for a, b, _ in distinct)


def _grid(frame: Frame, radial: RadialBasis) -> Grid:
    """The hyperradial functions oscillate evenly in √r, and the harmonics in log r."""
    x = np.geomspace(1e-3, radial.size * radial.scale * radial.extent, 2000)
    phase = 2 * np.sqrt(x) + (frame.k_top + 12) / 2 * np.log1p(x)
    edges = np.interp(np.linspace(0, phase[-1], math.ceil(phase[-1] / _RADIANS) + 1), phase, x)
    edges[0] = 0
    return Grid(edges / (radial.size * radial.scale * math.sqrt(frame.mass)), _DEGREE)


def _factorised(
    frame: Frame, radial: RadialBasis, kernels: Sequence[Kernel], grid: Grid
) -> tuple[dict[int, Array], dict[int, Array]]:
    """For each l the functions of r that the force feels, and for each element its matrix."""
    fastest = radial.size * radial.scale * math.sqrt(frame.mass)
    taper = Taper(PHASE + 2 * radial.size + frame.k_top, 3 * grid.edges[-1], ridge=fastest)
    each, strengths = each_of(links_of(frame).elements), _acting(frame, kernels)
    matrices = [grid.kernel(kernel, taper) for kernel in kernels]

    def whole(n: int) -> Array:
        parts = [x * V(each[n]) for x, V in zip(strengths[:, n], matrices, strict=True) if x]
        return np.asarray(frame.system.pairs[frame.order] * sum(parts))

    acting = np.flatnonzero(strengths.any(0)).tolist()
    squares: dict[int, Array] = defaultdict(lambda: np.zeros((grid.size, grid.size)))
    for n in acting:
        squares[each[n].l_out] += (V := whole(n)) @ V.T
    spectra = {l: np.linalg.eigh(square) for l, square in squares.items()}
    largest = max((values[-1] for values, _ in spectra.values()), default=0)
    kept = {
        l: vectors[:, values > _NEGLIGIBLE * largest] for l, (values, vectors) in spectra.items()
    }
    return kept, {n: kept[each[n].l_out].T @ whole(n) @ kept[each[n].l] for n in acting}


class ElementOperator:
    """On arrays [row of the frame, radial function], or several of them side by side."""

    def __init__(self, frame: Frame, radial: RadialBasis, kernels: Sequence[Kernel]) -> None:
        self._frame, self._functions = frame, radial.size
        grid = _grid(frame, radial)
        felt, matrices = _factorised(frame, radial, kernels, grid)
        self._links = [
            link for links in links_of(frame).groups for link in links if link[2] in matrices
        ]
        distinct = sorted({(a[0], b[0], n) for a, b, n in self._links})
        blocks = frame.orbital_blocks
        self._matrices = {
            key: np.zeros([radial.size * blocks[n].depth for n in key[:2]]) for key in distinct
        }
        t, dt = gauss_legendre(_y_points(frame, radial))
        x = math.sqrt(frame.mass) * grid.r[:, 1:].ravel()
        # So many points in y at a time that their overlaps with all blocks take 80 MB.
        width = sum(blocks[n].depth * felt[blocks[n].l1].shape[1] for n in {k[0] for k in distinct})
        step = max(1, 10_000_000 // (radial.size * (width + grid.size)))
        for part in (slice(start, start + step) for start in range(0, len(t), step)):
            y, dy = radial.extent * t[part, None] ** 2, 2 * radial.extent * (t * dt)[part, None]
            rho, theta = np.hypot(x, y), np.arctan2(x, y)
            measure = grid.roots * np.sin(theta) * np.cos(theta) * np.sqrt(dy / rho)
            chi = radial.reduced(rho.ravel()).reshape(-1, *rho.shape) * measure * frame.mass**0.25
            tables = {n: _overlaps(blocks[n], felt, theta, chi) for n in {k[0] for k in distinct}}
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
