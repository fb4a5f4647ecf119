"""The bound levels of a pair with a kernel or a projection, from the dense radial matrix."""

from __future__ import annotations

import math

import numpy as np

from threebody.common.arrays import Array

from .mesh import CHECK_DEGREE, Mesh
from .nonlocal_matrices import (
    PHASE,
    RANGES,
    Grid,
    Taper,
    extent,
    first_edges,
    halved,
    radial_matrix,
    rough_elements,
)
from .problems import PairProblem
from .survey import DEGREE

_LARGEST = 1e5  # times the range of the force: rounding hides a larger state
_LACKING = 1e-10  # of a level's kinetic energy, in one element
MAX_SIZE = 1600  # of the matrix; its eigenvalues then take a second
FINER = 1.3  # the factor by which a check follows the kernels further
SAFETY = 5  # after a sharp cutoff the error falls only as the inverse of that factor

_Level = tuple[float, Mesh, Array]


def _eigenstates(
    problem: PairProblem, grid: Grid, taper: Taper
) -> tuple[Mesh, Array, Array, Array]:
    """The matrix, and its eigenvalues and vectors, for functions that vanish at the last edge."""
    mesh, A = radial_matrix(problem, grid, taper)
    kept = np.arange(len(A)) % grid.size != grid.size - 1
    values, inner = np.linalg.eigh(A[kept][:, kept])
    vectors = np.zeros((len(values), len(A)))
    vectors[:, kept] = inner.T
    return mesh, A, values, vectors


def _level(problem: PairProblem, grid: Grid, mesh: Mesh, A: Array, vector: Array) -> _Level:
    # The Rayleigh quotient is free of the rounding that the narrowest elements give an eigenvalue.
    energy = problem.origin + problem.kinetic * float(vector @ A @ vector)
    return energy, mesh, grid.on_nodes(vector.reshape(len(problem.l), -1))


def levels(problem: PairProblem, most: int, below: float) -> list[_Level]:
    """As `levels.levels`."""
    reaches = [part.u.reach / 8 for state in problem.forbidden for part in state]
    length = max([extent(problem), *reaches])
    edges, taper = first_edges(problem, _LARGEST * length), Taper(PHASE, RANGES * extent(problem))
    top = min(below, problem.limit - problem.kinetic * (30 / edges[-1]) ** 2)
    for _ in range(20):
        grid = Grid(edges, DEGREE)
        mesh, A, values, vectors = _eigenstates(problem, grid, taper)
        count = min(most, int((values < (top - problem.origin) / problem.kinetic).sum()))
        found = [_level(problem, grid, mesh, A, vector) for vector in vectors[: max(count, 1)]]
        # A level that a coarse mesh has not yet bound is the lowest state in the box.
        tolerance = _LACKING if count else 1e3 * _LACKING
        rough = np.any([rough_elements(grid, u, tolerance) for _, _, u in found], axis=0)
        if not count and edges[-1] < _LARGEST * length:
            edges = np.append(edges, edges[-1] * 4.0 ** np.arange(1, 7))
            continue
        if count and (count == most or below < problem.limit):
            density = np.max([(grid.weights[..., None] * u**2).sum((1, 2)) for *_, u in found], 0)
            kept = min(np.flatnonzero(density > 1e-17)[-1] + 1, len(density) - 1) + 1
            edges, rough = edges[: kept + 1], rough[:kept]
        if not rough.any() or len(A) > MAX_SIZE:
            break
        edges = halved(edges, rough)
    kept, resolved = len(mesh.r) if rough.any() else len(edges) - 1, not rough.any()
    mesh = mesh.part(0, kept)._replace(resolved=resolved)
    return [(energy, mesh, u[:kept]) for energy, _, u in found[:count]]


def checked(problem: PairProblem, energy: float, edges: Array) -> tuple[_Level, float]:
    """A level on elements of a higher degree with the kernels followed further, and its error."""
    grid, taper = Grid(edges, CHECK_DEGREE), Taper(FINER * PHASE, FINER * RANGES * extent(problem))
    mesh, A, values, vectors = _eigenstates(problem, grid, taper)
    vector = vectors[np.abs(problem.origin + problem.kinetic * values - energy).argmin()]
    better = _level(problem, grid, mesh, A, vector)
    sampling = 0.0
    if any(kernel.sampled for kernel, _ in problem.kernels):
        other = radial_matrix(problem, grid, taper._replace(rough=True))[1]
        sampling = problem.kinetic * abs(vector @ (other - A) @ vector)
    rounding = 1e-15 * problem.kinetic * (np.abs(vector) @ np.abs(A) @ np.abs(vector))
    rounding += 1e-10 * abs(better[0] - problem.origin)  # and the end of a kernel's tail in k
    return better, SAFETY * math.fabs(better[0] - energy) + float(2 * sampling + rounding)
