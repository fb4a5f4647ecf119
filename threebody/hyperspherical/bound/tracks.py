"""Each level followed through the steps in K_max by its wave function, also where levels cross."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.radial_basis import RadialBasis

from .eigenstates import Eigenstates

KEPT_VECTORS = 5  # of the last steps: as many as an extrapolation reads
_SAME_STATE = 0.6  # the squared overlap from which a state counts as the successor of another


class Point(NamedTuple):
    k_max: int
    energy: float
    error: float  # as measured at this K_max
    radial: RadialBasis
    vector: Array | None  # None for early steps


Track = tuple[Point, ...]


def _predecessors(old: Eigenstates, new: Eigenstates) -> list[int | None]:
    """For each new state, the old one that it overlaps; those in doubt go in order of energy."""
    before = old.vectors_in(new.discretisation, len(old.vectors))
    overlaps = np.tensordot(new.vectors, before, ((1, 2), (1, 2))) ** 2
    sure = {n: int(row.argmax()) for n, row in enumerate(overlaps) if row.max() > _SAME_STATE}
    left = (m for m in range(len(before)) if m not in sure.values())
    return [sure[n] if n in sure else next(left, None) for n in range(len(overlaps))]


def extended(tracks: list[Track], old: Eigenstates | None, new: Eigenstates) -> list[Track]:
    """The tracks of the states of `old`, continued to those of `new`, and in their order."""
    errors = new.solver_errors + new.radial_errors + new.grid_errors
    radial, found = new.discretisation.radial, []
    for n, m in enumerate(_predecessors(old, new) if old else [None] * len(new.vectors)):
        past = [] if m is None else list(tracks[m])
        if len(past) >= KEPT_VECTORS:
            past[-KEPT_VECTORS] = past[-KEPT_VECTORS]._replace(vector=None)
        point = Point(new.k_max, float(new.energies[n]), float(errors[n]), radial, new.vectors[n])
        found.append((*past, point))
    return found
