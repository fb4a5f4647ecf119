"""The three-body potentials along rays of growing hyperradius, for surveys of all lengths."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array
from threebody.model.kinematics import unit_sides
from threebody.model.model import Model
from threebody.potentials.force import evaluate
from threebody.potentials.three_body import HyperradialForce, ScalarForce

_HYPERRADII = np.geomspace(1e-6, 1e6, 60_000)
# Triangles in which no two particles are close: cosines of the opening angle, and θ.
_SHAPES = np.array([-0.5, 0.1, 0.6]), np.array([0.5, 0.8, 1.1])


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
