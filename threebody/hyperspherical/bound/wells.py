"""The places that may hold one of the states asked for.

An iteration and its residuals only tell of the surroundings of the states that it has. Any other
place is a `Well`: a distant range of ρ, or a pair wave that the forces hardly couple to the others.
Whatever force makes it, the radial basis must cover it, it gets a start vector while it is empty,
and the bars allow for what a state in it may yet gain.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.model.kinematics import FIRST, reduced_masses
from threebody.model.model import Model
from threebody.numerics.radial_basis import RadialBasis
from threebody.twobody.profiles import PairProfile, waves_with_wells
from threebody.twobody.thresholds import Thresholds

from .survey import OUTSIDE, Survey

LARGEST_RADIAL_SIZE = 1000  # a step then spends seconds on the radial matrices alone
_SLIGHT = 0.1  # radians of WKB phase: a well with less holds no level
_NARROW = 0.1  # width over radius: a narrower well is resolved whole, and gets no narrower packet
_TOO_FAR = 10  # times the size of the pairs' wells: a well in U further out is an artefact
_K_A_WAVE = 8  # times l: the harmonics then hold all pairs in a wave, with room for their motion
_MOST_SHELLS = 24  # in K, beyond the first that holds two particles in a high wave
_REACH = 1.3  # times the outer end of a well, for the tail of a state
_RESOLUTION = 1.5  # times the square of the classical wave number
_SPARE = 1.1  # on both, when a basis is enlarged, so that the next step need not do it again
_BELOW_BREAKUP = 1e-10  # relative: wells are sought up to there, since U itself ends at break-up
_BISECTIONS = 14  # for the energy below which the levels surely lie: more would exclude no well


class Well(NamedTuple):
    inner: float
    outer: float
    bottom: float  # the hyperradius at which it is deepest
    sharpness: float  # the largest k²ρ in it, with k the wave number to resolve
    floor: float = -math.inf  # no state in it lies lower
    gain: Callable[[int], float] | None = None  # beyond a K_max; None if `Resolution` can tell
    certain: bool = False  # whether it surely holds a level
    wave: PairProfile | None = None  # if that sets it apart, and not its hyperradii

    def fits(self, radial: RadialBasis) -> bool:
        """N functions of scale γ hold the wave numbers k² < (Nγ/ρ)(1 - ρ/R), up to R = 4N/γ."""
        reach = 4 * radial.size / radial.scale
        sharpness = radial.size * radial.scale * (1 - self.bottom / reach)
        covered = reach >= _REACH * self.outer and sharpness >= _RESOLUTION * self.sharpness
        return covered or self.wave is not None

    def packets(self, radial: RadialBasis) -> list[Array]:
        """The coefficients of a Gaussian at its bottom, and at its inner end if that is far."""
        (rho, grid), inner, bottom = radial.grid(2 * radial.size), self.inner, self.bottom
        width = max(min(bottom - inner, self.outer - bottom), _NARROW * (self.outer - inner))
        centres = [bottom, inner + width / 2] if bottom > inner + 3 * width else [bottom]
        roots = np.sqrt(np.gradient(rho))
        return [grid @ (np.exp(-(((rho - centre) / width) ** 2)) * roots) for centre in centres]


def covering(radial: RadialBasis, wells: list[Well]) -> RadialBasis:
    """`radial`, enlarged if need be, and as far as it can be."""
    for well in wells:
        if not well.fits(radial):
            reach = max(4 * radial.size / radial.scale, _SPARE * _REACH * well.outer)
            needed = _SPARE * _RESOLUTION * well.sharpness / (1 - well.bottom / reach)
            sharpness = max(radial.size * radial.scale, needed)
            if (size := math.ceil(math.sqrt(sharpness * reach) / 2)) <= LARGEST_RADIAL_SIZE:
                radial = RadialBasis(size, 2 * math.sqrt(sharpness / reach))
    return radial


def _gain_in_wave(l: int, depth: float, K: int) -> float:
    """That of all three pairs, until the harmonics hold the wave."""
    return 3 * abs(depth) if min(_K_A_WAVE * l, 2 * l + _MOST_SHELLS) > K else 0.0


def _gain_in_scalar(depth: float, angle: float, K: int) -> float:
    """The whole depth, until the harmonics resolve the angle that the well takes up."""
    return -depth * min(1, (3 / (angle * max(K, 1))) ** 2)


class Wells:
    """`radius` is the typical hyperradius of the system."""

    def __init__(self, model: Model, profiles: list[PairProfile], limits: Thresholds) -> None:
        self._profiles, self._limits, self._survey = profiles, limits, Survey(model)
        self._unit, self._ceilings = model.hbar2_over_m / 2, dict[int, float]()
        # The hyperradius of an equilateral triangle of side one, or up to a tenth more.
        self._triangle = math.sqrt(sum(reduced_masses(model.space.system.masses, FIRST)))
        self.radius = (of_curve := self._survey.well_radius()) or self._survey.force_radius()
        # A hard core hides a pair's well from the first harmonics.
        pockets = sorted((V, r) for profile in profiles for r, V, _ in profile.pockets if V < 0)
        within = _TOO_FAR * self._triangle * max((r for _, r in pockets), default=math.inf)
        if (of_curve or math.inf) > within and not model.three_body_forces:
            self.radius = self._triangle * pockets[0][1]
        rho, U = self._survey.fine_curve(self.radius)
        self._rho, self._U = rho, U + self._unit / 4 / rho**2  # with Langer's correction
        self._widths = rho * math.log(rho[1] / rho[0])

    def _stretches(self, energy: float) -> Iterator[tuple[slice, Array, float]]:
        """Where U < energy: the points, k² on them, and the WKB phase."""
        ends = np.flatnonzero(np.diff(energy > self._U, prepend=False, append=False))
        for points in map(slice, ends[::2], ends[1::2]):
            k_squared = (energy - self._U[points]) / self._unit
            yield points, k_squared, np.sqrt(k_squared) @ self._widths[points]

    def _surely_below(self, energy: float) -> int:
        """Level n has a phase between nπ and (n + 1)π, and more for hard walls only."""
        return sum(int(phase / math.pi) for _, _, phase in self._stretches(energy))

    def _ceiling(self, energy: float, count: int) -> float:
        """`energy`, or a lower one if `count` levels surely lie below that."""
        top = min(energy, self._ceilings.get(count, math.inf))
        if count in self._ceilings or self._surely_below(top) < count:
            return top
        far, near = top - self._U.min(), 1e-14 * (top - self._U.min())
        for _ in range(_BISECTIONS):  # in the logarithm, since levels crowd below a threshold
            depth = math.sqrt(far * near)
            far, near = (depth, near) if self._surely_below(top - depth) < count else (far, depth)
        return self._ceilings.setdefault(count, float(top - near))

    def open_below(self, energy: float, count: int) -> list[Well]:
        """Those that may hold one of the `count` lowest levels, if the last lies below `energy`."""
        breakup, wells = self._limits.breakup, []
        if math.isfinite(breakup):
            margin = _BELOW_BREAKUP * (abs(breakup) + self._unit / self.radius**2)
            energy = min(energy, breakup - margin)
        for points, k_squared, phase in self._stretches(self._ceiling(energy, count)):
            if phase > _SLIGHT:
                rho, width = self._rho[points], self._widths[points].sum()
                sharpness, bottom = (k_squared * rho).max(), rho[(k_squared * rho).argmax()]
                if not (certain := phase > math.pi / 2) and width < _NARROW * rho[0]:
                    sharpness = max(sharpness, rho[0] / width**2)
                wells.append(Well(rho[0], rho[0] + width, bottom, sharpness, certain=certain))
        return wells + self.narrow_below(energy)

    def narrow_below(self, energy: float) -> list[Well]:
        """Those of which U shows only a shallow average, being narrow in the hyperangles."""
        return [well for well in self._narrow if well.floor < energy]

    @cached_property
    def _narrow(self) -> list[Well]:
        wells, unit, lowest = [], self._unit, self._limits.lowest
        for inner, rho, width, V in self._survey.scalar_minima(self.radius):
            sharpness = 2 * math.sqrt(-V / unit) / width * rho
            floor, gain = V + 2 * min(lowest, 0), partial(_gain_in_scalar, V, width / rho)
            wells.append(Well(inner, rho + width, rho, sharpness, floor, gain))
        orbits = {p: p.orbit for p in waves_with_wells(self._profiles) if p.orbit}
        for p in self._profiles:
            for r, V, width in p.pockets or ([orbits[p]] if p.l and p in orbits else []):
                if (inner := r * math.sqrt(p.mass)) > OUTSIDE * self.radius:
                    k, rho = math.sqrt(3 * abs(V) / unit), self._triangle * r
                    sharpness = min(k**2, k / (width * math.sqrt(p.mass))) * rho
                    floor = 3 * V + lowest if math.isfinite(lowest) else V
                    outer = self._triangle * (r + width / 2)
                    wells.append(Well(inner, outer, rho, sharpness, floor))
        for p, (r, V, _) in orbits.items():
            rho = math.sqrt(2 * p.mass) * r
            wells.append(Well(0, 2 * rho, rho, 0, gain=partial(_gain_in_wave, p.l, V), wave=p))
        return list(dict.fromkeys(wells))
