"""A first guess at the size of a system, from its lowest adiabatic potential in a few harmonics."""

from __future__ import annotations

import numpy as np

from threebody.basis.frame import Frames
from threebody.basis.hyperangular import Basis, lowest_k
from threebody.brackets.checks import InputError
from threebody.operators.coupling import Coupling, centrifugal, theta_points
from threebody.operators.model import Model

from .two_body import SURVEY


def typical_radius(model: Model, k_max: int) -> float:
    """The hyperradius at which the system is most at home."""
    first = lowest_k(model.space)
    basis = Basis(model.space, min(first + 4, k_max))
    rho, size = SURVEY[::2], min(len(basis), 16)
    with np.errstate(all="ignore"):
        coupling = Coupling(model, Frames(basis), rho, theta_points(basis.k_top), strict=False)
        V = np.array(
            [
                coupling(np.outer(unit, np.ones(len(rho))))[:size]
                for unit in np.eye(size, len(basis))
            ]
        ).T
    defined = np.isfinite(V).all(axis=(1, 2))
    if defined.sum() < 3:
        return 1.0  # the first real grid will name the radius at fault
    rho, V = rho[defined], V[defined]
    barrier = centrifugal(model, basis.K[:size], rho[:, None])
    U = np.linalg.eigvalsh(V + barrier[:, :, None] * np.eye(size))[:, 0]

    if U[0] < 2 * U[1] < 0:
        raise InputError(
            "the forces are too singular at short distance to have a ground state; soften them"
        )
    if U[-1] < 1.01 * U[-2] < 0:
        raise InputError(
            "the potential falls without bound at large distance, so there is no ground state"
        )
    pockets = 1 + np.flatnonzero((U[1:-1] < U[:-2]) & (U[1:-1] <= U[2:]))
    if len(pockets):
        deepest = pockets[U[pockets].argmin()]
        return float(rho[deepest if U[deepest] < U[-1] - 0.01 * abs(U[-1]) else pockets[0]])
    # No well in so few harmonics: take the radius at which the forces matter most, if there is one.
    for strength in (-np.linalg.eigvalsh(V)[:, 0], np.abs(V[:, 0, 0])):
        strength = strength * rho**2
        peaks = np.flatnonzero(
            (strength[1:-1] > np.maximum(strength[:-2], strength[2:]))
            & (strength[1:-1] > 1e-3 * model.hbar2_over_m)
        )
        if len(peaks):
            return float(rho[1 + peaks[0]])
    return 1.0
