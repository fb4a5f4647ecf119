"""The other wave functions that the error bars of a state's observables are made from."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from threebody.bars.observables import RADIAL_MARGIN
from threebody.bars.sequences import Estimate
from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import rho_points

from .eigenstates import Eigenstates
from .limits import Interval
from .tracks import Track

_SHARE_OF_SIZE = 1 / RADIAL_MARGIN  # that amplitude is a bound already, and needs no margin
_MOST_MIXING = 1e-2  # the weight up to which first order holds; beyond it a level is a neighbour


class History(NamedTuple):
    """All vectors are in the harmonics up to their own K_max, and have the final radial scale.

    Attributes
    ----------
    k_values, energies, vectors
        Of the last steps of the level, without the final vector.
    limit
        Of these energies.
    corrected
        The final vector, with what a larger radial basis and further iterations would add.
    neighbours
        The final vectors of other levels that the error bars cannot tell from this one.
    """

    k_values: tuple[int, ...]
    energies: tuple[float, ...]
    limit: Estimate
    vectors: tuple[Array, ...]
    corrected: Array
    neighbours: tuple[Array, ...]

    def compared_with(self, final: Array) -> list[Array]:
        """The earlier vectors, the corrected one, then each neighbour and its even mixture."""
        mixtures = [(other, (final + other) / math.sqrt(2)) for other in self.neighbours]
        return [*self.vectors, self.corrected, *itertools.chain(*mixtures)]


def _aligned(vector: Array, final: Array) -> Array:
    """Normalised, and with the sign of `final`."""
    overlap = np.vdot(vector[:, : final.shape[1]], final[: len(vector)])
    return np.asarray(vector / math.copysign(np.linalg.norm(vector), overlap))


def _mixing(states: Eigenstates, n: int) -> Array:
    """As much of other states as the error of the iteration leaves room for.

    These are the nearest one, and a change of size, which stands for all that are not carried.
    """
    gaps = np.abs(states.energies - states.energies[n])
    gaps[n] = np.inf
    beyond = max(states.energies[-1] - states.energies[n], gaps.min())
    near, far = (
        math.sqrt(min(states.solver_errors[n] / max(gap, 1e-300), _MOST_MIXING))
        for gap in (gaps.min(), beyond)
    )
    radial, vector = states.discretisation.radial, states.vectors[n]
    rho, grid = radial.grid(rho_points(radial.size, 1))
    dilated = vector @ (grid * rho @ grid.T)
    dilated -= np.vdot(dilated, vector) * vector
    dilated /= max(float(np.linalg.norm(dilated)), 1e-300)
    return np.asarray(near * states.vectors[gaps.argmin()] + _SHARE_OF_SIZE * far * dilated)


def history_of(
    n: int, states: Eigenstates, track: Track, intervals: list[Interval], final: Array
) -> History | None:
    """Of state n, with the sign of its vector `final`. None if its energy has no limit yet."""
    if not intervals or (own := intervals[n]).estimate is None:
        return None
    correction, radial = states.corrections[n], states.discretisation.radial
    points = [point for point in track if point.vector is not None]
    more = correction.shape[1] - radial.size
    padded = np.pad(states.vectors[n] + _mixing(states, n), [(0, 0), (0, more)])
    # A level that is known to end on the other side takes this one's number, and so counts too.
    neighbours = [
        states.vectors[m]
        for m, other in enumerate(intervals)
        if (m > n and other.low < own.high) or (m < n and other.high > own.low)
    ]
    earlier = [point.vector @ point.radial.overlap(radial) for point in points[:-1]]
    return History(
        tuple(point.k_max for point in points),
        tuple(point.energy for point in points),
        own.estimate,
        tuple(_aligned(vector, final) for vector in earlier),
        _aligned(padded + correction, final),
        tuple(neighbours),
    )
