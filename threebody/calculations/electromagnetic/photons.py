"""From strengths B to what is measured, in the units of each field.

The formulas are those of Bohr and Mottelson, Nuclear Structure I, appendix 3C.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from threebody.building.particles import Particles
from threebody.model.multipole import Multipole
from threebody.problem import Problem
from threebody.schema import units

_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Photons:
    """Of one multipole, in vacuum."""

    problem: Problem
    multipole: Multipole

    @property
    def _natural(self) -> bool:
        return self.problem.units == "natural"

    @property
    def _nuclear(self) -> bool:
        return units.magneton_of(self.problem.units) == "μ_N"

    @cached_property
    def _sizes(self) -> tuple[float, float]:
        """Of the units, in MeV and fm."""
        return units.conversion(self.problem.units, "nuclear")

    @cached_property
    def _fine_structure(self) -> float:
        from scipy import constants

        return float(constants.fine_structure)

    @cached_property
    def _hbar_c(self) -> float:
        return (
            1 / self._fine_structure if self._natural else units.hbar_c() / math.prod(self._sizes)
        )

    @property
    def e_squared(self) -> float:
        return self.problem.constants.e2 or units.e_squared(self.problem.units)

    @cached_property
    def _hbar2_over_mass(self) -> float:
        """With the mass of the magneton: the proton's or the electron's."""
        particles = Particles(self.problem)
        return particles.hbar2_over_m / particles.magneton_mass

    @property
    def strength_unit(self) -> str:
        if not self.multipole.electric:
            magneton = units.magneton_of(self.problem.units)
            return f"({magneton})²" if self._natural else f"{magneton}²"
        length = units.labels_of(self.problem.units).length
        length = f"({length})" if "^" in length else length
        return f"e² {length}{str(2 * self.multipole.power).translate(_RAISED)}"

    @property
    def cross_section_unit(self) -> str:
        return "n.u." if self._natural else "mb" if self._nuclear else "Mb"

    def _width(self, energy: float) -> float:
        """ħ times the rate of emission, over B."""
        rank, k = self.multipole.rank, energy / self._hbar_c
        double_factorial = math.prod(range(1, 2 * rank + 2, 2))
        width = 8 * math.pi * (rank + 1) / (rank * double_factorial**2) * k ** (2 * rank + 1)
        magneton = 1 if self.multipole.electric else self._hbar2_over_mass / (2 * self._hbar_c)
        return width * self._fine_structure * self._hbar_c * magneton**2

    def lifetime(self, energy: float, downward_strength: float) -> float:
        """In seconds, unless the units are natural."""
        from scipy import constants

        hbar = 1 if self._natural else constants.hbar / (1e6 * constants.e * self._sizes[0])
        return float(hbar / (self._width(energy) * downward_strength))

    def cross_section(self, energy: float) -> float:
        """Of absorption at this photon energy, over dB/dE."""
        if energy <= 0:
            return 0.0
        area = (math.pi * self._hbar_c / energy) ** 2 * self._width(energy)
        return (
            area if self._natural else area * self._sizes[1] ** 2 * (10 if self._nuclear else 1e-8)
        )

    def oscillator_strength(self, energy: float) -> float:
        """Over B(E1)."""
        return 8 * math.pi / 9 * energy / self._hbar2_over_mass

    @property
    def weisskopf_unit(self) -> float | None:
        """In the unit of B. None for what is no nucleus."""
        particles = Particles(self.problem)
        A = sum(particles.system.masses) / particles.magneton_mass * 1.00728  # the proton, in u
        if not (self._nuclear and 2.5 < A < 400 and self.multipole.rank):
            return None
        rank = self.multipole.rank
        if not self.multipole.electric:
            return 45 / (8 * math.pi)
        radius = 1.2 * math.cbrt(round(A)) / self._sizes[1]
        return float((3 / (rank + 3)) ** 2 / (4 * math.pi) * radius ** (2 * rank))
