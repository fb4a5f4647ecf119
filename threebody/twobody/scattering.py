"""A pair's S matrix and phase shifts, relative to Coulomb waves if it is charged."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from threebody.common.arrays import Array
from threebody.numerics.elements import Chain

from .coulomb_waves import free_wave, turning_point
from .mesh import CHECK_DEGREE, chain_on, refined, sampled, whole_mesh
from .problems import PairProblem
from .tails import Tail

_NEGLECTED = 1e-11  # radians that the force beyond the matching radius may be worth
_LONGEST = 1500.0  # radians to follow a slowly falling force for; the rest enters the error
LARGEST_ETA = 300.0  # deeper in Coulomb's field, the mesh would need too many elements


class Scattering(NamedTuple):
    S: NDArray[np.complex128]  # (1 + iK)/(1 - iK)
    total: float  # the sum of the eigenphases, with all its multiples of π

    @property
    def angles(self) -> Array:
        """Stapp's bar phases δ on the diagonal, and the mixing angles ε off it, in radians.

        S_aa = |S_aa| exp(2iδ_a), and S_ab = i sin 2ε exp(iδ_a + iδ_b) for two waves. Multiples of π
        go to the first wave.
        """
        phases = np.angle(self.S.diagonal()) / 2
        phases[0] += np.pi * round((self.total - phases.sum()) / np.pi)
        sines = (self.S * np.exp(-1j * (phases + phases[:, None]))).imag
        angles = np.arcsin(np.clip(sines, -1, 1)) / 2
        np.fill_diagonal(angles, phases)
        return np.asarray(angles)


def matched(
    problem: PairProblem, chain: Chain, radius: float, k: float, eta: float, nodes: int = 0
) -> Scattering:
    """At the `radius` where the chain ends. The wave has so many `nodes` before it begins."""
    factors = chain.eliminate(np.array([k**2]))
    free = [free_wave(int(l), eta, k * radius) for l in problem.l]
    theta, p, q = np.array(free).T
    # A wave |H| sin φ has the logarithmic derivative p + q cot φ.
    cotangents, vectors = np.linalg.eigh(
        (factors.slopes[0] / k - np.diag(p)) / np.sqrt(np.outer(q, q))
    )
    phi = np.arctan2(1, cotangents)
    S = vectors * np.exp(2j * phi) @ vectors.T * np.exp(-1j * (theta + theta[:, None]))
    return Scattering(S, float(np.pi * (nodes + factors.counts[0]) + phi.sum() - theta.sum()))


def followed_to(tail: Tail, k: float) -> float:
    """The radius up to which the local force is taken into account."""
    over = tail.edges[np.argmax(np.append(tail.beyond, 0) <= _NEGLECTED * k)]
    return float(min(over, _LONGEST / k))


def angles(problem: PairProblem, tail: Tail, energy: float) -> tuple[Array, float] | None:
    """`Scattering.angles` of a local force, and their error. None if they are out of reach."""
    if energy <= problem.limit:
        return None
    k = math.sqrt((energy - problem.limit) / problem.kinetic)
    if not tail.beyond[0]:
        return np.zeros((len(problem.l),) * 2), 0.0
    if abs(eta := tail.coulomb / (2 * k)) > LARGEST_ETA:
        return None
    nearest = 1.2 * turning_point(int(problem.l.max()), eta) + 3
    radius = max(followed_to(tail, k), nearest / k)
    whole = whole_mesh(problem, 1 / k)
    if radius > whole.edges[-2]:
        return None
    inside = whole.part(0, int(np.searchsorted(whole.edges, radius)))
    mesh = refined(problem, inside, k**2, open_end=True)
    if mesh is None or not mesh.resolved:
        return None
    rough, fine = (
        matched(problem, chain_on(each), mesh.edges[-1], k, eta)
        for each in (mesh, sampled(problem, mesh.edges, CHECK_DEGREE))
    )
    return with_error(rough, fine, tail, mesh.edges[-1], k)


def with_error(
    rough: Scattering, fine: Scattering, tail: Tail, radius: float, k: float, safety: float = 2
) -> tuple[Array, float] | None:
    """The angles of the better of two results that were matched at `radius`."""
    left_out = tail.beyond[np.searchsorted(tail.edges, radius)] / k
    rounding = 2e-11 + 1e-14 * k * radius
    error = safety * np.abs(fine.S - rough.S).max() + 2 * left_out + rounding
    if left_out > 0.1:
        return None
    return fine.angles, float(error / max(np.abs(fine.S.diagonal()).min(), error))
