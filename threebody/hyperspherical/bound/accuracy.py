"""How accurate each part of a solve must be, and what is said when it is not."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array
from threebody.model.request import Request

from .eigenstates import Eigenstates, Goals

DEFAULT_RELATIVE_TOLERANCE = 1e-4


def _magnitude(energies: Array, kinetic: Array) -> Array:
    """The energy that relative accuracies refer to. It stays finite for a state at zero."""
    return np.asarray(np.maximum(np.abs(energies), 0.02 * kinetic))


def tolerance(request: Request, energies: Array, kinetic: Array) -> Array | float:
    """The error allowed to each extrapolated energy."""
    return request.tolerance or DEFAULT_RELATIVE_TOLERANCE * _magnitude(energies, kinetic)


def goals(request: Request, previous: Array | None, steps_left: int, harmonics: float) -> Goals:
    """Keep the other errors well below that of K_max, for which the last gain stands.

    `harmonics` is the size of a fixed final basis. Where that is small, digits are cheap.
    """
    relief = min(1 + (harmonics / 1000) ** 2, 10)

    def allowed(energies: Array, kinetic: Array) -> tuple[Array, Array]:
        size = _magnitude(energies, kinetic)
        gain = size if previous is None else np.minimum(np.abs(previous - energies), size)
        if not request.fixed:
            radial = np.maximum(1e-4 * gain, 2e-3 * tolerance(request, energies, kinetic))
            radial = np.maximum(radial, 1e-11 * size)
            return radial, np.minimum(radial / 30, 1e-8 * size)
        floor = 1e-11 * relief**2 * size
        loose = np.maximum(1e-4 * gain, floor)
        if steps_left > 3:
            return loose, loose / 10
        # The radial basis of the last step is found in the cheaper ones before it.
        radial = np.maximum(relief * np.minimum(1e-4 * gain / 8**steps_left, 3e-8 * size), floor)
        if steps_left:
            return radial, np.minimum(radial, loose) / 4
        return radial, np.minimum(radial / 100, 1e-11 * relief**2 * size)

    return allowed


def complaints(level: Eigenstates, request: Request, breakup: float) -> tuple[list[str], list[str]]:
    """What makes the result a failure, and what merely deserves a warning."""
    failures: list[str] = []
    warnings: list[str] = []
    if not level.converged:
        failures.append(
            f"the eigensolver did not converge in {request.max_iterations} iterations; "
            "raise solver.max_iterations"
        )
        return failures, warnings
    by_hand = request.radial_size is not None or request.radial_scale is not None
    allowed = 1e-5 * _magnitude(level.energies, level.kinetic)
    if not request.fixed:
        allowed = np.maximum(allowed, 0.1 * tolerance(request, level.energies, level.kinetic))
    counted = (level.energies < breakup) | by_hand
    if (poor := counted & (level.radial_errors > allowed)).any():
        remedy = "set basis.radial_size higher"
        if by_hand:
            remedy = "leave basis.radial_size and basis.radial_scale out"
        (warnings if by_hand else failures).append(
            "the hyperradial basis is not converged: the energy is too high by "
            f"{level.radial_errors[poor].max():.0e} or more; {remedy}"
        )
    if (poor := counted & (level.grid_errors > allowed)).any():
        mild = by_hand or (level.grid_errors < 100 * allowed)[poor].all()
        (warnings if mild else failures).append(
            "the integrals of the potential are uncertain by about "
            f"{level.grid_errors[poor].max():.0e}, so the energy is not a strict upper bound; "
            "is the potential very narrow or rough?"
        )
    return failures, warnings
