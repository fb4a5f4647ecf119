"""The first resolution of the Faddeev method, and the step to a higher one."""

from __future__ import annotations

from dataclasses import replace

from threebody.bars.settings import Changes, Setting
from threebody.common.driver import OutOfBudget

from .equations import Resolution
from .forces import Forces
from .grids import each_grid, first_grids, resolving_forces

_FIRST_DEGREE, _MAX_DEGREE, _MAX_L = 6, 14, 100  # beyond, a step takes too long to be of use
_FIRST_FORCE_ERROR = 1e-4  # of a pair's ξ u′/u, until the states show what they need
_WEAKEST = 1e-7  # the |V| ξ² below which exchange is left out, at the first degree
_GAIN = 30  # by which a step in the degree must shrink the errors of the forces, kinks or not
_FIRST_L, _L_GROWTH = 4, 1 / 7  # l_max grows by twice this share; less would feign convergence
SHARE_OF_GRIDS, SHARE_OF_FORCES = 0.2, 0.05  # of the tolerance; the rest is for waves and degree


def first_resolution(forces: Forces, box: float) -> Resolution:
    L = max(sector.L for sector in forces.space.sectors)
    l_max = (
        max(forces.last_change - 2, 0) + L
        if forces.finite_in_l
        else max(forces.last_change + L, _FIRST_L + L // 2)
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
        return at._replace(l_max=at.l_max + 2 * max(2, round(at.l_max * _L_GROWTH)))
    grids = each_grid(at.grids, lambda _, __, grid: replace(grid, degree=at.degree + 2))
    finer = at._replace(grids=grids, weakest=at.weakest / _GAIN)
    return with_force_error(forces, finer, at.force_error / _GAIN)


def no_changes(forces: Forces, settings: tuple[Setting, ...], rough: bool = False) -> Changes:
    needed = [s for s in settings if s != "waves" or not forces.finite_in_l]
    return Changes(needed, rough or forces.is_rough)
