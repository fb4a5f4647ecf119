"""Where the levels end at infinite K_max.

Each level that is carried gets an interval, and those that are not carried get a common lower end.
The n-th state of the exact spectrum then lies between the n-th lowest of the lower ends and the
n-th lowest of the upper ends, whichever level it turns out to be.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from threebody.bars.energies import extrapolate, extrapolate_cusps
from threebody.bars.sequences import Estimate, longest_tail
from threebody.common.arrays import Array
from threebody.model.request import Request
from threebody.twobody.thresholds import Thresholds

from .accuracy import noticeable
from .cusps import has_cusps
from .eigenstates import Eigenstates
from .resolution import Resolution
from .tracks import Track
from .wells import Wells

_CLEAN = 0.02  # a sequence is extrapolated only if its errors are below this share of its gains
_EARLIER_NOISE = 5  # times the measured error of an earlier step
_OUTSKIRTS = 1.25  # times the median hyperradius: where a level that is not carried may live
_LARGEST_HALO = 4  # times that, if the states asked for are compact but close to the threshold


class Interval(NamedTuple):
    low: float
    high: float
    estimate: Estimate | None = None


class Limits(NamedTuple):
    """`estimates` has an entry for each state that was asked for."""

    estimates: list[Estimate | None]
    intervals: list[Interval]  # for each level that is carried
    watched: int  # so many levels may end among those asked for
    crowded: bool = False  # whether one that is not carried may do so
    unresolved: bool = False  # whether a force is too narrow for these harmonics
    overtaken: int | None = None  # a state whose place a level from above will surely take

    @property
    def own_errors(self) -> list[float | None]:
        """Without what other levels add to a bar, which may go at any step."""
        return [
            estimate and (own := self.intervals[n].estimate) and own.error
            for n, estimate in enumerate(self.estimates)
        ]


def _own_estimate(
    track: Track, noise: float, breakup: float, kinetic: float, drift: float | None
) -> Estimate | None:
    points = [point for point in track if point.energy < breakup]
    if len(points) < 4 or points[-1] is not track[-1]:
        return None
    for a, b in itertools.pairwise(points[-4:]):
        # A level that rises has been pushed by another, or confused with it.
        if b.energy > a.energy + noise + a.error:
            return None
    if points[-2].error > max(noise, _CLEAN * (points[-2].energy - points[-1].energy)):
        noise += points[-2].error
    K, E = [p.k_max for p in points], [p.energy for p in points]
    free = extrapolate(K, E, noise)
    if free is None or drift is None:
        return free
    errors = [*(_EARLIER_NOISE * p.error for p in points[:-1]), noise]
    known = extrapolate_cusps(K, E, errors, kinetic, drift)
    return known if known and abs(known.value - free.value) + known.error < free.error else free


def _without_estimate(
    states: Eigenstates, n: int, track: Track, K: list[int], breakup: float
) -> Interval:
    """The lower end follows from the slowest law, and what the last step gained."""
    energy, basis = track[-1].energy, states.discretisation.frames.basis
    # The gain is at most the barrier that the new harmonics have to overcome. Unlike a difference
    # of energies, that does not change when a radial basis is stretched.
    new = states.vectors[n][K[-2] < basis.K]
    barrier = basis.K[K[-2] < basis.K] ** 2
    all_barriers = (basis.K + 2) ** 2 @ (states.vectors[n] ** 2).sum(1)
    gain = 3 * states.kinetic[n] * (barrier @ (new**2).sum(1)) / all_barriers
    if len(track) > 1:
        gain = min(gain, abs(track[-2].energy - energy) + states.solver_errors[n])
    return Interval(energy - longest_tail(K, gain) - _own_errors(states, n, breakup), energy)


def _own_errors(states: Eigenstates, n: int, breakup: float) -> float:
    """At its own K_max. A longer reach takes a free state to break-up, and no further."""
    radial = 2 * (states.radial_errors[n] + states.grid_errors[n])
    if states.energies[n] > breakup:
        radial = min(radial, states.energies[n] - breakup)
    return float(radial + states.solver_errors[n])


def _median_radii(states: Eigenstates) -> list[float]:
    rho, densities = states.radial_densities()
    return [float(rho[np.searchsorted(np.cumsum(row), row.sum() / 2)]) for row in densities]


def _ranked(intervals: list[Interval], unseen: float, count: int) -> list[Estimate | None]:
    lows, highs = (sorted(ends) for ends in list(zip(*intervals, strict=True))[:2])
    by_centre = sorted(intervals, key=lambda i: i.estimate.value if i.estimate else i.high)
    estimates: list[Estimate | None] = []
    for interval, low, high in zip(by_centre[:count], lows, highs, strict=False):
        if (own := interval.estimate) is not None:
            own = Estimate(own.value, max(own.value - min(low, unseen), high - own.value))
        estimates.append(own)
    return estimates


class Extrapolator(NamedTuple):
    request: Request
    thresholds: Thresholds
    resolution: Resolution
    wells: Wells
    drift: float | None  # of `cusp_drift`

    def __call__(self, states: Eigenstates, tracks: list[Track], K: list[int]) -> Limits:
        """`K` has the steps so far."""
        count, breakup, noise = self.request.count, self.thresholds.breakup, states.noise
        if len(K) < 2:
            return Limits([None] * count, [], count)
        owns = [
            _own_estimate(track, float(noise[n]), breakup, states.kinetic[n], self._law(states, n))
            for n, track in enumerate(tracks)
        ]
        intervals = [_without_estimate(states, n, t, K, breakup) for n, t in enumerate(tracks)]
        if not any(owns[:count]):
            return Limits([None] * count, intervals, self._watched(intervals))

        radii, unresolved = _median_radii(states), False
        slight = noticeable(self.request, states.energies, states.kinetic)
        gain = self._largest_gain(states, radii)
        for n, own in enumerate(owns):
            energy = intervals[n].high
            if n >= count and energy >= self.thresholds.lowest:
                # The continuum sinks too, but only to the threshold. What counts is whether it
                # hides a state as well bound as those asked for.
                intervals[n] = Interval(energy - gain - _own_errors(states, n, breakup), energy)
            elif n >= states.watched:
                intervals[n] = Interval(min(intervals[n].low, energy - gain), energy)
            else:
                hidden = self.resolution.hidden_energy(states, n, radii[n], K[-2])
                if own and hidden > 2 * max(own.error, slight[n]):
                    own, unresolved = None, True
                intervals[n] = _widened(intervals[n], own, hidden)
        unseen = intervals[-1].high - gain - states.solver_errors[-1]
        highest = sorted(interval.high for interval in intervals)[count - 1]
        return Limits(
            _ranked(intervals, unseen, count),
            intervals,
            self._watched(intervals),
            highest - unseen > slight[count - 1] and intervals[-1].high < self.thresholds.lowest,
            unresolved,
            _overtaken(intervals, slight, count),
        )

    def _law(self, states: Eigenstates, n: int) -> float | None:
        return self.drift if self.drift is not None and has_cusps(states, n) else None

    def _largest_gain(self, states: Eigenstates, radii: list[float]) -> float:
        """Of any level that ends as low as the last one asked for."""
        energy = states.energies[self.request.count - 1]
        where = [_OUTSKIRTS * max(radii[: self.request.count])]
        where.append(min(self.wells.halo_radius(energy), _LARGEST_HALO * where[0]))
        where = [max(where), *(well.bottom for well in self.wells.outer_pair_wells(energy))]
        unseen = self.wells.unseen_gain(energy, states.k_max)
        return max(self.resolution.largest_gain(where, states.k_max), unseen)

    def _watched(self, intervals: list[Interval]) -> int:
        """All up to the last bound level that may end among those asked for."""
        count, threshold = self.request.count, self.thresholds.lowest
        highest = sorted(interval.high for interval in intervals)[count - 1]
        suspects = [n for n, i in enumerate(intervals) if i.low < highest and i.high < threshold]
        return max([count - 1, *suspects]) + 1


def _widened(rough: Interval, own: Estimate | None, hidden: float) -> Interval:
    if own is None:
        return rough._replace(low=rough.low - hidden)
    error = own.error + hidden
    return Interval(own.value - error, own.value + error, Estimate(own.value, error))


def _overtaken(intervals: list[Interval], slight: Array, count: int) -> int | None:
    for n, interval in enumerate(intervals[:count]):
        centre = interval.estimate.value if interval.estimate else math.nan
        if any(
            other.estimate and other.estimate.value + other.estimate.error < centre - slight[n]
            for other in intervals[n + 1 :]
        ):
            return n
    return None
