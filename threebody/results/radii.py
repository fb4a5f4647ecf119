"""Radii about the centre of mass, from the rms distances between the particles."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.model.model import Model
from threebody.model.system import System

Distance = Callable[[tuple[str, str]], float]
_NEUTRAL = 1e-3  # of the charges' sizes, since thirds are given to a few digits


def _inverse_masses(model: Model) -> Array:
    particles = model.space.system.particles
    return np.array([(1 + 2 * (p.tz or 0) * model.mass_asymmetry) / p.mass for p in particles])


def _squares(model: Model, distance: Distance) -> Array:
    """⟨r²⟩ of the centre of each particle."""
    names, inverse = [p.name for p in model.space.system.particles], _inverse_masses(model)
    shares = inverse[[1, 2, 0]] * inverse[[2, 0, 1]]  # of the total mass, also if that is infinite
    shares /= shares.sum()
    sides = np.zeros((3, 3))
    for a, b in [(0, 1), (0, 2), (1, 2)]:
        sides[a, b] = sides[b, a] = distance((names[a], names[b])) ** 2
    return np.asarray(np.maximum(sides @ shares - shares @ sides @ shares / 2, 0))


def _root_mean_by_mass(model: Model, squares: Array) -> float:
    inverse = _inverse_masses(model)
    return math.sqrt(np.average(squares[inverse > 0], weights=1 / inverse[inverse > 0]))


def point_radius(model: Model, distance: Distance, particle: str | None) -> float:
    names = [p.name for p in model.space.system.particles]
    if particle is None:
        return _root_mean_by_mass(model, _squares(model, distance))
    if particle not in names:
        raise InputError(f"the system has no particle {particle!r}; it has {', '.join(names)}")
    return math.sqrt(_squares(model, distance)[names.index(particle)])


def matter_radius(model: Model, distance: Distance) -> float:
    own = np.array([p.radius for p in model.space.system.particles])
    return _root_mean_by_mass(model, _squares(model, distance) + own**2)


def has_charge(system: System) -> bool:
    charges = np.array([p.charge for p in system.particles])
    return bool(abs(charges.sum()) > _NEUTRAL * np.abs(charges).sum())


def charge_radius(model: Model, distance: Distance) -> float | None:
    particles = model.space.system.particles
    charges = np.array([p.charge for p in particles])
    if not has_charge(model.space.system):
        return None
    moment = charges @ _squares(model, distance) + sum(p.charge_moment for p in particles)
    square = moment / charges.sum()
    return math.sqrt(square) if square >= 0 else None
