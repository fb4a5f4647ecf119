"""The bound levels of a pair with a kernel or a projection, from the dense radial matrix."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from threebody.common.arrays import Array

from .kernel_matrices import PHASE, Taper
from .mesh import CHECK_DEGREE, Level, Mesh
from .nonlocal_matrices import FINER, MAX_SIZE, RANGES, SAFETY, first_grid, radial_matrix, too_wide
from .problems import PairProblem

_LARGEST = 1e5  # times the range of the force: rounding hides a larger state
_DECAYS = 30  # decay lengths that must fit into the box
_LACKING = 1e-10  # of a level's kinetic energy, in one element
_LACKING_UNBOUND = 1e-7  # the same for a state of the box, which only has to show if it binds
_EMPTY = 1e-17  # an element with less probability is dropped
_MAX_PASSES = 20  # each halves the roughest elements
_LONGER = 4.0 ** np.arange(1, 7)  # new edges over the last one, while no level is bound
_TAIL_ERROR = 1e-10  # of the binding energy, from the end of a kernel's tail in k


def _eigenstates(A: Array, waves: int) -> tuple[Array, Array]:
    """The values, and the vectors as rows, for functions that vanish at the last edge."""
    values, vectors = np.linalg.eigh(A[:-waves, :-waves])
    return values, np.pad(vectors.T, [(0, 0), (0, waves)])


def _level(problem: PairProblem, mesh: Mesh, A: Array, vector: Array) -> Level:
    # The Rayleigh quotient is free of the rounding that the narrowest elements give an eigenvalue.
    energy, grid = problem.origin + problem.kinetic * float(vector @ A @ vector), mesh.grid
    u = vector.reshape(len(grid.roots), -1) / grid.roots[:, None]
    return Level(energy, mesh, grid.by_element(u))


def levels(problem: PairProblem, most: int, below: float) -> list[Level]:
    """As `levels.levels`."""
    box = _LARGEST * max(problem.nonlocal_lengths)
    grid, taper = first_grid(problem, box), Taper(PHASE, RANGES * problem.extent)
    top = min(below, problem.limit - problem.kinetic * (_DECAYS / box) ** 2)
    for _ in range(_MAX_PASSES):
        mesh, A = radial_matrix(problem, grid, taper)
        values, vectors = _eigenstates(A, len(problem.l))
        count = min(most, int((values < (top - problem.origin) / problem.kinetic).sum()))
        # A level that a coarse mesh has not yet bound is the lowest state in the box.
        found = [_level(problem, mesh, A, vector) for vector in vectors[: max(count, 1)]]
        rough = too_wide(grid, [x.u for x in found], _LACKING if count else _LACKING_UNBOUND)
        if not count and grid.edges[-1] < box:
            grid = replace(grid, edges=np.append(grid.edges, grid.edges[-1] * _LONGER))
            continue
        if count and (count == most or below < problem.limit):
            density = np.max([level.density.sum((1, 2)) for level in found], axis=0)
            rough = rough[: np.flatnonzero(density > _EMPTY)[-1] + 2]
        if not rough.any() or len(A) > MAX_SIZE:
            break
        grid = grid.part(0, len(rough)).divided(1 + rough)
    mesh = mesh._replace(resolved=False) if rough.any() else mesh.part(0, len(rough))
    return [Level(level.energy, mesh, level.u[: len(mesh.Q)]) for level in found[:count]]


def checked(problem: PairProblem, level: Level) -> tuple[Level, float]:
    """A level on elements of a higher degree with the kernels followed further, and its error."""
    grid = replace(level.mesh.grid, degree=CHECK_DEGREE)
    taper = Taper(FINER * PHASE, FINER * RANGES * problem.extent)
    mesh, A = radial_matrix(problem, grid, taper)
    values, vectors = _eigenstates(A, len(problem.l))
    vector = vectors[np.abs(problem.origin + problem.kinetic * values - level.energy).argmin()]
    better, sampling = _level(problem, mesh, A, vector), 0.0
    if any(kernel.sampled for kernel, _ in problem.kernels):
        other = radial_matrix(problem, grid, taper._replace(rough=True))[1]
        sampling = problem.kinetic * abs(vector @ (other - A) @ vector)
    rounding = 1e-15 * problem.kinetic * (np.abs(vector) @ np.abs(A) @ np.abs(vector))
    rounding += _TAIL_ERROR * abs(better.energy - problem.origin)
    return better, float(SAFETY * abs(better.energy - level.energy) + 2 * sampling + rounding)
