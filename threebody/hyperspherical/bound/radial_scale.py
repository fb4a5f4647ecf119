"""A first guess at the size of a system, from its lowest adiabatic potential in a few harmonics."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.hyperspherical.basis.discretisation import theta_points
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis, lowest_k
from threebody.hyperspherical.operators.coupling import centrifugal, coupling
from threebody.model.model import ALL_LENGTHS, Model


def _survey(model: Model, span: int) -> tuple[Array, Array, Array]:
    """Radii, V there between the first harmonics, and the lowest adiabatic potential."""
    basis = Basis(model.space, lowest_k(model.space) + span)
    rho, size = ALL_LENGTHS[::2], min(len(basis), 4 * span)
    with np.errstate(all="ignore"):
        apply = coupling(model, Frames(basis), rho, theta_points(basis.k_top), strict=False)
        units = np.eye(size, len(basis))
        V = np.array([apply(np.outer(unit, np.ones(len(rho))))[:size] for unit in units]).T
    defined = np.isfinite(V).all(axis=(1, 2))
    rho, V = rho[defined], V[defined]
    barrier = centrifugal(model, basis.K[:size], rho[:, None])
    return rho, V, np.linalg.eigvalsh(V + barrier[:, :, None] * np.eye(size))[:, 0]


def _peaks(values: Array) -> Array:
    """Where an array has local maxima that are more than rounding."""
    lead = values[1:-1] - np.maximum(values[:-2], values[2:])
    return 1 + np.flatnonzero(lead > 1e-9 * abs(values[1:-1]))


def typical_radius(model: Model) -> float:
    """The hyperradius at which the system is most at home."""
    for span in (4, 12):
        rho, V, U = _survey(model, span)
        if len(rho) < 3:
            return 1.0  # the first real grid will name the radius at fault
        if U[0] < 2 * U[1] < 0:
            raise InputError(
                "the forces are too singular at short distance to have a ground state; soften them"
            )
        if U[-1] < 1.01 * U[-2] < 0:
            if rho[-1] < ALL_LENGTHS[-1]:
                return float(rho[-1])  # likewise
            raise InputError(
                "the potential falls without bound at large distance, so there is no ground state"
            )
        if len(pockets := _peaks(-U)):
            deepest = pockets[U[pockets].argmin()]
            return float(rho[deepest if U[deepest] < U[-1] - 0.01 * abs(U[-1]) else pockets[0]])
    # No well in so few harmonics: take the radius at which the forces matter most, if there is one.
    for force in (-np.linalg.eigvalsh(V)[:, 0], np.abs(V[:, 0, 0])):
        strength = force * rho**2 / model.hbar2_over_m
        if peaks := [n for n in _peaks(strength) if strength[n] > 0.1]:
            return float(rho[peaks[0]])
    return 1.0
