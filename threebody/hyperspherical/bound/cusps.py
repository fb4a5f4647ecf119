"""Three charges and no other force: the case in which the law of E(K_max) is known."""

from __future__ import annotations

import math

import numpy as np

from threebody.bars.sequences import SMOOTH_STEP
from threebody.model.kinematics import ORDERS, angle
from threebody.model.model import Model
from threebody.twobody.profiles import PairProfile

from .eigenstates import Eigenstates


def cusp_drift(model: Model, profiles: list[PairProfile]) -> float | None:
    """The `drift` of `extrapolate_cusps`, or None if any force is not Coulomb's.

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
    turns = [angle(model.space.system.masses, order) for order in ORDERS.values()]
    angles = np.array([math.atan2(turn.sin, turn.cos) for turn in turns])
    steps = (angles[:, None] - angles) * SMOOTH_STEP / math.pi
    return float(np.abs(steps - np.rint(steps)).max() * math.pi / SMOOTH_STEP)


def has_cusps(states: Eigenstates, n: int) -> bool:
    """No pair is in an s wave unless the parity is (-1)^L. The law then begins with K⁻⁵."""
    basis, weights = states.discretisation.frames.basis, (states.vectors[n] ** 2).sum(1)
    natural = (block.states for block in basis.blocks if basis.space.odd == block.sector.L % 2)
    return bool(sum(weights[rows].sum() for rows in natural) > 0.99)
