"""Whether a particle and a bound pair move freely when they are far apart."""

from __future__ import annotations

import numpy as np

from threebody.common.errors import InputError
from threebody.potentials.force import evaluate

from .forces import Forces
from .matching import Channel

SAME_LEVEL = 1e-3  # relative: the pair's level on the grid must agree this well with the true one
_FAR = 1e6  # sizes of the largest pair: only a power law is left there
_NO_FORCE = 1e-6  # a smaller `_far_force` is the rounding of charges that cancel
_FALLS = 0.5  # |V| y³ must fall by this factor in a decade; else no box would be large enough


def _far_force(forces: Forces, channel: Channel) -> float:
    """Between the two fragments, as V y² over the kinetic constant, far out."""
    system, y, total = forces.space.system, _FAR * forces.largest, 0.0
    for (_, pair), sign in zip(forces.others(channel.order), (1, -1), strict=True):
        tz = pair.charge_states[0]
        if system.isospin is not None:
            tz = system.isospin - channel.wave.tz + (channel.wave.tz or sign) / 2
        total += pair.tail(np.array([pair.root * y]), tz)[0]
    return float(total * y**2 / forces.kinetic)


def _far_rest(forces: Forces, channel: Channel, y: float) -> float:
    """|V| y³ of the central forces that `_far_force` leaves out."""
    total = sum(abs(evaluate(f.name, f.function, np.array([y]))[0]) for f in forces.hyperradial)
    for _, pair in forces.others(channel.order):
        radial = pair.radial(np.array([pair.root * y]))[:, 0]
        radial[[tail.term for tail in pair.tails]] = 0
        s_waves = [wave.l == 0 for wave in pair.waves]
        total += np.abs(radial @ pair.diagonal[:, s_waves]).max(initial=0)
    return float(total * y**3)


def require_fragments(
    forces: Forces, channels: list[Channel], threshold: float, highest: float
) -> None:
    """`channels` are those on the grid, up to a little above the `highest` energy."""
    if abs(min((c.energy for c in channels), default=0) / threshold - 1) > SAME_LEVEL:
        raise InputError(
            "state: the fixed L, S or T leaves out a part of the pair's bound state; remove it"
        )
    system, y = forces.space.system, _FAR * forces.largest
    for channel in (c for c in channels if c.energy <= highest - SAME_LEVEL * threshold):
        first, second, third = system.names(channel.order, channel.wave.tz)
        both = f"{third} and the bound {first}-{second} pair"
        charges = {particle.name: particle.charge for particle in system.particles}
        long = abs(_far_force(forces, channel)) > _NO_FORCE
        if long and charges[third] * (charges[first] + charges[second]):
            raise InputError(
                f"scattering cannot take two charged fragments, as {both} are; without their "
                "force, set coulomb = false"
            )
        if long or _far_rest(forces, channel, 10 * y) > _FALLS * _far_rest(forces, channel, y):
            raise InputError(
                f"the force between {both} falls off no faster than about 1/r³, so they have no "
                "scattering length; cut it off"
            )
