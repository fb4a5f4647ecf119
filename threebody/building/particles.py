"""The particles of a problem, in the order and the units of the numerical core."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from threebody import potentials
from threebody.common.errors import InputError, suggestion
from threebody.model.system import Particle, System
from threebody.potentials.potential import Constants
from threebody.schema import units
from threebody.schema.built_in import BUILT_IN, PROTON_IN_ELECTRON_MASSES, SYMBOLS
from threebody.schema.sections import Statement
from threebody.symmetry.spin_isospin import Order

_TZ = {"n": -0.5, "p": 0.5}


class ParticlePair(NamedTuple):
    """Two particles. Among three nucleons they are a charge state `tz` of the one pair."""

    order: Order
    names: tuple[str, ...]
    spins: tuple[float, ...]
    nucleons: bool
    tz: float | None


@dataclass(frozen=True)
class Particles:
    """The particles of a problem. Masses are in units of a reference mass m: that of
    `constants.hbar2_over_m`, or else 1 u or the electron's if that is the unit of mass, or else the
    mean nucleon mass."""

    problem: Statement
    host: Statement | None = None  # the problem in which these forces are an operator

    def canonical(self, name: str) -> str:
        """A name as it is defined: in the same letter case, or else in the only other that fits."""
        if name in self.problem.species or name in BUILT_IN:
            return name
        for known in (self.problem.species, BUILT_IN):
            if found := [other for other in known if other.lower() == name.lower()]:
                return found[0] if len(found) == 1 else name
        return SYMBOLS.get(name, name)

    def are(self, between: Sequence[str] | None, names: Sequence[str]) -> bool:
        """Whether an entry for the pair `between`, or with None for all, means these two."""
        return not between or sorted(map(self.canonical, between)) == sorted(names)

    @cached_property
    def pairs(self) -> list[ParticlePair]:
        system, found = self.system, []
        for order in system.pairs:
            nucleons = all(system.particles[i].tz is not None for i in order[:2])
            for _, tz in system.charge_states(order, 0, 0, 1):
                names, spins = system.names(order, tz)[:2], system.spins(order)[:2]
                state = None if system.isospin is None else tz
                found.append(ParticlePair(order, names, spins, nucleons, state))
        return found

    @cached_property
    def names(self) -> list[str]:
        """As listed."""
        known = [*self.problem.species, *BUILT_IN]
        names = [self.canonical(name) for name in self.problem.particles]
        for name in names:
            if name not in known:
                raise InputError(
                    f"particles: unknown particle {name!r}; "
                    f"define it under [species], or {suggestion(name, known)}"
                )
        return names

    @cached_property
    def arrangement(self) -> list[int]:
        """The listed positions of particles 1, 2 and 3: two identical ones come first."""
        return sorted(range(3), key=lambda n: -self.names.count(self.names[n]))

    def spin(self, name: str) -> float:
        return float((self.problem.species.get(name) or BUILT_IN[name]).spin)

    def charge(self, name: str) -> float:
        return (self.problem.species.get(name) or BUILT_IN[name]).charge

    def charge_product(self, names: Sequence[str]) -> float:
        return math.prod(map(self.charge, names))

    def coulomb_strength(self, names: Sequence[str]) -> float:
        """Z1 Z2 e² of two particles, in their medium."""
        constants = self.problem.constants
        e2 = units.e_squared(self.problem.units) if constants.e2 is None else constants.e2
        return self.charge_product(names) * (e2 / (constants.dielectric or 1))

    def _symmetric(self, name: str) -> bool | None:
        species = self.problem.species.get(name)
        return species.exchange == "symmetric" if species and species.exchange else None

    def _tz(self, name: str) -> float | None:
        nucleon = name in _TZ and self.spin(name) == 0.5 and not self._symmetric(name)
        return _TZ[name] if nucleon else None

    def _sizes(self, name: str) -> tuple[float, float]:
        """Its rms radius, and its charge times the mean square radius of that."""
        if species := self.problem.species.get(name):
            radius = species.radius or 0.0
            of_charge = radius if species.charge_radius is None else species.charge_radius
            return radius, species.charge * of_charge**2
        if self.problem.units == "natural":
            return 0.0, 0.0
        fermi = units.ratio("length", "fm", units.names_of(self.problem.units)[1])
        return BUILT_IN[name].radius * fermi, BUILT_IN[name].charge_moment * fermi**2

    def _magnetic_moment(self, name: str) -> float | None:
        species = self.problem.species.get(name)
        if not self.spin(name):
            return 0.0
        # A nucleon stays one if [species] changes its mass. Another name may be a quasiparticle's.
        if species and (species.magnetic_moment is not None or self._tz(name) is None):
            return species.magnetic_moment
        bohr = units.magneton_of(self.problem.units) == "μ_B"
        return BUILT_IN[name].magnetic_moment / (PROTON_IN_ELECTRON_MASSES if bohr else 1)

    @cached_property
    def magneton_mass(self) -> float:
        """The mass in the problem's magneton eħ/2M, in units of m."""
        if self.problem.units == "natural":
            return 1.0
        nuclear, constants = units.magneton_of(self.problem.units) == "μ_N", self._constants
        energy, length = units.conversion("nuclear" if nuclear else "atomic", self.problem.units)
        own = constants.hbar_c**2 / constants.proton if nuclear else 1.0
        return self.hbar2_over_m / (own * energy * length**2)

    @cached_property
    def _fitted_constants(self) -> Constants | None:
        stated = (entry.potential for entry in (self.host or self.problem).pair if entry.potential)
        found = [potentials.get(x) if isinstance(x, str) else x for x in stated]
        return next(filter(None, (getattr(each, "fitted_with", None) for each in found)), None)

    @cached_property
    def _constants(self) -> Constants:
        """Those that a potential was fitted with, or else CODATA's."""
        masses = (BUILT_IN[name].rest_energy for name in "pn")
        return self._fitted_constants or Constants(units.hbar_c(), *masses)

    @property
    def _mass_unit(self) -> str | None:
        return units.names_of(self.problem.units)[2]

    @cached_property
    def _reference_energy(self) -> float:
        """m c² in MeV."""
        if self._mass_unit in ("u", "m_e"):
            return units.size("mass", self._mass_unit)
        return 2 / (1 / self._constants.proton + 1 / self._constants.neutron)

    @property
    def hbar2_over_m(self) -> float:
        if self.problem.constants.hbar2_over_m is not None:
            return self.problem.constants.hbar2_over_m
        atomic = units.names_of(self.problem.units) == units.names_of("atomic")
        if self.problem.units == "natural" or (atomic and not self._fitted_constants):
            return 1.0
        energy, length = units.conversion("nuclear", self.problem.units)
        return self._constants.hbar_c**2 / self._reference_energy * energy * length**2

    def _mass(self, name: str) -> float:
        problem, species = self.problem, self.problem.species.get(name)
        if problem.constants.hbar2_over_m is not None or problem.units == "natural":
            if not (species or name in _TZ):
                field = "units" if problem.units == "natural" else "constants.hbar2_over_m"
                raise InputError(
                    f"{field}: masses are then multiples of m, which only n and p have "
                    f"built in; give {name} its mass, spin and charge under [species]"
                )
            return species.mass if species else 1.0
        if species:
            if self._mass_unit is None:
                raise InputError(f'units: the mass of {name} needs a unit; add one, as mass = "u"')
            return species.mass / (self._reference_energy / units.size("mass", self._mass_unit))
        nucleons = {"p": self._constants.proton, "n": self._constants.neutron}
        return (nucleons.get(name) or BUILT_IN[name].rest_energy) / self._reference_energy

    @cached_property
    def _nucleon_masses(self) -> tuple[float, float] | None:
        """M_p and M_n, if all three particles are nucleons."""
        if any(self._tz(name) is None for name in self.names):
            return None
        own = [name for name in self.names if name in self.problem.species]
        proton, neutron = (self._mass(own[0] if own and x not in self.names else x) for x in "pn")
        if own and proton != neutron and not self.problem.mass_difference:
            raise InputError(
                "species: n and p differ in mass; set mass_difference = true, or make them equal"
            )
        return proton, neutron

    @cached_property
    def system(self) -> System:
        masses = {name: self._mass(name) for name in self.names}
        if [masses[name] for name in self.names].count(math.inf) > 1:
            raise InputError(
                "species: at most one of the three particles may have an infinite mass"
            )
        if self._nucleon_masses:
            masses = dict.fromkeys(masses, 2 / sum(1 / mass for mass in self._nucleon_masses))
        names = [self.names[n] for n in self.arrangement]
        return System(tuple(self._particle(name, masses[name]) for name in names))

    def _particle(self, name: str, mass: float) -> Particle:
        spin, charge, sizes = self.spin(name), self.charge(name), self._sizes(name)
        tz, symmetric = self._tz(name), self._symmetric(name)
        moments = self._magnetic_moment(name), charge and charge * self.magneton_mass / mass
        return Particle(name, mass, spin, tz, symmetric, charge, *sizes, *moments)

    @property
    def mass_asymmetry(self) -> float:
        if not self.problem.mass_difference:
            return 0.0
        if self._nucleon_masses is None:
            raise InputError(
                "mass_difference: this is for three nucleons; "
                "other particles have their own masses anyway"
            )
        proton, neutron = self._nucleon_masses
        if not any(name in self.problem.species for name in self.names):
            proton, neutron = self._constants.proton, self._constants.neutron
        return (neutron - proton) / (neutron + proton)
