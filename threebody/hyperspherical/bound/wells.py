"""The ranges of ρ that may hold one of the states asked for, and radial bases that cover them.

A residual only tells of the surroundings of a state. A distant well is found from U(ρ) instead.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.model.kinematics import reduced_masses
from threebody.model.model import Model
from threebody.numerics.radial_basis import RadialBasis
from threebody.twobody.profiles import PairProfile, rival_waves
from threebody.twobody.thresholds import Thresholds

from .survey import Pocket, Survey

LARGEST_RADIAL_SIZE = 1000  # a step then spends seconds on the radial matrices alone
_SLIGHT = 0.1  # radians of WKB phase: a well with less holds no level
_TOO_FAR = 10  # times the size of the pairs' wells: a well in U further out is an artefact
_SHELLS_OF_ORBIT = 24  # in K, beyond the first that holds two particles in a high wave
_REACH = 1.3  # times the outer end of a well, for the tail of a state
_RESOLUTION = 1.5  # times the square of the classical wave number


class Well(NamedTuple):
    inner: float
    outer: float
    bottom: float  # the hyperradius at which it is deepest
    sharpness: float  # the largest k²ρ in it, with k the wave number to resolve
    certain: bool  # whether it surely holds a level

    def packets(self, radial: RadialBasis) -> list[Array]:
        """The coefficients of a Gaussian at its bottom, and at its inner end if that is far."""
        rho, grid = radial.grid(2 * radial.size)
        width = max(
            min(self.bottom - self.inner, self.outer - self.bottom), 0.1 * (self.outer - self.inner)
        )
        centres = [self.bottom, self.inner + width / 2][
            : 1 + (self.bottom > self.inner + 3 * width)
        ]
        roots = np.sqrt(np.gradient(rho))
        return [grid @ (np.exp(-(((rho - centre) / width) ** 2)) * roots) for centre in centres]


def covering(radial: RadialBasis, wells: list[Well]) -> RadialBasis:
    """`radial`, enlarged if need be, and as far as it can be.

    N functions of scale γ hold the wave numbers k² < (Nγ/ρ)(1 - ρ/R), up to R = 4N/γ.
    """
    for well in wells:
        if not covers(radial, well):
            reach = max(4 * radial.size / radial.scale, 1.1 * _REACH * well.outer)
            needed = 1.1 * _RESOLUTION * well.sharpness / (1 - well.bottom / reach)
            sharpness = max(radial.size * radial.scale, needed)
            if (size := math.ceil(math.sqrt(sharpness * reach) / 2)) <= LARGEST_RADIAL_SIZE:
                radial = RadialBasis(size, 2 * math.sqrt(sharpness / reach))
    return radial


def covers(radial: RadialBasis, well: Well) -> bool:
    reach = 4 * radial.size / radial.scale
    sharpness = radial.size * radial.scale * (1 - well.bottom / reach)
    return reach >= _REACH * well.outer and sharpness >= _RESOLUTION * well.sharpness


def _triangle_radius(model: Model, side: float) -> float:
    """The hyperradius of an equilateral triangle, or up to a tenth more."""
    inner, outer = reduced_masses(model.space.system.masses, next(iter(model.space.system.pairs)))
    return side * math.sqrt(inner + outer)


class Wells:
    """`radius` is the hyperradius at which the system is most at home."""

    def __init__(self, model: Model, profiles: list[PairProfile], limits: Thresholds) -> None:
        self._model, self._profiles, self._limits = model, profiles, limits
        survey = Survey(model)
        # A hard core hides a pair's well from the first harmonics.
        pockets = sorted((V, r) for profile in profiles for r, V, _ in profile.pockets if V < 0)
        self.radius = survey.well_radius or survey.force_radius
        within = _TOO_FAR * _triangle_radius(model, max((r for _, r in pockets), default=math.inf))
        if pockets and (survey.well_radius or math.inf) > within and not model.three_body_forces:
            self.radius = _triangle_radius(model, pockets[0][1])
        rho, U = survey.fine_curve(self.radius)
        self._unit = model.hbar2_over_m / 2
        self._rho, self._U = rho, U + self._unit / 4 / rho**2  # with Langer's correction
        self._widths = rho * math.log(rho[1] / rho[0])
        self._scalar = survey.scalar_pockets(self.radius)
        self.rivals = rival_waves(profiles)
        self._ceilings: dict[int, float] = {}

    def _stretches(self, energy: float) -> list[tuple[slice, Array, float]]:
        """Where U < energy: the points, k² on them, and the WKB phase."""
        found = []
        for start, end in np.flatnonzero(
            np.diff(energy > self._U, prepend=False, append=False)
        ).reshape(-1, 2):
            k_squared = (energy - self._U[start:end]) / self._unit
            found.append(
                (slice(start, end), k_squared, np.sqrt(k_squared) @ self._widths[start:end])
            )
        return found

    def _surely_below(self, energy: float) -> int:
        """Level n has a phase between nπ and (n + 1)π, and more for hard walls only."""
        return sum(int(phase / math.pi) for _, _, phase in self._stretches(energy))

    def _ceiling(self, energy: float, count: int) -> float:
        """`energy`, or a lower one if `count` levels surely lie below that."""
        high = min(energy, self._ceilings.get(count, math.inf))
        if count in self._ceilings or self._surely_below(high) < count:
            return high
        top, low, near = high, high - self._U.min(), 1e-14 * (high - self._U.min())
        for _ in range(14):  # in the logarithm of the depth, since levels crowd below a threshold
            middle = math.sqrt(low * near)
            low, near = (
                (middle, near) if self._surely_below(top - middle) < count else (low, middle)
            )
        self._ceilings[count] = top - near
        return float(top - near)

    def open_below(self, energy: float, count: int) -> list[Well]:
        """Those that may hold one of the `count` lowest levels, if the last lies below `energy`."""
        breakup, wells = self._limits.breakup, []
        if math.isfinite(breakup):
            energy = min(energy, breakup - 1e-10 * (abs(breakup) + self._unit / self.radius**2))
        for points, k_squared, phase in self._stretches(self._ceiling(energy, count)):
            rho = self._rho[points]
            if phase > _SLIGHT:
                width = self._widths[points].sum()
                sharpness = (k_squared * rho).max()
                if phase < math.pi / 2 and width < 0.1 * rho[0]:
                    sharpness = max(sharpness, rho[0] / width**2)
                bottom = rho[(k_squared * rho).argmax()]
                wells.append(Well(rho[0], rho[0] + width, bottom, sharpness, phase > math.pi / 2))
        for inner, bottom, width, depth in self._scalar_below(energy):
            wave_number = math.sqrt(math.sqrt(-depth / self._unit) / width)
            wells.append(Well(inner, bottom + width, bottom, 2 * wave_number**2 * bottom, False))
        return wells + self.outer_pair_wells(energy)

    def _scalar_below(self, energy: float) -> list[Pocket]:
        pairs = 2 * min(self._limits.lowest, 0)
        return [pocket for pocket in self._scalar if pocket.depth + pairs < energy]

    def unseen_gain(self, energy: float, K: int) -> float:
        """What a state may yet gain in a high wave or a narrow W; `Resolution` cannot tell."""
        orbits = [p.orbit for p in self.rivals if 2 * p.l + _SHELLS_OF_ORBIT > K and p.l]
        gains = [3 * abs(orbit[1]) for orbit in orbits if orbit]
        for _, bottom, width, depth in self._scalar_below(energy):
            gains.append(-depth * min(1, (3 * bottom / (width * max(K, 1))) ** 2))
        return max(gains, default=0.0)

    def halo_radius(self, energy: float) -> float:
        """The median of exp(-2κρ) for a state of this energy; zero if it is confined or free."""
        binding = self._limits.lowest - energy
        return 0.35 * math.sqrt(self._unit / binding) if binding > 0 else 0.0

    def _orbit(self, profile: PairProfile) -> list[tuple[float, float, float]]:
        return [profile.orbit] if profile.l and profile in self.rivals and profile.orbit else []

    def outer_pair_wells(self, energy: float) -> list[Well]:
        """Those of the pair forces that lie far outside `radius`, and might reach below `energy`.

        Few harmonics see only a shallow average of them.
        """
        wells, inner_binding = [], self._limits.lowest
        for profile in self._profiles:
            for r, V, width in profile.pockets or self._orbit(profile):
                start, end = (
                    r * math.sqrt(profile.mass),
                    _triangle_radius(self._model, r + width / 2),
                )
                deepest = 3 * V + inner_binding if math.isfinite(inner_binding) else V
                if start > 2 * self.radius and deepest < energy:
                    k = math.sqrt(3 * abs(V) / self._unit)
                    wave_number = min(k, math.sqrt(k / (width * math.sqrt(profile.mass))))
                    bottom = _triangle_radius(self._model, r)
                    wells.append(Well(start, end, bottom, wave_number**2 * bottom, False))
        return list(dict.fromkeys(wells))
