"""What a search knows of its forces before the first step: thresholds, walls, wells and cusps."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from threebody.bars.sequences import SMOOTH_STEP
from threebody.model.kinematics import ORDERS, angle
from threebody.model.model import Model
from threebody.model.request import Request
from threebody.twobody.profiles import PairProfile, pair_profiles
from threebody.twobody.thresholds import thresholds
from threebody.twobody.walls import levelled, require_finite_cores, steep_walls, with_finite_cores

from .resolution import Resolution
from .stand_ins import with_stand_ins
from .wells import Wells


def _phase_slip(model: Model, profiles: list[PairProfile]) -> float | None:
    """The `slip` of `extrapolate_cusps`, or None if any force is not Coulomb's.

    The cusps of two pairs interfere in each shell, with K times the angle between their Jacobi sets
    as the phase.
    """
    selective = any(force.selective for forces in model.pair_forces.values() for force in forces)
    if selective or model.nonlocal_features or model.three_body_forces or not profiles:
        return None
    for profile in profiles:
        charge = np.prod(profile.samples, axis=0)
        if profile.couplings.any() or np.ptp(charge) > 1e-12 * abs(charge[0]):
            return None
    angles = np.array([angle(model.space.system.masses, order).phi for order in ORDERS.values()])
    steps = (angles[:, None] - angles) * SMOOTH_STEP / math.pi
    return float(np.abs(steps - np.rint(steps)).max() * math.pi / SMOOTH_STEP)


class Setting:
    """`model` is the one to solve: in a search for a tolerance, with its steep walls levelled."""

    def __init__(self, model: Model, request: Request) -> None:
        self.thresholds = thresholds(model)
        self.request = replace(request, counts_from_breakup=self.thresholds.breakup == 0)
        self.by_hand = request.radial_size is not None or request.radial_scale is not None
        if request.fixed:
            require_finite_cores(model)
        profiles = pair_profiles(local := with_stand_ins(model))
        self.wells = Wells(with_finite_cores(local), profiles, self.thresholds)
        self.kinetic = 2 * model.hbar2_over_m / self.wells.radius**2  # a first guess
        self.walls = steep_walls(model, profiles, request.tolerance, self.kinetic * request.count)
        if self.walls and not request.fixed:
            profiles = pair_profiles(with_stand_ins(model := levelled(model, self.walls)))
        require_finite_cores(model)
        self.model, self.resolution = model, Resolution(model, profiles)
        self.slip = _phase_slip(model, profiles)
