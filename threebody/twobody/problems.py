"""A pair's partial waves, sorted into sets that the forces do not couple to each other."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from threebody.common.arrays import Array
from threebody.model.kinematics import reduced_masses
from threebody.model.model import Model
from threebody.model.waves import Wave, elements_between
from threebody.potentials.force import Force, operator_table
from threebody.symmetry.coupling import couplings
from threebody.symmetry.spin_isospin import Order

from .survey import Survey, limit_of


@dataclass(frozen=True, eq=False)
class PairProblem:
    """Waves that the forces couple to each other and to no others, in order of l."""

    waves: list[Wave]
    survey: Survey
    strengths: Array  # [term, wave, wave]
    kinetic: float  # ħ²/2μ

    @cached_property
    def l(self) -> Array:  # noqa: E743
        return np.array([wave.l for wave in self.waves])

    @cached_property
    def limits(self) -> list[float]:
        """The potential of each wave at infinite distance; infinite where it confines."""
        diagonals = np.einsum("pii->ip", self.strengths)
        with np.errstate(all="ignore"):
            return [limit_of(row[row != 0] @ self.survey.far[row != 0]) for row in diagonals]

    @cached_property
    def limit(self) -> float:
        """Where the continuum begins."""
        if len(self.waves) == 1 or not np.isfinite(self.limits).all():
            return min(self.limits)
        with np.errstate(all="ignore"):
            far = [
                [limit_of(row[row != 0] @ self.survey.far[row != 0]) for row in rows]
                for rows in self.strengths.T
            ]
        return float(np.linalg.eigvalsh(far)[0]) if np.isfinite(far).all() else min(self.limits)

    @property
    def origin(self) -> float:
        """The energy from which the radial equation counts."""
        return self.limit if math.isfinite(self.limit) else 0.0

    def potential(self, radial: Array) -> Array:
        """V [..., wave, wave], from the radial functions [term, ...]."""
        return np.tensordot(radial, self.strengths, (0, 0))

    def effective(self, r: Array, radial: Array) -> Array:
        """Q [..., wave, wave] of the radial equation -u″ + Q u = (E - origin)/(ħ²/2μ) u."""
        V = self.potential(radial) - self.origin * np.eye(len(self.waves))
        barrier = np.diag(self.l * (self.l + 1)) / r[..., None, None] ** 2
        return np.asarray(V / self.kinetic + barrier)

    @cached_property
    def floor(self) -> float:
        """No level lies lower (Hardy's inequality, and Gershgorin's circles)."""
        _, r, radial = self.survey.elements
        V = np.tensordot(self.strengths, radial.reshape(len(radial), r.size), (0, 0))
        others = (np.abs(V) * (1 - np.eye(len(V)))[:, :, None]).sum(1)
        barrier = self.kinetic * ((self.l[:, None] + 0.5) / r.ravel()) ** 2
        return float((np.einsum("iir->ir", V) + barrier - others).min())


def wave_label(wave: Wave) -> str:
    return f"l = {wave.l}" + (f", s = {Fraction(wave.s)}, j = {Fraction(wave.j)}" if wave.s else "")


def pair_problems(
    model: Model, order: Order, forces: Sequence[Force], l_max: int, l_min: int = 0
) -> list[PairProblem]:
    """Every set that has a wave with l from l_min to l_max."""
    system = model.space.system
    spins = system.spins(order)
    reach = 2 * math.floor(spins[0] + spins[1])  # the waves of one j and parity differ by no more
    families: dict[tuple[float, ...], list[Wave]] = {}
    for l, s, t in itertools.product(
        range(max(l_min - reach, 0), l_max + reach + 1),
        couplings(*spins[:2]),
        (0, 1) if system.isospin is not None else (0,),
    ):
        if system.allows(order, l, s, t):
            for j, charges in itertools.product(
                couplings(l, s), system.charge_states(order, l, s, t)
            ):
                families.setdefault((j, l % 2, *charges), []).append(Wave(l, s, j, *charges))
    pairs = [(out, wave) for waves in families.values() for out in waves for wave in waves]
    if not pairs:
        return []
    table = operator_table(forces, elements_between(spins, pairs))
    kinetic = model.hbar2_over_m / (2 * reduced_masses(system.masses, order)[0])
    survey = Survey(forces, np.abs(table).max(1), kinetic)

    problems, start = [], 0
    for waves in families.values():
        n = len(waves)
        strengths = table[:, start : start + n * n].reshape(len(table), n, n)
        start += n * n
        joined = np.linalg.matrix_power(strengths.any(0) | np.eye(n, dtype=bool), n)
        own = kinetic * (1 + model.mass_asymmetry * waves[0].tz)
        for members in sorted({tuple(np.flatnonzero(row)) for row in joined}):
            kept = list(members)
            if any(l_min <= waves[i].l <= l_max for i in kept):
                block = strengths[:, kept][:, :, kept]
                problems.append(PairProblem([waves[i] for i in kept], survey, block, own))
    return problems
