"""Electromagnetic multipoles, and the selection rules that hold for any forces."""

from __future__ import annotations

import math
import re
from fractions import Fraction
from typing import NamedTuple

from threebody.common.errors import InputError
from threebody.symmetry.coupling import triangle

from .system import Space, System

MAX_RANK = 6


class Multipole(NamedTuple):
    """Eλ = Σ Z r^λ Y_λ, or M1 = √(3/4π) Σ (g_l l + g_s s), about the centre of mass."""

    electric: bool
    rank: int

    @classmethod
    def named(cls, name: str) -> Multipole:
        found = re.fullmatch(rf"E[1-{MAX_RANK}]|M1", str(name).strip().upper())
        if not found:
            raise InputError(f"multipole must be E1, E2, ..., E{MAX_RANK} or M1, not {name!r}")
        return cls(found[0][0] == "E", int(found[0][1]))

    def __str__(self) -> str:
        return f"{'E' if self.electric else 'M'}{self.rank}"

    @property
    def odd(self) -> bool:
        """Whether it changes the parity."""
        return self.electric and self.rank % 2 == 1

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


E1, E2, M1 = Multipole(True, 1), Multipole(True, 2), Multipole(False, 1)
