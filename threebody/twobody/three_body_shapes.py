"""The shapes of the three-body potentials: along rays, far out, and with one particle gone."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from threebody.common.arrays import Array
from threebody.model.kinematics import ORDERS, unit_sides
from threebody.model.model import Model
from threebody.potentials.force import Force, evaluate
from threebody.potentials.three_body import HyperradialForce, ScalarForce
from threebody.symmetry.spin_isospin import Order

from .shape import FAR, limit_of

_HYPERRADII = np.geomspace(1e-6, 1e6, 60_000)  # more would see narrower humps, and take longer
# Triangles in which no two particles are close: cosines of the opening angle, and θ.
_SHAPES = np.array([-0.5, 0.1, 0.6]), np.array([0.5, 0.8, 1.1])
_ASLANT, _NO_ENERGY = 1e-6, 1e-9  # of W and of ħ²/m: a smaller dependence on direction is rounding
_DISTANCES = np.geomspace(1e-2, 1e3, 100)  # of the pair, at which that dependence is looked for


def rays(model: Model) -> list[tuple[Array, Array]]:
    """ρ and W, wherever that is finite, for each shape that makes a difference."""
    terms = [evaluate(f.name, f.function, _HYPERRADII) for f in model.three_body(HyperradialForce)]
    if scalars := model.three_body(ScalarForce):
        sides = unit_sides(model.space.system.masses, *_SHAPES)
        distances = model.distances({o: np.outer(side, _HYPERRADII) for o, side in sides.items()})
        terms += [evaluate(f.name, f.function, *distances.values()) for f in scalars]
    if not terms:
        return []
    with np.errstate(all="ignore"):
        total = np.atleast_2d(np.sum(np.broadcast_arrays(*terms), axis=0))
    return [(_HYPERRADII[defined], W[defined]) for W in total if (defined := np.isfinite(W)).any()]


def _scalar(model: Model, force: ScalarForce, close: Order | None, *sides: Array) -> Array:
    """W with the first of `sides` within the `close` pair, and the others to the third."""
    orders = sorted(ORDERS.values(), key=lambda order: order != close)
    distances = model.distances(dict(zip(orders, sides, strict=True)))
    return evaluate(force.name, force.function, *distances.values())


def three_body_limit(model: Model, close: Order | None) -> float:
    """With all particles apart; or with one pair `close`, less its `scalar_pair_forces`."""
    total = sum(
        limit_of(evaluate(f.name, f.function, FAR)) for f in model.three_body(HyperradialForce)
    )
    for force in model.three_body(ScalarForce):
        limit = limit_of(_scalar(model, force, close, np.ones(1) if close else FAR, FAR, FAR))
        total += limit if close is None or math.isinf(limit) else 0
    return float(total)


def scalar_pair_forces(model: Model, order: Order, warnings: list[str]) -> tuple[Force, ...]:
    """The parts of the scalar three-body forces that act in a pair with the third particle gone."""

    def radial(force: ScalarForce, away: Array, r: Array) -> list[Array]:
        return [_scalar(model, force, order, r, away, away)]

    found = []
    for force in model.three_body(ScalarForce):
        away = np.append(FAR, 1e25)  # the farthest at which the formula does not overflow
        defined = np.isfinite(_scalar(model, force, order, np.ones(1), away, away))
        away = away[defined][-1:] if defined.any() else away[:1]
        found.append(Force(force.name, partial(radial, force, away), vanishes=False))
        r, away = _DISTANCES, np.minimum(away, 1e12)
        side, aslant = (_scalar(model, force, order, r, away, away + x * r) for x in (0, 0.5))
        if (
            np.abs(aslant - side).max()
            > _ASLANT * np.abs(side).max() + _NO_ENERGY * model.hbar2_over_m
        ):
            warnings.append(
                f"{force.name} acts in a pair however far the third particle is, and depends on "
                "its direction; the threshold holds only for a direction at right angles"
            )
    return tuple(found)
