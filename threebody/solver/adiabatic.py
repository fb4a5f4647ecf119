"""Adiabatic hyperspherical potentials: the eigenvalues of the Hamiltonian at fixed ρ."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from threebody.basis.frame import Frames
from threebody.brackets.checks import InputError, require_memory, whole
from threebody.brackets.indexing import Array
from threebody.operators.coupling import Coupling, centrifugal, dense, theta_points
from threebody.operators.model import Model

from . import davidson

DENSE_LIMIT = 400
# Nothing checks the grid in θ afterwards here, so it is generous.
FINENESS = 2.0


def positive_radii(rho: ArrayLike) -> Array:
    radii = np.asarray(rho, dtype=float)
    if not (np.isfinite(radii) & (radii > 0)).all():
        raise InputError("rho must be positive and finite")
    return radii


def adiabatic_potentials(model: Model, frames: Frames, rho: ArrayLike, count: int) -> Array:
    """[*shape of rho, n]."""
    radii, count, size = positive_radii(rho), whole("count", count, 1), len(frames.basis)
    if count > size:
        raise InputError(
            f"the basis has {size} harmonics, so there are no {count} curves; raise k_max"
        )
    out = [_lowest(model, frames, radius, count) for radius in radii.flat]
    return np.reshape(out, (*radii.shape, count))


def _lowest(model: Model, frames: Frames, radius: float, count: int) -> Array:
    basis = frames.basis
    coupling = Coupling(model, frames, np.array([radius]), theta_points(basis.k_top, FINENESS))
    barrier = centrifugal(model, basis.K, radius)
    if len(basis) > max(DENSE_LIMIT, 40 * count):
        column, unit = barrier[:, None], float(barrier[0])
        found = davidson.lowest(
            lambda vector: coupling(vector) + column * vector,
            lambda residual, value: residual / (column + abs(value)),
            np.random.default_rng(0).standard_normal((count + 1, len(basis), 1)) / column,
            lambda values: (
                (abs(values) + unit) * np.where(np.arange(count + 1) < count, 1e-12, 1e-5)
            ),
            max_iterations=150,
        )
        if found.converged:
            return found.values[:count]
    require_memory(3 * len(basis) ** 2, f"the matrix of {len(basis)} harmonics", "lower k_max")
    return np.linalg.eigvalsh(dense(coupling, len(basis)) + np.diag(barrier))[:count]
