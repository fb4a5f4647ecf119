"""Waves (l j) of a particle with spin 1/2 around a core, whose own spin takes no part in j."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from threebody.common.arrays import Array
from threebody.model.model import Model
from threebody.model.system import Space, System
from threebody.potentials.elements import Elements
from threebody.symmetry.spin_isospin import Order


def spin_orbit_of(e: Elements, place: int) -> Array:
    """l·s with the spin of the pair's first (0) or second (1) particle alone."""
    return e.spin_orbit - e.spin_orbit_first if place else e.spin_orbit_first


def spin_orbit_in(l: int, j: float) -> float:
    """l·s of a spin 1/2 in a wave."""
    return (j * (j + 1) - l * (l + 1) - 0.75) / 2


def projector(e: Elements, place: int, l: int, j: float) -> Array:
    """On the wave (l j) of one of the two particles: l·s has two values, and this keeps one."""
    other = spin_orbit_in(l, 2 * l - j)
    kept = (spin_orbit_of(e, place) - other * e.one) / (spin_orbit_in(l, j) - other)
    return np.where(e.l == l, kept, 0.0)


def without_core_spin(model: Model, order: Order, place: int) -> Model:
    """The core is the particle of the pair that is not at `place`."""
    particles = model.space.system.particles
    core = particles[order[1 - place]].name
    spinless = System(tuple(p._replace(spin=0.0) if p.name == core else p for p in particles))
    return replace(model, space=Space(spinless, model.space.J, model.space.odd))
