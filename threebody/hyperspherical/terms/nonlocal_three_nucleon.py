"""A three-nucleon force F W F with a nonlocal regulator.

F is a function of the kinetic energy, so it keeps the harmonic and acts on the hyperradial function
alone. It is applied between oscillator states that cover all the momenta which it passes, and all
the hyperradii from which it reaches W.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.hyperspherical.basis.batches import batches
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis, lowest_k
from threebody.hyperspherical.basis.oscillators import (
    Oscillators,
    hyperradial_oscillators,
    overlaps,
)
from threebody.model.kinematics import FIRST
from threebody.model.system import Space
from threebody.numerics.quadrature import gauss_legendre
from threebody.potentials.three_nucleon import NonlocalThreeNucleonForce

from .shape_weights import enough_points, hyperradii
from .term import Support, Term
from .triangles import Triangles

_FOLDS = 21  # e-folds by which F has fallen at the highest momentum
_SPREAD = 1.3, 28.0  # how far F reaches, in 1/Λ: this much times n², and spare
_RHO_POINTS = (
    0.33,
    10,
)  # for each radian of the highest momentum, and spare: for 7 digits
_K_PER_THETA_POINT = 0.3  # the harmonics that feel the force at first; more cost their cube
_CACHED_COLUMNS = 256  # of vectors side by side: more would leave the processor's cache


def _highest_momentum(force: NonlocalThreeNucleonForce) -> float:
    """In six dimensions, where k² = 2p² + 3q²/2."""
    return float(math.sqrt(2) * force.cutoff * _FOLDS ** (0.5 / force.power))


def covering(force: NonlocalThreeNucleonForce) -> Oscillators:
    k = _highest_momentum(force)
    rho = force.reach + (_SPREAD[0] * force.power**2 + _SPREAD[1]) / force.cutoff
    return Oscillators(math.ceil(k * rho / 4), math.sqrt(rho / k))


def rho_points(force: NonlocalThreeNucleonForce) -> int:
    """A local regulator gives W a structure of its own, for which there may have to be more."""
    (per_radian, spare), k = _RHO_POINTS, _highest_momentum(force)
    points = round(per_radian * k * force.reach + spare)
    lowest = Oscillators(1, 1 / force.cutoff)
    return (
        points if force.local.contacts else enough_points(force.local, lowest, force.reach, points)
    )


@cached
def regulated(force: NonlocalThreeNucleonForce, K: int) -> Array:
    """F on the `covering` states of one K, as [ρ, ν] at the `hyperradii` and with their factors."""
    size, length, *_ = covering(force)
    top, (t, dt) = _highest_momentum(force), gauss_legendre(3 * size + 40)
    F = np.exp(-((((top * t) / force.cutoff) ** 2 / 2) ** force.power))
    # F leads out of the covering states, so its image takes twice as many.
    in_momentum = hyperradial_oscillators(2 * size, np.array([K]), 1 / length, top * t)[:, 0]
    in_momentum[1::2] *= -1
    rho, factors = hyperradii(force.reach, rho_points(force))
    functions = hyperradial_oscillators(2 * size, np.array([K]), length, rho)[:, 0] * factors
    return np.asarray(functions.T @ (in_momentum * (top * dt * F)) @ in_momentum[:size].T)


@lru_cache(8)
def in_hyperradius(force: Any, mass: float) -> Any:
    """With mass-scaled lengths. It is kept, since its tables are looked up by its identity."""
    return force.scaled(1, math.sqrt(mass))


@lru_cache(4)
def _triangles(space: Space, k_max: int) -> tuple[Basis, Triangles]:
    basis = Basis(space, k_max)
    return basis, Triangles(Frames(basis).of(FIRST))


def _highest_k(support: Support, force: NonlocalThreeNucleonForce) -> int:
    """Of the harmonics that feel the force.

    Those with K > kρ cannot. The solver leaves out more, as many as its grid in θ is coarse. So it
    measures that error with those of its grids, and refines both together.
    """
    basis, felt = support.frames.basis, _highest_momentum(force) * force.reach
    if support.oscillators is not None:
        felt = min(felt, _K_PER_THETA_POINT * support.theta_points)
    K = min(basis.k_top, lowest_k(basis.space) + round(felt))
    return K - (basis.k_top - K) % 2


def _term(support: Support, force: NonlocalThreeNucleonForce) -> Term:
    assert support.radial is not None
    basis, triangles = _triangles(support.model.space, _highest_k(support, force))
    size, length, *_ = covering(force)
    S, functions = overlaps(support.radial, size, length, basis.k_top), support.radial.size
    shells = [
        (slice(*np.searchsorted(basis.K, [K, K + 1])), S[K // 2] @ regulated(force, K).T)
        for K in dict.fromkeys(basis.K.tolist())
    ]

    def apply(values: Array) -> Array:
        vectors = values.reshape(len(values), -1, functions)
        out = np.zeros(vectors.shape)
        for part in batches(vectors.shape[1], rho_points(force), _CACHED_COLUMNS):
            on_grid = np.vstack([np.tensordot(vectors[rows, part], F, 1) for rows, F in shells])
            image = triangles.apply(force.local, force.reach, on_grid)
            for rows, F in shells:
                out[rows, part] = np.tensordot(image[rows], F.T, 1)
        return out.reshape(values.shape)

    return Term(apply, local=False)


def terms(support: Support, forces: Sequence[NonlocalThreeNucleonForce], _: None) -> Iterator[Term]:
    # At one hyperradius, a nonlocal force has no meaning.
    for force in forces if support.radial else ():
        yield _term(support, in_hyperradius(force, support.model.space.system.masses[0]))
