"""The particles of a problem, in the order and the units of the numerical core."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from threebody import potentials
from threebody.common.errors import InputError, suggestion
from threebody.model.system import Particle, System
from threebody.schema import units
from threebody.schema.sections import Statement

_TZ = {"n": -0.5, "p": 0.5}


@dataclass(frozen=True)
class Particles:
    """The particles of a problem. Masses are in units of a reference mass m: the mean nucleon
    mass, the electron's or 1 u, by the units, or else that of `constants.hbar2_over_m`."""

    problem: Statement

    def canonical(self, name: str) -> str:
        """A name as it is defined: in the same letter case, or else in the only other that fits."""
        for known in (self.problem.species, units.BUILT_IN):
            if name in known:
                return name
        found = {
            known
            for known in (*self.problem.species, *units.BUILT_IN)
            if known.lower() == name.lower()
        }
        return found.pop() if len(found) == 1 else name

    @cached_property
    def names(self) -> list[str]:
        """As listed."""
        known = [*self.problem.species, *units.BUILT_IN]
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
        return float((self.problem.species.get(name) or units.BUILT_IN[name]).spin)

    def charge(self, name: str) -> float:
        return (self.problem.species.get(name) or units.BUILT_IN[name]).charge

    def _tz(self, name: str) -> float | None:
        return _TZ[name] if name in _TZ and self.spin(name) == 0.5 else None

    @cached_property
    def _nuclear_constants(self) -> tuple[float, float, float]:
        """ħc, M_p and M_n: those that a potential was fitted with, or else CODATA's."""
        for entry in self.problem.pair:
            potential = potentials.get(entry.potential) if entry.potential else None
            if isinstance(potential, potentials.Potential) and potential.fitted_with:
                return potential.fitted_with
        return units.hbar_c(), units.rest_energy("proton"), units.rest_energy("neutron")

    @cached_property
    def _reference_energy(self) -> float:
        """m c² in MeV."""
        if self.problem.units != "nuclear":
            return units.sizes(self.problem.units)[2]
        _, proton, neutron = self._nuclear_constants
        return 2 / (1 / proton + 1 / neutron)

    @property
    def hbar2_over_m(self) -> float:
        if self.problem.constants.hbar2_over_m is not None:
            return self.problem.constants.hbar2_over_m
        if self.problem.units == "atomic":
            return 1.0
        energy, length = units.conversion("nuclear", self.problem.units)
        return self._nuclear_constants[0] ** 2 / self._reference_energy * energy * length**2

    def _mass(self, name: str) -> float:
        problem = self.problem
        relative = problem.constants.hbar2_over_m is not None
        if name in problem.species:
            in_mev = problem.units == "nuclear" and not relative
            return problem.species[name].mass / (self._reference_energy if in_mev else 1)
        if relative:
            if name not in _TZ:
                raise InputError(
                    "constants.hbar2_over_m: "
                    "masses are then multiples of m, which only n and p have "
                    f"built in; give {name} its mass, spin and charge under [species]"
                )
            return 1.0
        if name in _TZ:
            return self._nuclear_constants[1 if name == "p" else 2] / self._reference_energy
        if problem.units == "atomic" and units.BUILT_IN[name].codata == "electron":
            return 1.0
        return units.rest_energy(units.BUILT_IN[name].codata) / self._reference_energy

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
            Particle(name, mass, self.spin(name), self._tz(name))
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

    @property
    def notes(self) -> list[str]:
        """Warnings about species that take a built-in name and not its properties."""
        return [
            f"species.{name} replaces the built-in {name}, so its {key} is 0; "
            "state it if that is meant"
            for name, species in self.problem.species.items()
            for key in ("spin", "charge")
            if name in self.names
            and key not in species.model_fields_set
            and getattr(units.BUILT_IN.get(name), key, False)
        ]
