"""A pair's radial equation as a dense matrix, which can hold kernels and projections."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.elements import ElementGrid

from .kernel_matrices import PHASE, TAPER_END, Overlaps, Taper, kernel_matrices
from .mesh import CHECK_DEGREE, Mesh, sampled
from .problems import PairProblem
from .survey import DEGREE

RANGES = 30.0  # times `Kernel.extent`: so far a kernel is followed at small k
FINER = 1.3  # the factor by which a check follows the kernels further
SAFETY = 5  # after a sharp cutoff the error falls only as the inverse of that factor
MAX_SIZE = 1600  # of the matrix; its eigenvalues then take a second
_FIRST_EDGE, _FIRST_FEATURE = 1 / 3, 1e-2  # of the shortest length, and of that edge
_NARROWEST = 1 / 16  # octaves, for the elements that the local forces ask for
_BESIDE_A_STEP = 0.01  # an edge gives way to a step this near, in proportion
_HIGHEST = 1e5  # times the inverse square of the narrowest element: a higher wall is cut there
_RADIANS = 6.0  # of a free wave across an element
_LACKING = 1e-12  # of a scattered wave's kinetic energy, in one element
_DECAYS, _OWN_PHASE = 14, 10  # in extents and in radians: so far a wave feels a kernel


def radial_matrix(problem: PairProblem, grid: ElementGrid, taper: Taper) -> tuple[Mesh, Array]:
    """(H - origin)/(ħ²/2μ), as `ElementGrid.hamiltonian`. Forbidden states lie far above."""
    mesh, n, highest = sampled(problem, grid), len(problem.l), _HIGHEST / grid.widths.min() ** 2
    barrier = problem.l * (problem.l + 1) / mesh.r[..., None] ** 2
    A = grid.hamiltonian(grid.averaged(mesh.capped(highest + 2 * barrier)))
    for a, b, V in problem.kernel_blocks(partial(kernel_matrices, grid, taper)):
        A[a : n * len(V) : n, b : n * len(V) : n] += V
    if problem.forbidden:
        U = _forbidden(problem, grid)
        AU = A @ U
        A += U @ (U.T @ AU + highest * np.eye(U.shape[1])) @ U.T - AU @ U.T - U @ AU.T
    return mesh, A


def _forbidden(problem: PairProblem, grid: ElementGrid) -> Array:
    """As orthonormal columns."""
    out = np.zeros((len(grid.roots), len(problem.waves), len(problem.forbidden)))
    for n, state in enumerate(problem.forbidden):
        for wave, u, amplitude in state:
            overlaps = Overlaps(grid, 3 * grid.degree, u.reach)
            found = overlaps((u.function(overlaps.r) * (overlaps.r < u.reach))[..., None])[:, 0]
            out[: len(found), problem.waves.index(wave), n] += amplitude * found
    return np.linalg.qr(out.reshape(-1, out.shape[2]))[0]


def first_grid(problem: PairProblem, end: float) -> ElementGrid:
    """From 0 to an open `end`. Its elements hold the features of the local forces, and grow."""
    lengths, survey = problem.nonlocal_lengths, problem.survey
    first = math.floor(math.log2(min(*lengths, end) * _FIRST_EDGE))
    octaves = np.arange(first, math.log2(end))
    octaves = octaves[(2**octaves < 2 * TAPER_END * RANGES * max(lengths)) | (octaves % 2 == 0)]
    acts = problem.strengths.any()
    own = survey.edges_between(_FIRST_FEATURE * 2.0**first, end) if acts else np.zeros(0)
    own = own[np.log2(own) % 1 != 0]
    # Very narrow elements would swamp the matrix. Steps of the force stay edges in any case.
    own = own[np.unique(np.floor(np.log2(own) / _NARROWEST), return_index=True)[1]]
    own = own[np.abs(np.log2(own) - np.rint(np.log2(own))) > _NARROWEST / 4]
    own = own[np.diff(np.log2(own), prepend=-np.inf) > _NARROWEST / 4]
    inner = np.arange(math.floor(math.log2(own[0])) if len(own) else first, first)
    edges = np.concatenate([[0], 2.0**inner, 2**octaves, own])
    steps = np.array([radius for radius in survey.steps if radius < end])
    edges = np.union1d(edges[(np.abs(edges[:, None] / steps - 1) > _BESIDE_A_STEP).all(1)], steps)
    return ElementGrid(np.append(edges[edges < 0.999 * end], end), DEGREE, open_end=True)


def too_wide(grid: ElementGrid, functions: Sequence[Array] | Array, tolerance: float) -> Array:
    """The elements in which some u [element, node, wave] lacks more than this share of ∫ u′² dr."""
    u = np.moveaxis(np.asarray(functions), -1, 1)
    kinetic = (grid.dx * grid.slopes(u) ** 2).sum((2, 3)).max(1, keepdims=True)
    # The last coefficient is kept, and the next falls as it does.
    squares = (grid.series(u) ** 2).sum(1)
    before, last = squares[..., -4:-2].sum(-1), squares[..., -2:].sum(-1)
    lacking = last * np.minimum(last / (before + 1e-300), 1) * grid.degree**2 / grid.widths
    return np.asarray((lacking > tolerance * kinetic).any(0))


class Interior(NamedTuple):
    """The waves of one energy where anything is nonlocal. They end as unit vectors."""

    grid: ElementGrid
    A: Array  # the radial matrix less k², between the functions that vanish at the last edge
    slope: Array  # u′ u⁻¹ there
    u: Array  # [function and wave, solution]

    @property
    def nodes(self) -> int:
        """Projected states add none."""
        return int((np.linalg.eigvalsh(self.A) < 0).sum())


def _interior(problem: PairProblem, grid: ElementGrid, taper: Taper, k: float) -> Interior:
    A, n, root = radial_matrix(problem, grid, taper)[1], len(problem.l), grid.roots[-1]
    A -= k**2 * np.eye(len(A))
    u = root * np.vstack([-np.linalg.solve(A[:-n, :-n], A[:-n, -n:]), np.eye(n)])
    return Interior(grid, A[:-n, :-n], root * A[-n:] @ u, u)


def interiors(problem: PairProblem, k: float, least: float = 0.0) -> list[Interior]:
    """A first one and a better one, at least to the radius `least`; none if they are too large."""
    extent, n = problem.extent, len(problem.l)
    phase = PHASE + _DECAYS * extent * k
    radius = min(RANGES * extent, 2 * _DECAYS * extent + _OWN_PHASE / max(k, 1e-300))
    reaches = [part.u.reach for state in problem.forbidden for part in state]
    grid = first_grid(problem, max([least, TAPER_END * radius, *reaches]))
    while (long := grid.widths * k > _RADIANS).any() and len(grid.edges) < MAX_SIZE:
        grid = grid.divided(1 + long)
    while len(grid.edges) * DEGREE * n <= 1.5 * MAX_SIZE:
        first = _interior(problem, grid, Taper(phase, radius / FINER, rough=True), k)
        u = grid.by_element(first.u.reshape(-1, n, n) / grid.roots[:, None, None])
        if not (rough := too_wide(grid, np.moveaxis(u, -1, 0), _LACKING)).any():
            finer = replace(grid, degree=CHECK_DEGREE)
            return [first, _interior(problem, finer, Taper(FINER * phase, radius), k)]
        grid = grid.divided(1 + rough)
    return []
