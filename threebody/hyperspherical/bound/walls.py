"""Repulsive walls that rise far above any energy of the system.

The exact wave function does not enter such a wall, so its height does not matter. A sum of
harmonics cannot avoid it, and then spends all its terms on trying. A search for the limit of
infinite K_max therefore levels the wall off, at a depth where nothing is left of the pair.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.model.model import Model
from threebody.potentials.force import Force

from .pair_profiles import PairProfile

# The WKB action from the turning point to where the wall is levelled. The energy changes by about
# exp(-2 × action) of the well's depth: a larger action is more exact, and needs a larger K_max.
_ACTION = 9.0
_ABOVE_WELLS = 30  # the wall is kept up to at least so many times the depth of the wells
_WORTH_IT = 30  # and levelled only if it goes on to so many times that height


class Wall(NamedTuple):
    radius: float  # inside it the wall is levelled
    height: float  # of the lowest wave there
    profile: PairProfile  # of that wave


def _wall(profile: PairProfile, depth: float, action: float) -> Wall | None:
    r, V = profile.samples
    top = int(
        np.argmax(V - V[0] * 1e-9 < _ABOVE_WELLS * depth * 1e-3)
    )  # the foot of the inner wall
    kappa = np.sqrt(np.maximum(V[: top + 1] - depth, 0) / profile.kinetic)
    inward = np.cumsum((np.minimum(kappa[1:], kappa[:-1]) * np.diff(r[: top + 1]))[::-1])[::-1]
    deep = np.flatnonzero((inward > action) & (V[:top] > _ABOVE_WELLS * depth))
    return Wall(r[deep[-1]], V[deep[-1]], profile) if len(deep) else None


def steep_walls(
    profiles: list[PairProfile], tolerance: float | None, least_depth: float
) -> list[Wall]:
    """One for each pair that has such a wall in all its waves."""
    depth = max([least_depth, *(-p.samples[1].min() for p in profiles if p.pockets)])
    action = max(_ACTION, 3 + math.log(depth / tolerance) / 2 if tolerance else 0)
    walls = []
    for order in dict.fromkeys(profile.order for profile in profiles):
        found = [_wall(profile, depth, action) for profile in profiles if profile.order == order]
        if all(found):
            wall = min(filter(None, found), key=lambda wall: wall.radius)
            r, V = wall.profile.samples
            if V[r > 1e-2 * wall.radius].max() > _WORTH_IT * wall.height:
                walls.append(wall)
    return walls


def _levelled(force: Force, wall: Wall) -> Force:
    """All terms share one factor, which takes the wall to twice its height with no kink."""

    def radial(r: Array) -> list[Array]:
        r = np.maximum(r, 1e-3 * wall.radius)
        inside, factor = r < wall.radius, np.ones(r.shape)
        ratio = np.maximum(wall.profile(r[inside]) / wall.height, 1)
        factor[inside] = (1 + np.tanh(ratio - 1)) / ratio
        return [factor * np.clip(values, -1e150, 1e150) for values in force.radial(r)]

    return replace(force, radial=radial)


def levelled(model: Model, walls: list[Wall]) -> Model:
    forces = dict(model.pair_forces)
    for wall in walls:
        order = wall.profile.order
        forces[order] = tuple(_levelled(force, wall) for force in forces[order])
    return replace(model, pair_forces=forces)
