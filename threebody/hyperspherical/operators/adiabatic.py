"""Adiabatic hyperspherical potentials: the eigenvalues of the Hamiltonian at fixed ρ."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from threebody.common.arrays import Array
from threebody.common.errors import InputError, whole
from threebody.common.memory import require_memory
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.terms.term import Operator
from threebody.model.model import Model
from threebody.numerics import davidson

from .coupling import centrifugal, coupling, dense
from .grids import Grids

DENSE_LIMIT, _DENSE_PER_CURVE = 400, 40  # harmonics: with more of both, iterating is quicker
_GOAL, _SPARE_GOAL = 1e-12, 1e-5  # relative: the spare curve need only stay above the others
_NOISE = 1e-2  # added to the vectors of the last radius, so that no symmetry is missed
_ITERATIONS = 150  # after which the dense matrix is quicker


def positive_radii(rho: ArrayLike) -> Array:
    radii = np.asarray(rho, dtype=float)
    if not (np.isfinite(radii) & (radii > 0)).all():
        raise InputError("rho must be positive and finite")
    return radii


def require_local(model: Model, what: str) -> None:
    if features := model.nonlocal_features:
        raise InputError(
            f"{what} has no meaning with {' and '.join(features)}: what is nonlocal joins "
            "different hyperradii; use the matrices of the full basis"
        )


def adiabatic_potentials(model: Model, frames: Frames, rho: ArrayLike, count: int) -> Array:
    """[*shape of rho, n]."""
    require_local(model, "an adiabatic potential")
    radii, count, size = positive_radii(rho), whole("count", count, 1), len(frames.basis)
    if count > size:
        raise InputError(
            f"the basis has {size} harmonics, so there are no {count} curves; raise k_max"
        )
    out, vectors = [], np.zeros((count + 1, size))
    grids = Grids(model, frames.basis)
    for radius in radii.flat:
        V = coupling(model, frames, np.array([radius]), grids.theta(radius))
        values, vectors = _lowest(V, centrifugal(model, frames.basis.K, radius), vectors)
        out.append(values)
    return np.reshape(out, (*radii.shape, count))


def _lowest(V: Operator, barrier: Array, start: Array) -> tuple[Array, Array]:
    """`start` is from another radius, or zero, and has a spare vector. So has the next one."""
    size, count = len(barrier), len(start) - 1
    if size > max(DENSE_LIMIT, _DENSE_PER_CURVE * count):
        unit = float(barrier[0])
        noise = np.random.default_rng(0).standard_normal(start.shape) * unit / barrier
        goals = np.append(np.full(count, _GOAL), _SPARE_GOAL)
        found = davidson.lowest(
            lambda stack: V(np.ascontiguousarray(stack.T)).T + barrier * stack,
            lambda residual, value: residual / (barrier + abs(value)),
            start + _NOISE * noise,
            lambda values: (abs(values) + unit) * goals,
            _ITERATIONS,
        )
        if found.converged:
            return found.values[:count], found.vectors
    require_memory(3 * size**2, f"the matrix of {size} harmonics", "lower k_max")
    return np.linalg.eigvalsh(dense(V, size) + np.diag(barrier))[:count], start
