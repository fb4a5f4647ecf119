"""The particles of a problem, in the order and the units of the numerical core."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from threebody import potentials
from threebody.common.errors import InputError, suggestion
from threebody.model.system import Particle, System
from threebody.schema import units
from threebody.schema.built_in import BUILT_IN, MAGNETIC_MOMENTS, PROTON_IN_ELECTRON_MASSES, SYMBOLS
from threebody.schema.sections import Statement

_TZ = {"n": -0.5, "p": 0.5}


@dataclass(frozen=True)
class Particles:
    """The particles of a problem. Masses are in units of a reference mass m: that of
    `constants.hbar2_over_m`, or else 1 u or the electron's if that is the unit of mass, or else the
    mean nucleon mass."""

    problem: Statement

    def canonical(self, name: str) -> str:
        """A name as it is defined: in the same letter case, or else in the only other that fits."""
        if name in self.problem.species or name in BUILT_IN:
            return name
        for known in (self.problem.species, BUILT_IN):
            if found := [other for other in known if other.lower() == name.lower()]:
                return found[0] if len(found) == 1 else name
        return SYMBOLS.get(name, name)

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
        return MAGNETIC_MOMENTS[name] / (PROTON_IN_ELECTRON_MASSES if bohr else 1)

    @cached_property
    def magneton_mass(self) -> float:
        """The mass in the problem's magneton eħ/2M, in units of m."""
        magneton = units.magneton_of(self.problem.units)
        if self.problem.units == "natural":
            return 1.0
        nuclear = magneton == "μ_N"
        energy, length = units.conversion("nuclear" if nuclear else "atomic", self.problem.units)
        own = self._nuclear_constants[0] ** 2 / self._nuclear_constants[1] if nuclear else 1.0
        return self.hbar2_over_m / (own * energy * length**2)

    @cached_property
    def _fitted_constants(self) -> tuple[float, float, float] | None:
        for entry in self.problem.pair:
            potential = potentials.get(entry.potential) if entry.potential else None
            if isinstance(potential, potentials.Potential) and potential.fitted_with:
                return potential.fitted_with
        return None

    @cached_property
    def _nuclear_constants(self) -> tuple[float, float, float]:
        """ħc, M_p and M_n: those that a potential was fitted with, or else CODATA's."""
        return self._fitted_constants or (
            units.hbar_c(),
            BUILT_IN["p"].rest_energy,
            BUILT_IN["n"].rest_energy,
        )

    @property
    def _mass_unit(self) -> str | None:
        return units.names_of(self.problem.units)[2]

    @cached_property
    def _reference_energy(self) -> float:
        """m c² in MeV."""
        if self._mass_unit in ("u", "m_e"):
            return units.size("mass", self._mass_unit)
        _, proton, neutron = self._nuclear_constants
        return 2 / (1 / proton + 1 / neutron)

    @property
    def hbar2_over_m(self) -> float:
        if self.problem.constants.hbar2_over_m is not None:
            return self.problem.constants.hbar2_over_m
        atomic = units.names_of(self.problem.units) == units.names_of("atomic")
        if self.problem.units == "natural" or (atomic and not self._fitted_constants):
            return 1.0
        energy, length = units.conversion("nuclear", self.problem.units)
        return self._nuclear_constants[0] ** 2 / self._reference_energy * energy * length**2

    def _mass(self, name: str) -> float:
        problem = self.problem
        if problem.constants.hbar2_over_m is not None or problem.units == "natural":
            return self._relative_mass(name)
        if name in problem.species:
            if self._mass_unit is None:
                raise InputError(f'units: the mass of {name} needs a unit; add one, as mass = "u"')
            unit = units.size("mass", self._mass_unit)
            return problem.species[name].mass / (self._reference_energy / unit)
        if name in _TZ:
            return self._nuclear_constants[1 if name == "p" else 2] / self._reference_energy
        return BUILT_IN[name].rest_energy / self._reference_energy

    def _relative_mass(self, name: str) -> float:
        """Where m has no size of its own."""
        if name in self.problem.species:
            return self.problem.species[name].mass
        if name not in _TZ:
            field = "units" if self.problem.units == "natural" else "constants.hbar2_over_m"
            raise InputError(
                f"{field}: masses are then multiples of m, which only n and p have "
                f"built in; give {name} its mass, spin and charge under [species]"
            )
        return 1.0

    @cached_property
    def _nucleon_masses(self) -> tuple[float, float] | None:
        """M_p and M_n, if all three particles are nucleons."""
        if any(self._tz(name) is None for name in self.names):
            return None
        own = [name for name in self.names if name in self.problem.species]
        proton, neutron = (
            self._mass(name if not own or name in self.names else own[0]) for name in "pn"
        )
        if own and proton != neutron and not self.problem.mass_difference:
            raise InputError(
                "species: n and p differ in mass; set mass_difference = true, or make them equal"
            )
        return proton, neutron

    @cached_property
    def system(self) -> System:
        masses = [self._mass(name) for name in self.names]
        if masses.count(math.inf) > 1:
            raise InputError(
                "species: at most one of the three particles may have an infinite mass"
            )
        if self._nucleon_masses:
            masses = 3 * [2 / sum(1 / mass for mass in self._nucleon_masses)]
        listed = [
            Particle(
                name,
                mass,
                self.spin(name),
                self._tz(name),
                self._symmetric(name),
                self.charge(name),
                *self._sizes(name),
                self._magnetic_moment(name),
                self.charge(name) and self.charge(name) * self.magneton_mass / mass,
            )
            for name, mass in zip(self.names, masses, strict=True)
        ]
        return System(tuple(listed[n] for n in self.arrangement))

    @property
    def mass_asymmetry(self) -> float:
        if not self.problem.mass_difference:
            return 0.0
        if self._nucleon_masses is None:
            raise InputError(
                "mass_difference: this is for three nucleons; "
                "other particles have their own masses anyway"
            )
        own = any(name in self.problem.species for name in self.names)
        proton, neutron = self._nucleon_masses if own else self._nuclear_constants[1:]
        return (neutron - proton) / (neutron + proton)
