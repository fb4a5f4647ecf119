"""How accurate each part of a solve must be."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.model.request import DEFAULT_RELATIVE_TOLERANCE, Request

_SHARE_OF_GAIN = 1e-4  # of the last step's gain: more noise would blur the extrapolation
_SHARE_WITH_CUSPS = 3e-6  # the same where the law is known, and gives more digits
_SHARE_OF_TOLERANCE = 2e-3  # the bar takes four times the measured errors, and K_max needs the rest
_FIXED_BASIS = 3e-8  # relative error at a fixed K_max, where users compare digits
_ROUNDING = 1e-11  # relative: what double precision allows with a safe margin
_NOTICEABLE = 1e-5  # relative error at a fixed K_max from which the user is told
_NOTICEABLE_SHARE = 0.1  # the same, as a share of a tolerance
_LEAST_MAGNITUDE = 0.02  # of the kinetic energy: less would ask absurd digits of a state near zero
_SOLVER_SHARE, _SOLVER_DIGITS = 30, 1e-8  # iterations are cheap: below the goal, and relative
# At a fixed K_max, goals are eased beyond so many harmonics, by at most this factor.
_MANY_HARMONICS, _MOST_RELIEF = 1000, 10
_LAST_STEPS, _TIGHTENING = 3, 8  # in so many steps before the last, goals shrink by this factor
_EARLY, _LATE, _FINAL = 10, 4, 100  # how far the eigensolver stays below the goal in these steps


def magnitude(energies: Array, kinetic: Array) -> Array:
    """The energy that relative accuracies refer to. It stays finite for a state at zero."""
    return np.asarray(np.maximum(np.abs(energies), _LEAST_MAGNITUDE * kinetic))


def tolerance(request: Request, energies: Array, kinetic: Array) -> Array:
    """The error allowed to each extrapolated energy."""
    if request.tolerance:
        return np.full(len(energies), request.tolerance)
    bound = (energies < 0) & request.counts_from_breakup
    return DEFAULT_RELATIVE_TOLERANCE * np.where(bound, -energies, magnitude(energies, kinetic))


def noticeable(request: Request, energies: Array, kinetic: Array) -> Array:
    """The errors from sources other than K_max that are too large to pass in silence."""
    size = _NOTICEABLE * magnitude(energies, kinetic)
    share = 0 if request.fixed else _NOTICEABLE_SHARE
    return np.maximum(size, share * tolerance(request, energies, kinetic))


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
            return Allowed(goal, np.minimum(goal / _SOLVER_SHARE, _SOLVER_DIGITS * size))
        relief = min(1 + (self.final_harmonics / _MANY_HARMONICS) ** 2, _MOST_RELIEF)
        floor = _ROUNDING * relief**2 * size
        if self.steps_left > _LAST_STEPS:
            return Allowed(np.maximum(loose, floor), np.maximum(loose, floor) / _EARLY)
        # The radial basis of the last step is found in the cheaper ones before it.
        final = np.minimum(loose / _TIGHTENING**self.steps_left, _FIXED_BASIS * size)
        goal = np.maximum(relief * final, floor)
        if self.steps_left:
            return Allowed(goal, np.minimum(goal, np.maximum(loose, floor)) / _LATE)
        return Allowed(goal, np.minimum(goal / _FINAL, floor))
