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

from threebody.bars.energies import STILL, extrapolate, extrapolate_cusps
from threebody.bars.sequences import Estimate, longest_tail
from threebody.common.arrays import Array

from .accuracy import noticeable
from .eigenstates import Eigenstates
from .setting import Setting
from .tracks import Track

_CLEAN = 0.02  # a sequence is extrapolated only if its errors are below this share of its gains
_EARLIER_NOISE = 5  # times the measured error of an earlier step
_OUTSKIRTS = 1.25  # times the median hyperradius: where a level that is not carried may live
_LARGEST_HALO = 4  # times that, if the states asked for are compact but close to the threshold
_HALO = 0.35  # the median of exp(-2κρ), times κ
_NATURAL = 0.99  # the weight of natural parity from which a state follows the law of cusps
_OF_BARRIER = 3  # times the barrier of the new harmonics: the most that they can have gained
_HIDDEN = 2  # times its bar: a state that may gain more unseen gets none, and less widens it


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


def _has_cusps(states: Eigenstates, n: int) -> bool:
    """No pair is in an s wave unless the parity is (-1)^L. The law then begins with K⁻⁵."""
    basis, weights = states.discretisation.frames.basis, (states.vectors[n] ** 2).sum(1)
    natural = (block.states for block in basis.blocks if basis.space.odd == block.sector.L % 2)
    return bool(sum(weights[rows].sum() for rows in natural) > _NATURAL)


def _own_estimate(setting: Setting, states: Eigenstates, n: int, track: Track) -> Estimate | None:
    noise, breakup = float(states.noise[n]), setting.thresholds.breakup
    points = [point for point in track if point.energy < breakup]
    if len(points) < 4 or points[-1] is not track[-1]:
        return None
    for a, b in itertools.pairwise(points[-4:]):
        # A level that rises has been pushed by another, or confused with it.
        if b.energy > a.energy + STILL * noise + a.error:
            return None
    if points[-2].error > max(STILL * noise, _CLEAN * (points[-2].energy - points[-1].energy)):
        noise += points[-2].error
    K, E = [p.k_max for p in points], [p.energy for p in points]
    free = extrapolate(K, E, noise)
    if free is None or setting.slip is None or not _has_cusps(states, n):
        return free
    errors = [*(_EARLIER_NOISE * p.error for p in points[:-1]), noise]
    known = extrapolate_cusps(K, E, errors, states.kinetic[n], setting.slip)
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
    gain = _OF_BARRIER * states.kinetic[n] * (barrier @ (new**2).sum(1)) / all_barriers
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
    rho, densities = states.radial_densities
    return [float(rho[np.searchsorted(np.cumsum(row), row.sum() / 2)]) for row in densities]


def _ranked(intervals: list[Interval], unseen: float, count: int) -> list[Estimate | None]:
    lows, highs = sorted(i.low for i in intervals), sorted(i.high for i in intervals)
    by_centre = sorted(intervals, key=lambda i: i.estimate.value if i.estimate else i.high)
    estimates: list[Estimate | None] = []
    for interval, low, high in zip(by_centre[:count], lows, highs, strict=False):
        if (own := interval.estimate) is not None:
            own = Estimate(own.value, max(own.value - min(low, unseen), high - own.value))
        estimates.append(own)
    return estimates


def _largest_gain(setting: Setting, states: Eigenstates, radii: list[float]) -> float:
    """Of any level that ends as low as the last one asked for: near these states, or in a well."""
    count, K = setting.request.count, states.k_max
    energy, radius = states.energies[count - 1], _OUTSKIRTS * max(radii[:count])
    if (binding := setting.thresholds.lowest - energy) > 0:
        halo = _HALO * math.sqrt(setting.model.hbar2_over_m / 2 / binding)
        radius = min(max(radius, halo), _LARGEST_HALO * radius)
    wells = setting.wells.narrow_below(energy)
    where = [radius, *(well.bottom for well in wells if not well.gain)]
    return max([setting.resolution.largest_gain(where, K), *(w.gain(K) for w in wells if w.gain)])


def limits_of(setting: Setting, states: Eigenstates, tracks: list[Track], K: list[int]) -> Limits:
    """`K` has the steps so far."""
    count, lowest = setting.request.count, setting.thresholds.lowest
    if len(K) < 2 or not states.converged:
        return Limits([None] * count, [], count)
    breakup = setting.thresholds.breakup
    owns = [_own_estimate(setting, states, n, track) for n, track in enumerate(tracks)]
    intervals = [_without_estimate(states, n, t, K, breakup) for n, t in enumerate(tracks)]
    if not any(owns[:count]):
        return Limits([None] * count, intervals, _watched(intervals, count, lowest))

    radii, unresolved = _median_radii(states), False
    slight = noticeable(setting.request, states.energies, states.kinetic)
    gain = _largest_gain(setting, states, radii)
    for n, (own, (low, energy, _)) in enumerate(zip(owns, intervals, strict=True)):
        if n >= count and energy >= lowest:
            # The continuum sinks too, but only to the threshold. What counts is whether it
            # hides a state as well bound as those asked for.
            intervals[n] = Interval(energy - gain - _own_errors(states, n, breakup), energy)
        elif n >= states.watched:
            intervals[n] = Interval(min(low, energy - gain), energy)
        else:
            hidden = setting.resolution.hidden_energy(states, n, radii[n], K[-2])
            if own and hidden <= _HIDDEN * max(own.error, slight[n]):
                own = Estimate(own.value, own.error + hidden)
                high = min(own.value + own.error, energy + states.noise[n])  # it is variational
                intervals[n] = Interval(own.value - own.error, high, own)
            else:
                intervals[n], unresolved = Interval(low - hidden, energy), unresolved or bool(own)
    unseen = intervals[-1].high - gain - states.solver_errors[-1]
    highest = sorted(interval.high for interval in intervals)[count - 1]
    crowded = highest - unseen > slight[count - 1] and intervals[-1].high < lowest
    estimates, watched = _ranked(intervals, unseen, count), _watched(intervals, count, lowest)
    overtaken = _overtaken(intervals, slight, count)
    return Limits(estimates, intervals, watched, crowded, unresolved, overtaken)


def _watched(intervals: list[Interval], count: int, threshold: float) -> int:
    """All up to the last bound level that may end among those asked for."""
    highest = sorted(interval.high for interval in intervals)[count - 1]
    possible = [n for n, i in enumerate(intervals) if i.low < highest and i.high < threshold]
    return max([count - 1, *possible]) + 1


def _overtaken(intervals: list[Interval], slight: Array, count: int) -> int | None:
    for n, (_, _, own) in enumerate(intervals[:count]):
        if own and any(i.estimate and i.high < own.value - slight[n] for i in intervals[n + 1 :]):
            return n
    return None
