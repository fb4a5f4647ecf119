"""Electromagnetic multipoles, and the selection rules that hold for any forces."""

from __future__ import annotations

import math
import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from threebody.common.errors import InputError
from threebody.symmetry.coupling import triangle

from .one_body import OneBody
from .system import Space, System

MAX_RANK = 6


class Multipole(NamedTuple):
    """Eλ = Σ Z r^λ Y_λ, E0 = Σ Z r², or M1 = √(3/4π) Σ (g_l l + g_s s), about the centre of
    mass."""

    electric: bool
    rank: int

    @classmethod
    def named(cls, name: str) -> Multipole:
        found = re.fullmatch(rf"E[0-{MAX_RANK}]|M1", str(name).strip().upper())
        if not found:
            raise InputError(f"multipole must be E0, E1, ..., E{MAX_RANK} or M1, not {name!r}")
        return cls(found[0][0] == "E", int(found[0][1]))

    def __str__(self) -> str:
        return f"{'E' if self.electric else 'M'}{self.rank}"

    @property
    def odd(self) -> bool:
        """Whether it changes the parity."""
        return self.electric and self.rank % 2 == 1

    @property
    def power(self) -> int:
        """Of r."""
        return (self.rank or 2) * self.electric

    def tensors(self, system: System, asymmetry: float = 0.0) -> tuple[OneBody, ...]:
        """Whose sum it is."""
        names = [p.name for p in system.particles]
        weights = tuple(dict(zip(names, self._weights(system, asymmetry), strict=True)).items())
        if self.electric:
            tensor = OneBody(weights, self.power, self.rank, self.rank)
            return (tensor if self.rank else tensor.scaled(math.sqrt(4 * math.pi)),)
        for name in self.lacking_moments(system):
            raise InputError(
                f"species.{name}.magnetic_moment: M1 needs it; add it, even if it is 0"
            )
        spins = {p.name: (p.magnetic_moment or 0) / p.spin for p in system.particles if p.spin}
        parts = OneBody(weights, 0, 0, 1, "orbital"), OneBody(tuple(spins.items()), 0, 0, 1, "spin")
        return tuple(part.scaled(math.sqrt(3)) for part in parts)

    def _weights(self, system: System, asymmetry: float) -> list[float]:
        """Of each particle's r^λ Y_λ or l, about the centre that the mean nucleon mass gives.

        With the `Model.mass_asymmetry`, the true centre lies a little nearer to the neutrons. That
        acts as other charges of the protons and the neutrons, exactly so but for `misplaced`.
        """
        particles = system.particles
        own = [p.charge if self.electric else p.orbital_g * (1 + asymmetry) for p in particles]
        if not (shift := _shift(system, asymmetry)):
            return own
        protons = np.array([(p.tz or 0) > 0 for p in particles])
        if not self.electric:
            proton, neutron = (1 - shift, 0.0) if protons.sum() == 1 else (1.0, -shift)
        else:  # the two sides are polynomials in the places, so they may be matched on a line
            x = np.array([[1.0, -1.0, 0.0], [1.0, 1.0, -2.0], [2.0, -1.0, -1.0], [-1.0, 2.0, -1.0]])
            true = (x - shift * (x @ protons)[:, None]) ** self.power @ protons
            sums = x**self.power @ np.array([protons, ~protons]).T
            proton, neutron = np.linalg.lstsq(sums, true)[0].tolist()
        return [max(own) * (proton if is_proton else neutron) for is_proton in protons]

    def misplaced(self, system: System, asymmetry: float) -> float:
        """The share of the operator's natural size that `tensors` may leave out."""
        inexact = self.rank > 3 and system.isospin == 0.5
        return self.rank * abs(_shift(system, asymmetry)) * inexact

    def lacking_moments(self, system: System) -> list[str]:
        """The particles whose magnetic moment it needs, and which have none stated."""
        lacking = (p.name for p in system.particles if p.magnetic_moment is None)
        return [] if self.electric else list(dict.fromkeys(lacking))

    def why_absent(self, system: System) -> str | None:
        """Why the operator is zero for these particles, if it is."""
        particles = system.particles
        if not any(p.charge for p in particles):
            if self.electric:
                return "no particle has a charge"
            if all(p.magnetic_moment == 0 for p in particles):
                return "no particle has a charge or a magnetic moment"
        ratios = [p.charge / p.mass for p in particles]
        if self.electric and not any(ratios):
            return "the only charge is a fixed centre"
        if self == E1 and all(math.isclose(r, ratios[0], rel_tol=1e-12) for r in ratios):
            return "all particles have the same ratio of charge to mass, so there is no dipole"
        return None

    def why_forbidden(self, initial: Space, J: float, odd: bool) -> str | None:
        """Why it cannot reach states of this J and parity, if it cannot."""
        if not triangle(initial.J, self.rank, J):
            return f"{self} cannot take J = {Fraction(initial.J)} to J = {Fraction(J)}"
        if (initial.odd != odd) != self.odd:
            return f"{self} {'changes' if self.odd else 'keeps'} the parity"
        return self.why_absent(initial.system)


def _shift(system: System, asymmetry: float) -> float:
    """(M_p - M_n) over the total mass, if there are both."""
    masses = [1 / (1 + 2 * (p.tz or 0) * asymmetry) for p in system.particles]
    return (1 / (1 + asymmetry) - 1 / (1 - asymmetry)) / sum(masses) * (len(set(masses)) > 1)


E1, E2, M1 = Multipole(True, 1), Multipole(True, 2), Multipole(False, 1)
