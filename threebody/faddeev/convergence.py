"""Error bars from raising one setting at a time: the partial waves, the degree, the box.

The factors are calibrated, not derived: docs/validation.md says on what.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.model.request import OutOfBudget
from threebody.numerics.extrapolation import power_law_tail

from .equations import Resolution
from .forces import Forces
from .grids import each_grid, first_grids, resolving_forces

Setting = Literal["waves", "degree", "box"]
_FIRST_DEGREE, _MAX_DEGREE, _MAX_L = 6, 14, 100
_FIRST_FORCE_ERROR = 1e-4  # of a pair's ξ u′/u, until the states show what they need
_WEAKEST = 1e-7  # the |V| ξ² below which exchange is left out, at the first degree
_LONE_STEP = 30  # times the first change with the waves: the error, if that is small enough to end
_GAIN = 30  # by which a step in the degree must shrink the errors of the forces, kinks or not


class Change(NamedTuple):
    before: int  # l_max
    after: int
    values: Array  # by how much the results moved


def first_resolution(forces: Forces, box: float) -> Resolution:
    L = max(sector.L for sector in forces.space.sectors)
    l_max = (
        max(forces.last_change - 2, 0) + L
        if forces.finite_in_l
        else max(forces.last_change + L, 4 + L // 2)
    )
    grids = resolving_forces(forces, first_grids(forces, _FIRST_DEGREE, box), _FIRST_FORCE_ERROR)
    return Resolution(grids, l_max, _FIRST_FORCE_ERROR, _WEAKEST)


def with_force_error(forces: Forces, at: Resolution, error: float) -> Resolution:
    if error > at.force_error / 2:
        return at
    return at._replace(grids=resolving_forces(forces, at.grids, error), force_error=error)


def raised(forces: Forces, at: Resolution, setting: Setting) -> Resolution:
    """With more waves, or else a higher degree."""
    if at.l_max >= _MAX_L if setting == "waves" else at.degree >= _MAX_DEGREE:
        raise OutOfBudget(f"l_max = {at.l_max} and the degree {at.degree} allow no more")
    if setting == "waves":
        return at._replace(l_max=at.l_max + 2 * max(2, round(at.l_max / 7)))
    grids = each_grid(at.grids, lambda _, __, grid: replace(grid, degree=at.degree + 2))
    finer = at._replace(grids=grids, weakest=at.weakest / _GAIN)
    return with_force_error(forces, finer, at.force_error / _GAIN)


def _after_waves(first: Change, last: Change) -> Array:
    """The series in l falls as a power or faster, but a single step may stand still by chance."""
    l, errors = [first.before, last.before, last.after], []
    for older, newer in zip(first.values.tolist(), last.values.tolist(), strict=True):
        a, b = abs(older), abs(newer)
        slowest = max(a, b) * l[2] / (l[2] - l[1])
        tail = min(power_law_tail(l, [a + b, b, 0]), slowest)
        errors.append(
            max(2 * tail, 0.5 * b) + (0.02 if (older * newer.conjugate()).real >= 0 else 0.3) * a
        )
    return np.array(errors)


class Changes:
    """What each setting has done to the results so far."""

    def __init__(self, forces: Forces, settings: tuple[Setting, ...], rough: bool = False) -> None:
        self._rough = rough or forces.is_rough
        self.settings = [s for s in settings if s != "waves" or not forces.finite_in_l]
        self._changes: dict[Setting, list[Change]] = defaultdict(list)
        self._exhausted: set[Setting] = set()

    def record(self, setting: Setting, change: Change) -> None:
        self._changes[setting].append(change)

    def exhaust(self, setting: Setting) -> None:
        """It is raised no further, and its error stays."""
        self._exhausted.add(setting)

    def exhausted(self) -> Array | float:
        return sum(map(self.error, self._exhausted))

    def last(self, setting: Setting) -> Array:
        return np.abs(self._changes[setting][-1].values)

    def error(self, setting: Setting) -> Array | float:
        """Infinite until there have been enough steps."""
        changes = self._changes[setting]
        if setting == "waves" and len(changes) == 1:
            return _LONE_STEP * self.last(setting)
        if len(changes) < (2 if setting == "waves" or (setting == "degree" and self._rough) else 1):
            return math.inf
        if setting == "waves":
            return _after_waves(*changes[-2:])
        # The last change is the error of the result before it. Where another pair's cusp or step
        # crosses the elements, that may be small by chance, so the change before counts too.
        before = np.abs(changes[-2].values) if len(changes) > 1 else 0
        own, earlier = (1.5, 0.3) if self._rough or setting == "box" else (0.5, 0.02)
        return np.asarray(own * self.last(setting) + earlier * before)

    def total(self) -> Array | float:
        return sum(map(self.error, self.settings))

    def worst(self, allowed: Array) -> Setting:
        """Waves come first, since they are cheaper to add at a low degree."""
        left = [setting for setting in self.settings if setting not in self._exhausted]
        shares = {setting: float(np.max(self.error(setting) / allowed)) for setting in left}
        return next((s for s in left if shares[s] > 0.6), max(shares, key=shares.__getitem__))
