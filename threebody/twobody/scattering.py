"""A pair's S matrix and phase shifts, relative to Coulomb waves if it is charged."""

from __future__ import annotations

import math

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.elements import ElementGrid

from .coulomb_waves import free_wave, turning_point
from .mesh import CHECK_DEGREE, Mesh, refined, sampled, whole_mesh
from .nonlocal_matrices import SAFETY, interiors
from .problems import PairProblem
from .survey import DEGREE
from .tails import Tail

_NEGLECTED = 1e-11  # radians that the force beyond the matching radius may be worth
_LONGEST = 1500.0  # radians to follow a slowly falling force for; the rest enters the error
_MOST_LEFT_OUT = 0.1  # radians: if that rest is larger, there is no result
_LARGEST_ETA = 300.0  # deeper in Coulomb's field, the mesh would need too many elements
_BEYOND_TURNING, _RADIANS = 1.2, 3  # a factor and a margin: closer in, free waves converge slowly
_ROUNDING, _ROUNDING_A_RADIAN = 2e-11, 1e-14  # of the elements of S


def _matched(
    problem: PairProblem, mesh: Mesh, slope: Array | None, k: float, eta: float
) -> tuple[Array, float]:
    """S = (1 + iK)/(1 - iK), and the sum of its eigenphases with all the multiples of π."""
    factors = mesh.chain(slope).eliminate(np.array([k**2]))
    theta, p, q = np.array([free_wave(int(l), eta, k * mesh.grid.edges[-1]) for l in problem.l]).T
    # A wave |H| sin φ has the logarithmic derivative p + q cot φ.
    scaled = (factors.slopes[0] / k - np.diag(p)) / np.sqrt(np.outer(q, q))
    cotangents, vectors = np.linalg.eigh(scaled)
    phi = np.arctan2(1, cotangents)
    S = vectors * np.exp(2j * phi) @ vectors.T * np.exp(-1j * (theta + theta[:, None]))
    return S, float(np.pi * factors.counts[0] + phi.sum() - theta.sum())


def _bar_angles(S: Array, total: float) -> Array:
    """S_aa = |S_aa| exp(2iδ_a), and S_ab = i sin 2ε exp(iδ_a + iδ_b) for two waves (Stapp)."""
    phases = np.angle(S.diagonal()) / 2
    phases[0] += np.pi * round((total - phases.sum()) / np.pi)
    sines = (S * np.exp(-1j * (phases + phases[:, None]))).imag
    found = np.arcsin(np.clip(sines, -1, 1)) / 2
    np.fill_diagonal(found, phases)
    return np.asarray(found)


def angles(problem: PairProblem, tail: Tail, energy: float) -> tuple[Array, float] | None:
    """The bar phases δ on the diagonal and the mixing angles ε off it, and their error, in radians.

    Multiples of π go to the first wave. None if there are no phases, or they are out of reach.
    """
    if not tail.has_phases or energy <= problem.limit:
        return None
    if problem.is_local and not tail.beyond[0]:
        return np.zeros((len(problem.l),) * 2), 0.0
    k, edges = math.sqrt((energy - problem.limit) / problem.kinetic), problem.survey.grid.edges
    if abs(eta := tail.coulomb / (2 * k)) > _LARGEST_ETA:
        return None
    over = edges[np.argmax(np.append(tail.beyond, 0) <= _NEGLECTED * k)]
    nearest = _BEYOND_TURNING * turning_point(int(problem.l.max()), eta) + _RADIANS
    if not edges[1] < (radius := max(min(over, _LONGEST / k), nearest / k)) <= edges[-2]:
        return None

    slopes, nodes, safety = list[Array | None]([None, None]), 0, 2
    if problem.is_local:
        outer = whole_mesh(problem, 1 / k, radius)
    elif inner := interiors(problem, k):
        slopes, nodes, safety = [each.slope for each in inner], inner[-1].nodes, SAFETY
        start = inner[0].grid.edges[-1]
        further = problem.survey.edges_between(1.001 * start, 2.001 * max(radius, 1.5 * start))
        outer = sampled(problem, ElementGrid(np.append(start, further), DEGREE))
    else:
        return None
    mesh = refined(problem, outer, k**2, open_end=True)
    if mesh is None or not mesh.resolved:
        return None
    rough, _ = _matched(problem, mesh, slopes[0], k, eta)
    S, total = _matched(problem, sampled(problem, mesh.grid, CHECK_DEGREE), slopes[1], k, eta)

    end = mesh.grid.edges[-1]
    if (left_out := tail.beyond[np.searchsorted(edges, end)] / k) > _MOST_LEFT_OUT:
        return None
    rounding = _ROUNDING + _ROUNDING_A_RADIAN * k * end
    error = safety * np.abs(S - rough).max() + 2 * left_out + rounding
    error /= max(np.abs(S.diagonal()).min(), error)
    return _bar_angles(S, total + np.pi * nodes), float(error)
