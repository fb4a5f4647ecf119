"""The pair forces, wave by wave, as the checks of a search need them: one function V(r) each."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from threebody.common.arrays import Array
from threebody.model.kinematics import reduced_masses
from threebody.model.model import Model
from threebody.symmetry.spin_isospin import Order

from .problems import pair_problems
from .survey import Survey

_HIGHEST_L = 12
_LOWEST_WAVES = 3  # values of l: higher waves keep away from what is hard to resolve
_SHARE_OF_COUPLING = 0.5  # of a force between two waves, which counts as an attraction in both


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

    @property
    def edges(self) -> Array:
        """Of elements in r that resolve it."""
        return self.survey.elements[0]

    @cached_property
    def samples(self) -> tuple[Array, Array]:
        """Radii that resolve it, from 1e-9 to 1e9, and V there."""
        _, r, radial = self.survey.elements
        r, V = r[:, :-1].ravel(), self.combined(radial)[:, :-1].ravel()
        kept = (r > 1e-9) & (r < 1e9)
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
                if (rim - V[n]) * width * r[n] > 0.1 * self.kinetic:
                    found.append((float(r[n]), float(V[n]), float(width)))
        return found


def pair_profiles(model: Model) -> list[PairProfile]:
    """Of the lowest waves in which each pair has a force. Waves with the same force count once."""
    profiles: list[PairProfile] = []
    for order, forces in model.pair_forces.items():
        mass, found = reduced_masses(model.space.system.masses, order)[0], {}
        l_max = _HIGHEST_L if any(force.selective for force in forces) else 2 * _LOWEST_WAVES - 1
        for problem in pair_problems(model, order, forces, l_max) if forces else ():
            for n, wave in enumerate(problem.waves):
                rows = problem.strengths[:, n].T
                if rows.any():
                    found[wave.l, wave.s, wave.j] = PairProfile(
                        order,
                        wave.l,
                        mass,
                        problem.kinetic,
                        problem.limits[n],
                        problem.survey,
                        rows[n],
                        np.delete(rows, n, 0),
                    )
        lowest = sorted({key[0] for key in found})[:_LOWEST_WAVES]
        alike = {(p.l, p.own.tobytes()): p for p in found.values() if p.l in lowest}
        profiles += alike.values()
    return profiles
