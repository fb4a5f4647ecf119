"""Repulsive walls that rise far above any energy of the system.

The exact wave function does not enter such a wall, so its height does not matter. A sum of
harmonics cannot avoid it, and then spends all its terms on trying. A search for the limit of
infinite K_max therefore levels the wall off, at a depth where nothing is left of the pair.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.model.channels import reaches
from threebody.model.model import Model
from threebody.model.waves import elements_between, waves_with
from threebody.potentials.force import Force
from threebody.symmetry.spin_isospin import Order

from .high_waves import LOW_L
from .profiles import PairProfile, pair_profiles
from .shape import INFINITE, INFINITE_CORE, Shape, shape_of
from .three_body_shapes import rays

# The WKB action from the turning point to where the wall is levelled. The energy changes by about
# exp(-2 × action) of the well's depth: a larger action is more exact, and needs a larger K_max.
_ACTION = 9.0
_ABOVE_WELLS = 30  # the wall is kept up to at least so many times the depth of the wells
_FOOT = 0.03  # of that depth: where the wall ends
_HIGHER, _INSIDE = 30, 1e-2  # it is levelled if it grows by the first, in to the second in radius
_SPARE_ACTION = 3  # beyond what a tolerance asks for, since that estimate lacks its prefactor
_INNERMOST = 1e-3  # of the wall's radius: inside it a levelled force is constant, and finite


class Wall(NamedTuple):
    radius: float  # inside it the wall is levelled
    height: float  # of the lowest wave there
    profile: PairProfile  # of that wave


def _wall(profile: PairProfile, depth: float, action: float) -> Wall | None:
    r, V = profile.samples
    foot = int(np.argmax(_FOOT * depth > V))
    kappa = np.sqrt(np.maximum(V[: foot + 1] - depth, 0) / profile.kinetic)
    inward = np.cumsum((np.minimum(kappa[1:], kappa[:-1]) * np.diff(r[: foot + 1]))[::-1])[::-1]
    deep = np.flatnonzero((inward > action) & (V[:foot] > _ABOVE_WELLS * depth))
    return Wall(r[deep[-1]], V[deep[-1]], profile) if len(deep) else None


def _push(profile: PairProfile, r: Array, rise: Array) -> float:
    """The height up to which a potential that rises outwards can push a pair into its wall."""
    radii, V = profile.samples
    outwards = np.minimum.accumulate(rise[::-1])[::-1]
    return float(np.minimum(np.minimum.accumulate(V), np.interp(radii, r, outwards)).max())


def well_depth(model: Model, profiles: list[PairProfile], least: float) -> float:
    """The energy that a pair may have to climb its wall with.

    It need not be the pair's own: two nuclei that merge bind an electron four times as well.
    """
    depths = [least, *(-p.samples[1].min() for p in profiles if p.pockets)]
    for other in profiles:
        if other.orbit and math.isfinite(other.limit):
            depths.append(-other.orbit[1])
        elif other.orbit:
            r, V = other.samples
            depths += [_push(p, r, V - other.orbit[1]) for p in profiles if p.order != other.order]
    for rho, W in rays(model):
        floor = (W + 2 * model.hbar2_over_m / rho**2).min()  # with the barrier of K = 0
        depths += [_push(p, rho / math.sqrt(p.mass), W - floor) for p in profiles]
        depths.append(min(W[-1], 0) - floor)
    return float(max(depths))


def walls_beyond(profiles: list[PairProfile], depth: float, action: float) -> list[Wall]:
    """One for each pair that meets this action in all its waves."""
    walls = []
    for order in dict.fromkeys(profile.order for profile in profiles):
        found = [_wall(profile, depth, action) for profile in profiles if profile.order == order]
        if all(found):
            walls.append(min(filter(None, found), key=lambda wall: wall.radius))
    return walls


def _goes_on(wall: Wall) -> bool:
    r, V = wall.profile.samples
    return bool(V[r > _INSIDE * wall.radius].max() > _HIGHER * wall.height)


def steep_walls(
    model: Model, profiles: list[PairProfile], tolerance: float | None, least_depth: float
) -> list[Wall]:
    """Those that a sum of harmonics is better off without."""
    depth = well_depth(model, profiles, least_depth)
    action = max(_ACTION, _SPARE_ACTION + math.log(depth / tolerance) / 2 if tolerance else 0)
    return list(filter(_goes_on, walls_beyond(profiles, depth, action)))


def _diverges(model: Model, order: Order, shape: Shape) -> bool:
    """A repulsion 1/rⁿ does so in a wave with 2l + 3 ≤ n. One in all waves counts from n = 3."""
    system, powers = model.space.system, np.abs(shape.cores)[:, None]
    if not (powers > INFINITE_CORE).any():
        return False
    waves = [w for l in range(int(min(powers.max(), LOW_L))) for w in waves_with(system, order, l)]
    diagonal = elements_between(system.spins(order), [(wave, wave) for wave in waves])
    repels = np.array(shape.force.operators(diagonal)) * shape.cores[:, None] > 0
    if not shape.force.selective and (repels & (powers > INFINITE_CORE)).all(1).any():
        return True
    infinite = (repels & (powers > INFINITE_CORE + 2 * diagonal.l)).any(0)
    return any(reaches(model.space, order, wave) for wave in itertools.compress(waves, infinite))


def infinite_cores(model: Model) -> list[str]:
    """The names of the forces that have infinite matrix elements between harmonics."""
    return [
        force.name
        for order, forces in model.pair_forces.items()
        for force in forces
        if _diverges(model, order, shape_of(force))
    ]


def require_finite_cores(model: Model) -> None:
    for name in infinite_cores(model):
        can_be_levelled = name not in infinite_cores(with_finite_cores(model))
        raise InputError(
            f"{name} rises as 1/r³ or faster at r = 0, so its matrix elements are infinite; "
            f"cap it, as in min(..., 1000){', or solve without basis.k_max' * can_be_levelled}"
        )


def with_finite_cores(model: Model) -> Model:
    """Infinite cores levelled far above the wells, for a survey of all lengths."""
    if not infinite_cores(model):
        return model
    profiles = pair_profiles(model)
    depth = max(-profile.samples[1].min() for profile in profiles)
    return levelled(model, walls_beyond(profiles, depth if depth > 0 else 1.0, 2 * _ACTION))


def _levelled(force: Force, wall: Wall) -> Force:
    """All terms share one factor, which takes the wall to twice its height with no kink."""

    def radial(r: Array) -> list[Array]:
        r = np.maximum(r, _INNERMOST * wall.radius)
        inside, factor = r < wall.radius, np.ones(r.shape)
        ratio = np.maximum(wall.profile(r[inside]) / wall.height, 1)
        factor[inside] = (1 + np.tanh(ratio - 1)) / ratio
        return [factor * np.clip(values, -INFINITE, INFINITE) for values in force.radial(r)]

    return replace(force, radial=radial)


def levelled(model: Model, walls: list[Wall]) -> Model:
    forces = dict(model.pair_forces)
    for wall in walls:
        order = wall.profile.order
        forces[order] = tuple(_levelled(force, wall) for force in forces[order])
    return replace(model, pair_forces=forces)


def tops_alone(model: Model, walls: list[Wall]) -> Model:
    """With no force but what the levelled walls have above their `height`."""

    def top(wall: Wall) -> Force:
        def radial(r: Array) -> list[Array]:
            V = wall.profile(np.clip(r, _INNERMOST * wall.radius, wall.radius))
            return [wall.height * np.tanh(np.maximum(V / wall.height - 1, 0)) ** 2]

        return Force("the top of a wall", radial)

    forces = dict.fromkeys(model.pair_forces, ()) | {w.profile.order: (top(w),) for w in walls}
    return replace(model, pair_forces=forces, kernels={}, three_body_forces=(), forbidden={})
