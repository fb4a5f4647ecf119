"""The static moments of a state: expectation values of E2 and M1 at M = J."""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.observables.multipoles import AngularMultipole, radial_elements
from threebody.model.multipole import Multipole
from threebody.symmetry.coupling import coefficient

# The states behind an error bar share their harmonics, and so the operator.
_operators: WeakKeyDictionary[Frames, dict[tuple[Multipole, float], AngularMultipole]] = (
    WeakKeyDictionary()
)


def moment(
    multipole: Multipole, asymmetry: float, basis: Discretisation, coefficients: Array
) -> float | None:
    """Q for E2 and μ for M1. None if that needs a particle's moment which is not known."""
    frames, radial = basis[:2]
    space, rank = frames.basis.space, multipole.rank
    if multipole.why_forbidden(space, space.J, space.odd):
        return 0.0
    if multipole.lacking_moments(space.system):
        return None
    known = _operators.setdefault(frames, {})
    if (key := (multipole, asymmetry)) not in known:
        known[key] = AngularMultipole(frames, frames, multipole, asymmetry)
    weighted = coefficients @ radial_elements(radial, radial, multipole)
    reduced = float(np.vdot(weighted, known[key](coefficients)))
    top = coefficient(space.J, space.J, rank, 0, space.J) / math.sqrt(2 * space.J + 1)
    return (
        (2 if multipole.electric else 1) * math.sqrt(4 * math.pi / (2 * rank + 1)) * top * reduced
    )
