"""Phase shifts and effective ranges of a pair with a kernel or a projection.

The dense radial matrix covers the distances at which anything is nonlocal. It hands the slope at
their end to the methods for local forces.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.elements import Chain

from . import effective_range, scattering
from .coulomb_waves import turning_point
from .effective_range import LowEnergy, Outside
from .mesh import CHECK_DEGREE, capped, refined, sampled
from .nonlocal_levels import FINER, MAX_SIZE, SAFETY
from .nonlocal_matrices import (
    PHASE,
    RANGES,
    TAPER_END,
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
from .tails import ROUNDING, Tail

_RADIANS = 6.0  # of the free wave across an element
_LACKING = 1e-12  # of the wave's kinetic energy, in one element
_DECAYS = 14  # times `Kernel.extent`: so far a kernel is followed at the wave's own momentum


class _Inside(NamedTuple):
    grid: Grid
    A: Array  # the radial matrix less k², between the functions that vanish at the last edge
    slope: Array  # u′ u⁻¹ there
    u: Array  # [wave, function, solution], for the solutions that end as unit vectors


def _solved(problem: PairProblem, grid: Grid, taper: Taper, k: float) -> _Inside:
    A, waves = radial_matrix(problem, grid, taper)[1], len(problem.l)
    A -= k**2 * np.eye(len(A))
    last = np.arange(len(A)) % grid.size == grid.size - 1
    inner, u = A[~last][:, ~last], np.zeros((len(A), waves))
    u[last] = grid.roots[-1] * np.eye(waves)
    u[~last] = -np.linalg.solve(inner, A[~last] @ u)
    return _Inside(grid, inner, grid.roots[-1] * A[last] @ u, u.reshape(waves, -1, waves))


def _insides(problem: PairProblem, k: float, least: float = 0.0) -> list[_Inside] | None:
    """A first solution, and a better one. They reach at least to the radius `least`."""
    phase = PHASE + _DECAYS * extent(problem) * k
    radius = min(RANGES * extent(problem), 2 * _DECAYS * extent(problem) + 10 / max(k, 1e-300))
    reaches = [part.u.reach for state in problem.forbidden for part in state]
    end = max([least, TAPER_END * radius, *reaches])
    found: list[_Inside] = []
    edges = first_edges(problem, end)
    while (long := np.diff(edges) * k > _RADIANS).any() and len(edges) < MAX_SIZE:
        edges = halved(edges, long)
    while not found:
        if len(edges) * DEGREE * len(problem.l) > 1.5 * MAX_SIZE:
            return None
        inside = _solved(problem, Grid(edges, DEGREE), Taper(phase, radius / FINER, rough=True), k)
        solutions = [inside.grid.on_nodes(u) for u in np.moveaxis(inside.u, 2, 0)]
        rough = np.any([rough_elements(inside.grid, u, _LACKING) for u in solutions], axis=0)
        found, edges = [inside] * (not rough.any()), halved(edges, rough)
    return [*found, _solved(problem, Grid(edges, CHECK_DEGREE), Taper(FINER * phase, radius), k)]


def angles(problem: PairProblem, tail: Tail, energy: float) -> tuple[Array, float] | None:
    """As `scattering.angles`. Projected states add nothing to the multiples of π."""
    if energy <= problem.limit:
        return None
    k = math.sqrt((energy - problem.limit) / problem.kinetic)
    if abs(eta := tail.coulomb / (2 * k)) > scattering.LARGEST_ETA:
        return None
    if (insides := _insides(problem, k)) is None:
        return None
    start, edges = insides[0].grid.edges[-1], tail.edges
    nearest = (1.2 * turning_point(int(problem.l.max()), eta) + 3) / k
    radius = max(scattering.followed_to(tail, k), nearest, 1.5 * start)
    if radius > edges[-2]:
        return None
    edges = np.append(start, edges[(edges > 1.001 * start) & (edges < 2.001 * radius)])
    mesh = refined(problem, sampled(problem, edges), k**2, open_end=True)
    if mesh is None or not mesh.resolved:
        return None
    results: list[scattering.Scattering] = []
    for inside in insides:
        outer = capped(sampled(problem, mesh.edges, inside.grid.degree))
        nodes = int((np.linalg.eigvalsh(inside.A) < 0).sum()) if results else 0
        results.append(
            scattering.matched(
                problem, Chain(outer.edges, outer.Q, inside.slope), edges[-1], k, eta, nodes
            )
        )
    return scattering.with_error(results[0], results[1], tail, edges[-1], k, SAFETY)


def low_energy(problem: PairProblem, tail: Tail) -> LowEnergy:
    """As `effective_range.low_energy`."""
    nothing = np.full((2, len(problem.l)), np.nan)
    with np.errstate(all="ignore"):
        local = effective_range.outside_of(problem, tail) if tail.beyond[0] else None
        if not tail.has_phases or (tail.beyond[0] and local is None):
            return LowEnergy(nothing, nothing)
        if (insides := _insides(problem, 0.0, local.edges[0] if local else 0.0)) is None:
            return LowEnergy(nothing, nothing)
        start = insides[0].grid.edges[-1]
        further = local.edges[local.edges > 1.1 * start] if local else []
        converges = local.converges if local else np.ones(nothing.shape, bool)
        outside = Outside(np.array([start, 1.1 * start, *further]), start, converges)
        rough, fine = (
            effective_range.parameters(
                problem,
                tail,
                x.slope,
                np.einsum("aib,aic->bc", x.u, x.u),
                outside,
                x.grid.degree,
                ROUNDING,
            )
            for x in insides
        )
        # r^l magnifies the ripples from the end of a kernel in k. They are erratic, so two
        # solutions may agree by chance.
        ripples = np.minimum(1e-9 * 400.0**problem.l, 3e-4)
        errors = SAFETY * np.abs(fine - rough) + ripples * np.abs(fine)
    # In a high wave the matching so far out may leave no digit.
    exists = converges & (errors < 0.3 * np.abs(fine))
    exists[1] &= exists[0]
    return LowEnergy(np.where(exists, fine, np.nan), np.where(exists, errors, np.nan))
