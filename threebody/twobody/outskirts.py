"""How far out the forces still have structure: a hump, a well or a step."""

from __future__ import annotations

import math
import statistics

import numpy as np

from threebody.common.arrays import Array
from threebody.model.model import Model

from .profiles import PairProfile
from .rays import rays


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


def last_structure(model: Model, profiles: list[PairProfile], slight: float) -> float:
    """As a hyperradius, with a pair's third particle close by. Zero if the forces have none."""
    radii = [
        math.sqrt(profile.mass) * _last_hump(*profile.samples, profile.kinetic, slight)
        for profile in profiles
    ]
    # In a typical shape: a hump in one distance lies at any ρ, if that pair is close enough.
    if humps := [_last_hump(*ray, model.hbar2_over_m / 2, slight) for ray in rays(model)]:
        radii.append(statistics.median(humps))
    return max(radii, default=0.0)
