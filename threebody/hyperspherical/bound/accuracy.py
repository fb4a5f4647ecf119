"""How accurate each part of a solve must be, and what is said when it is not."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.model.request import DEFAULT_RELATIVE_TOLERANCE, Request

from .eigenstates import Eigenstates

_SHARE_OF_GAIN = 1e-4  # of the last step's gain: more noise would blur the extrapolation
_SHARE_WITH_CUSPS = 3e-6  # the same where the law is known, and gives more digits
_SHARE_OF_TOLERANCE = 2e-3  # the bar takes ten times the measured errors, and K_max needs the rest
_FIXED_BASIS = 3e-8  # relative error at a fixed K_max, where users compare digits
_ROUNDING = 1e-11  # relative: what double precision allows with a safe margin
_NOTICEABLE = 1e-5  # relative error at a fixed K_max from which the user is told


def magnitude(energies: Array, kinetic: Array) -> Array:
    """The energy that relative accuracies refer to. It stays finite for a state at zero."""
    return np.asarray(np.maximum(np.abs(energies), 0.02 * kinetic))


def tolerance(request: Request, energies: Array, kinetic: Array) -> Array:
    """The error allowed to each extrapolated energy."""
    if request.tolerance:
        return np.full(len(energies), request.tolerance)
    return DEFAULT_RELATIVE_TOLERANCE * magnitude(energies, kinetic)


def noticeable(request: Request, energies: Array, kinetic: Array) -> Array:
    """The errors from sources other than K_max that are too large to pass in silence."""
    size = _NOTICEABLE * magnitude(energies, kinetic)
    return size if request.fixed else np.maximum(size, 0.1 * tolerance(request, energies, kinetic))


class Allowed(NamedTuple):
    discretisation: Array  # for the radial basis, and for the grids
    eigensolver: Array


@dataclass(frozen=True)
class Goals:
    """Keeps the other errors of one step well below that of K_max, for which its gain stands."""

    request: Request
    previous: Array  # the energies of the step before, as far as there are any
    steps_left: int
    final_harmonics: float  # in a fixed basis. Where they are few, digits are cheap.
    cusps: bool

    def __call__(self, energies: Array, kinetic: Array) -> Allowed:
        size = magnitude(energies, kinetic)
        previous = np.append(self.previous, np.full(len(energies), np.inf))[: len(energies)]
        loose = _SHARE_OF_GAIN * np.minimum(np.abs(previous - energies), size)
        if not self.request.fixed:
            asked = _SHARE_OF_TOLERANCE * tolerance(self.request, energies, kinetic)
            loose *= _SHARE_WITH_CUSPS / _SHARE_OF_GAIN if self.cusps else 1
            goal = np.maximum.reduce([loose, asked, _ROUNDING * size])
            return Allowed(goal, np.minimum(goal / 30, 1e-8 * size))
        relief = min(1 + (self.final_harmonics / 1000) ** 2, 10)
        floor = _ROUNDING * relief**2 * size
        if self.steps_left > 3:
            return Allowed(np.maximum(loose, floor), np.maximum(loose, floor) / 10)
        # The radial basis of the last step is found in the cheaper ones before it.
        final = np.minimum(loose / 8**self.steps_left, _FIXED_BASIS * size)
        goal = np.maximum(relief * final, floor)
        if self.steps_left:
            return Allowed(goal, np.minimum(goal, np.maximum(loose, floor)) / 4)
        return Allowed(goal, np.minimum(goal / 100, floor))


class Remarks(NamedTuple):
    failures: list[str]  # with one of these, a solution is not converged
    warnings: list[str]


def basis_remarks(states: Eigenstates, request: Request, breakup: float) -> Remarks:
    """On the errors at the final K_max."""
    remarks = Remarks([], [])
    by_hand = request.radial_size is not None or request.radial_scale is not None
    wanted = slice(request.count)
    allowed = noticeable(request, states.energies[wanted], states.kinetic[wanted])
    counted = (states.energies[wanted] < breakup) | by_hand
    radial_errors, grid_errors = states.radial_errors[wanted], states.grid_errors[wanted]
    if (poor := counted & (radial_errors > allowed)).any():
        remedy = f"set basis.radial_size above {states.discretisation.radial.size}"
        if by_hand:
            remedy = "leave basis.radial_size and basis.radial_scale out"
        (remarks.warnings if by_hand else remarks.failures).append(
            "the hyperradial basis is not converged: the energy is too high by "
            f"{radial_errors[poor].max():.0e} or more; {remedy}"
        )
    if (poor := counted & (grid_errors > allowed)).any():
        mild = by_hand or (grid_errors < 100 * allowed)[poor].all()
        (remarks.warnings if mild else remarks.failures).append(
            "the integrals of the potential are uncertain by about "
            f"{grid_errors[poor].max():.0e}, so the energy is not a strict upper bound; "
            "is the potential very narrow or rough?"
        )
    kernel_errors = states.nonlocal_errors[wanted]
    if (poor := counted & (kernel_errors > allowed)).any():
        mild = (kernel_errors < 100 * allowed)[poor].all()
        (remarks.warnings if mild else remarks.failures).append(
            f"the nonlocal force is represented only to about {kernel_errors[poor].max():.0e} in "
            "the energy, which is so no strict upper bound; is its mesh too coarse, its core very "
            "hard, its cutoff sharp, or the state very diffuse?"
        )
    return remarks
