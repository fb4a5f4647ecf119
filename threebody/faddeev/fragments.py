"""Whether a particle and a bound pair move freely, or by Coulomb's law, when they are far apart."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from threebody.common.errors import InputError
from threebody.model.system import PairKind
from threebody.potentials.force import evaluate
from threebody.twobody.bound_pairs import BoundPair

from .forces import Forces

_FAR = 1e6  # sizes of the largest pair: only a power law is left there
_NO_FORCE = 1e-6  # a smaller `_far_force` is the rounding of charges that cancel
_COULOMB = 0.05  # the change of y V in a decade that its slowest corrections may still make
_FALLS = 0.5  # |V| y³ must fall by this factor in a decade; else no box would be large enough


def _far_force(forces: Forces, kind: PairKind, y: float) -> float:
    """Between the two fragments, as V y² over the kinetic constant."""
    system, total = forces.space.system, 0.0
    for (_, pair), sign in zip(forces.others(kind.order), (1, -1), strict=True):
        tz = pair.charge_states[0]
        if system.isospin is not None:
            tz = system.isospin - kind.tz + (kind.tz or sign) / 2
        total += pair.tail(np.array([pair.root * y]), tz)[0]
    return float(total * y**2 / forces.kinetic)


def charge_between(forces: Forces, kind: PairKind) -> float:
    """c of the force c/y between the fragments, over the kinetic constant."""
    force = _far_force(forces, kind, y := _FAR * forces.largest)
    return force / y * (abs(force) > _NO_FORCE)


def _far_rest(forces: Forces, kind: PairKind, y: float) -> float:
    """|V| y³ of the central forces that `_far_force` leaves out."""
    total = sum(abs(evaluate(f.name, f.function, np.array([y]))[0]) for f in forces.hyperradial)
    for _, pair in forces.others(kind.order):
        radial = pair.radial(np.array([pair.root * y]))[:, 0]
        radial[[tail.term for tail in pair.tails]] = 0
        s_waves = [wave.l == 0 for wave in pair.waves]
        total += np.abs(radial @ pair.diagonal[:, s_waves]).max(initial=0)
    return float(total * y**3)


def require_fragments(forces: Forces, pairs: Sequence[BoundPair], energy: float) -> None:
    """`pairs` are those that are open at this energy."""
    y = _FAR * forces.largest
    for pair in forces.pairs.values() if energy > 0 else ():
        if pair.charge * y < -_NO_FORCE * forces.kinetic:
            first, second, _ = forces.space.system.names(pair.order, 0)
            raise InputError(
                f"scattering cannot take break-up into charges that attract, as {first} and "
                f"{second} do; choose an energy below it"
            )
    for kind in dict.fromkeys(pair.kind for pair in pairs):
        both = f"{kind.names[2]} and the bound {'-'.join(kind.names[:2])} pair"
        near, far = (_far_force(forces, kind, x) for x in (y, 10 * y))
        long = abs(near) > _NO_FORCE
        coulomb = long and abs(far / near / 10 - 1) < _COULOMB
        if coulomb and near < 0:
            raise InputError(f"scattering cannot take charged fragments that attract, as {both} do")
        if (long and not coulomb) or _far_rest(forces, kind, 10 * y) > _FALLS * _far_rest(
            forces, kind, y
        ):
            raise InputError(
                f"the force between {both} falls off no faster than about 1/r³, so they have no "
                "scattering length; cut it off"
            )
