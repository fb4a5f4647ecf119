"""How far out the forces still have structure: a hump, a well or a step."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from threebody.common.arrays import Array
from threebody.model.kinematics import unit_sides
from threebody.model.model import Model
from threebody.model.three_body import HyperradialForce, ScalarForce
from threebody.potentials.force import evaluate

from .profiles import PairProfile

_HYPERRADII = np.geomspace(1e-6, 1e6, 60_000)
# Triangles in which no two particles are close: cosines of the opening angle, and θ.
_SHAPES = np.array([-0.5, 0.1, 0.6]), np.array([0.5, 0.8, 1.1])


def _last_hump(r: Array, V: Array, kinetic: float, slight: float) -> float:
    """Where the outermost extremum has fallen to half, of those that a wave may notice.

    One of the height V and the width w changes u′/u by V w / (ħ²/2μ), which is set against 1/r.
    """
    steps = np.diff(V)
    steps[np.abs(steps) <= 1e-12 * np.abs(V[1:])] = 0
    moving = np.flatnonzero(steps)
    turns = moving[1:][np.diff(np.sign(steps[moving])) != 0]
    for n, before in zip(turns[::-1], np.append(0, turns)[-2::-1], strict=True):
        height = min(abs(V[n] - V[before]), np.abs(V[n:] - V[n]).max())
        half = n + np.argmax(np.abs(V[n:] - V[n]) >= height / 2)
        if 2 * height * (r[half] - r[n]) * r[n] > slight * kinetic:
            return float(r[half])
    return 0.0


def _last_in_rho(model: Model, W: Array, slight: float) -> float:
    defined = np.isfinite(W)
    return _last_hump(_HYPERRADII[defined], W[defined], model.hbar2_over_m / 2, slight)


def _last_of_scalar(model: Model, forces: Sequence[ScalarForce], slight: float) -> float:
    """In a typical shape. A hump in one distance lies at any ρ, if that pair is close enough."""
    sides = unit_sides(model.space.system.masses, *_SHAPES)
    distances = model.distances({o: np.outer(side, _HYPERRADII) for o, side in sides.items()})
    W = np.sum([evaluate(f.name, f.function, *distances.values()) for f in forces], axis=0)
    return float(np.median([_last_in_rho(model, ray, slight) for ray in W]))


def last_structure(model: Model, profiles: list[PairProfile], slight: float) -> float:
    """As a hyperradius, with a pair's third particle close by. Zero if the forces have none."""
    radii = [
        math.sqrt(profile.mass) * _last_hump(*profile.samples, profile.kinetic, slight)
        for profile in profiles
    ]
    if forces := model.three_body(HyperradialForce):
        W = np.sum([evaluate(f.name, f.function, _HYPERRADII) for f in forces], axis=0)
        radii.append(_last_in_rho(model, W, slight))
    if scalars := model.three_body(ScalarForce):
        radii.append(_last_of_scalar(model, scalars, slight))
    return max(radii, default=0.0)
