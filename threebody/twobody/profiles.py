"""The shape of the pair forces in each wave: one function V(r), with its wells, size and humps."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from threebody.common.arrays import Array
from threebody.model.kinematics import reduced_masses
from threebody.model.model import Model
from threebody.model.waves import Wave
from threebody.symmetry.spin_isospin import Order

from .high_waves import LOW_L, high_wave_floors
from .problems import PairProblem, pair_problems
from .survey import Survey
from .three_body_shapes import rays

_LOWEST_WAVES = 3  # values of l: higher waves keep away from what is hard to resolve
_LENGTHS = 1e-9, 1e9  # between which the samples lie: those that a problem may have
_LEAST_PHASE = 0.5  # radians; a level needs π/2, and three particles make do with less
_SHARE_OF_COUPLING = 0.5  # of a force between two waves, which counts as an attraction in both
_SLIGHT_POCKET = 0.1  # depth × width × radius, over ħ²/2μ: a weaker one gets no start vector
_NARROWEST_ORBIT = 0.05  # over its radius; a narrower one would ask for a needless K_max
_DEEP_HIGH_WAVE = 0.25  # of the low waves' floor: from there a high wave is worth a profile
_NO_POWER, _FURTHER = 1e-3, 8  # r²V of a pure 1/r² changes by less, out to this factor in r
_BARRIER = 2  # l(l+1) of the p wave, which sets the size of a pure power


@dataclass(frozen=True, eq=False)
class PairProfile:
    order: Order
    l: int
    mass: float  # reduced
    kinetic: float  # ħ²/2μ
    limit: float  # V(∞)
    survey: Survey
    own: Array  # the strength of each radial function
    couplings: Array  # [other wave, radial function]

    def combined(self, radial: Array) -> Array:
        """V, from the radial functions [term, ...]."""
        others = np.abs(np.tensordot(self.couplings, radial, 1)).sum(0)
        return np.asarray(np.tensordot(self.own, radial, 1) - _SHARE_OF_COUPLING * others)

    def __call__(self, r: Array) -> Array:
        return self.combined(self.survey.radial(r))

    @cached_property
    def samples(self) -> tuple[Array, Array]:
        """Radii that resolve it, and V there."""
        r, V = self.survey.grid.samples[:, :-1], self.combined(self.survey.values)[:, :-1]
        kept = (r > _LENGTHS[0]) & (r < _LENGTHS[1])
        return r[kept], V[kept]

    @cached_property
    def pockets(self) -> list[tuple[float, float, float]]:
        """The radius, value and width of each minimum away from r = 0 that is not slight."""
        (r, V), found = self.samples, []
        if math.isfinite(self.limit):
            V = V - self.limit
        for n in 1 + np.flatnonzero((V[1:-1] < V[:-2] - 1e-12 * abs(V[:-2])) & (V[1:-1] <= V[2:])):
            rim = min(V[:n].max(), V[n:].max(), V[n] + abs(V[n]) + self.kinetic / r[n] ** 2)
            outside = np.flatnonzero((rim + V[n]) / 2 < V)
            side = np.searchsorted(outside, n)
            if 0 < side < len(outside):
                width = r[outside[side]] - r[outside[side - 1]]
                if (rim - V[n]) * width * r[n] > _SLIGHT_POCKET * self.kinetic:
                    found.append((float(r[n]), float(V[n]), float(width)))
        return found

    @cached_property
    def orbit(self) -> tuple[float, float, float] | None:
        """As one of `pockets`, for the bottom of V plus the barrier, if it may hold a level."""
        (r, V), far = self.samples, self.limit if self.limit < np.inf else 0
        U = V + self.kinetic * ((self.l + 0.5) / r) ** 2 - far
        phase = np.sqrt(np.maximum(-U[1:], 0) / self.kinetic) @ np.diff(r)
        if phase < _LEAST_PHASE and self.limit < np.inf:
            return None
        depth = U.min()
        half = r[depth + abs(depth) / 2 >= U]
        width = max(half[-1] - half[0], _NARROWEST_ORBIT * half[0])
        return float(r[U.argmin()]), float(depth), float(width)

    def size(self, core: float) -> float:
        """Where r²V is lowest or else highest, outside a core and before the force's tail."""
        r, V = self.samples
        r, strength = r[r >= core], (V * r**2 / self.kinetic)[r >= core]
        turns = 1 + np.flatnonzero(np.diff(strength[:-1]) * np.diff(strength[1:]) <= 0)
        turns = turns[np.abs(strength[turns]) > 1e-12]
        # A pure power has no extremum but those of rounding.
        further = np.interp(_FURTHER * r[turns], r, strength)
        if len(turns := turns[np.abs(further / strength[turns] - 1) > _NO_POWER]):
            wells = turns[strength[turns] < 0]
            best = wells if len(wells) else turns
            return float(r[best[np.abs(strength[best]).argmax()]])
        crossings = np.flatnonzero(np.diff(np.abs(strength) > _BARRIER))
        return float(r[crossings[0]]) if len(crossings) else math.inf


def _of_waves(
    order: Order, mass: float, problem: PairProblem
) -> Iterator[tuple[Wave, PairProfile]]:
    for n, wave in enumerate(problem.waves):
        if (rows := problem.strengths[:, n].T).any():
            constants = order, wave.l, mass, problem.kinetic, problem.limits[n]
            yield wave, PairProfile(*constants, problem.survey, rows[n], np.delete(rows, n, 0))


def _with_own_wells(profiles: list[PairProfile], lowest: list[PairProfile]) -> list[PairProfile]:
    """Those whose force is not that of a lower wave, and may hold a level."""
    seen, found = {profile.own.tobytes() for profile in lowest}, []
    for profile in sorted(profiles, key=lambda profile: profile.l):
        if (key := profile.own.tobytes()) not in seen and profile.orbit:
            found.append((profile.orbit[1], profile))
        seen.add(key)
    return [profile for _, profile in sorted(found, key=lambda pair: pair[0])[:_LOWEST_WAVES]]


def pair_profiles(model: Model) -> list[PairProfile]:
    """Of the lowest waves in which each pair has a force, and of higher ones that may bind.

    Waves with the same force count once.
    """
    profiles: list[PairProfile] = []
    for order, forces in model.pair_forces.items():
        mass = reduced_masses(model.space.system.masses, order)[0]
        selective = any(force.selective for force in forces)
        l_max = LOW_L if selective else 2 * _LOWEST_WAVES - 1
        problems = pair_problems(model, order, forces, l_max) if forces else []
        if selective and problems:
            floors = high_wave_floors(model, order, problems, l_max + 1)[:_LOWEST_WAVES]
            deep = min(problem.floor for problem in problems) * _DEEP_HIGH_WAVE
            if high := [l for floor, l in floors if floor < min(deep, 0)]:
                problems = pair_problems(model, order, forces, max(high))
        found = {(w.l, w.s, w.j): x for p in problems for w, x in _of_waves(order, mass, p)}
        lowest = sorted({profile.l for profile in found.values()})[:_LOWEST_WAVES]
        alike = list({(p.l, p.own.tobytes()): p for p in found.values() if p.l in lowest}.values())
        profiles += alike
        if selective or not all(force.vanishes for force in forces):
            profiles += _with_own_wells(list(found.values()), alike)
    return profiles


def waves_with_wells(profiles: list[PairProfile]) -> list[PairProfile]:
    """Where waves of different l have wells of their own: one for each such well."""
    found: list[PairProfile] = []
    for order in {profile.order for profile in profiles}:
        by_force: dict[bytes, PairProfile] = {}
        for profile in sorted((p for p in profiles if p.order == order), key=lambda p: p.l):
            by_force.setdefault(profile.own.tobytes(), profile)
        # A tensor force ties a higher wave to the one below it.
        apart = [p for p in by_force.values() if p.l < 2 or not p.couplings.any()]
        wells = {profile.l: profile for profile in apart if profile.orbit}
        found += wells.values() if any(wells) and len(by_force) > 1 else []
    return found


def _last_hump(r: Array, V: Array, kinetic: float, slight: float) -> float:
    """Where the outermost extremum has fallen to half, of those that a wave may notice.

    One of the height V and the width w changes u′/u by V w / (ħ²/2μ), which is set against 1/r.
    """
    steps = np.diff(V)
    steps[np.abs(steps) <= 1e-12 * np.abs(V[1:])] = 0
    moving = np.flatnonzero(steps)
    turns = moving[1:][np.diff(np.sign(steps[moving])) != 0]
    for n, before in zip(turns[::-1], np.append(0, turns)[-2::-1], strict=True):
        height = min(abs(V[n] - V[before]), np.abs(V[n:] - V[n]).max())
        half = n + np.argmax(np.abs(V[n:] - V[n]) >= height / 2)
        if 2 * height * (r[half] - r[n]) * r[n] > slight * kinetic:
            return float(r[half])
    return 0.0


def last_structure(model: Model, profiles: list[PairProfile], slight: float) -> float:
    """The hyperradius of the last hump, well or step, with a pair's third particle close by."""
    radii = [
        math.sqrt(profile.mass) * _last_hump(*profile.samples, profile.kinetic, slight)
        for profile in profiles
    ]
    # In a typical shape: a hump in one distance lies at any ρ, if that pair is close enough.
    if humps := [_last_hump(*ray, model.hbar2_over_m / 2, slight) for ray in rays(model)]:
        radii.append(statistics.median(humps))
    return max(radii, default=0.0)
