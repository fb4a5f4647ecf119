"""Warnings about a problem that is valid, and perhaps not what was meant."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from threebody import potentials
from threebody.schema import units
from threebody.schema.built_in import BUILT_IN
from threebody.schema.fields import where_it_belongs
from threebody.schema.sections import Pair, Species, entries_of
from threebody.schema.shapes import Table
from threebody.schema.table_units import table_conversion

from .force_hints import FORCE_HINTS
from .kernel_hints import kernel_hints
from .particles import Particles
from .shapes import from_catalogue, words
from .wave_shapes import wave_numbers_in

# In MeV only the electron is lighter than this, and no nucleus has a larger mass number than that.
_LIGHTEST_IN_MEV, _LARGEST_MASS_NUMBER = 100, 300
_SAME = 0.01  # relative: two numbers this close are taken for one that was rounded
_OF_ASYMMETRY = 20  # the mass asymmetry over the relative error that equal masses in l cause
_CUT = 1e-3  # of a table's depth, at its end: a smaller step passes without a warning
_MEV_AND_FM = 'units = { energy = "MeV", length = "fm"'
_CONVERTED = "the table is converted from its own units already; remove the scale"


def _species(particles: Particles) -> dict[str, Species]:
    return {name: s for name, s in particles.problem.species.items() if name in particles.names}


def _replaced_particles(particles: Particles) -> Iterator[str]:
    for (name, species), key in itertools.product(_species(particles).items(), ("spin", "charge")):
        if key not in species.model_fields_set and getattr(BUILT_IN.get(name), key, False):
            yield (
                f"species.{name} replaces the built-in {name}, so its {key} is 0; "
                "state it if that is meant"
            )


def _mass_numbers_read_as_mev(particles: Particles) -> Iterator[str]:
    problem = particles.problem
    if problem.units != "nuclear" or problem.constants.hbar2_over_m is not None:
        return
    for name, species in _species(particles).items():
        mass = species.mass
        electron = math.isclose(mass, 0.511, rel_tol=_SAME)
        whole = mass < _LARGEST_MASS_NUMBER and mass.is_integer()
        if (mass < _LIGHTEST_IN_MEV and not electron) or (whole and {*"np"} & {*particles.names}):
            yield (
                f"species.{name}.mass: {mass:g} is read as MeV, and a nucleon has 939; if it is a "
                f'mass number, write {_MEV_AND_FM}, mass = "u" }}, and if not, the same with "MeV"'
            )


def _masses_beside_hbar2_over_m(particles: Particles) -> Iterator[str]:
    problem = particles.problem
    if (given := problem.constants.hbar2_over_m) is None:
        return
    if problem.units == "nuclear" and units.is_for_nucleons(given):
        for name, species in _species(particles).items():
            # A power of ten stands for a very heavy particle.
            heavy = _LARGEST_MASS_NUMBER < species.mass < 1000 * _LARGEST_MASS_NUMBER
            if heavy and math.log10(species.mass) % 1:
                yield (
                    f"species.{name}.mass: beside hbar2_over_m, {species.mass:g} is read as that "
                    "many times m; if it is in MeV, divide it by m, or remove hbar2_over_m"
                )
    elif isinstance(problem.units, units.Units) and problem.units.mass and _species(particles):
        energy, length = units.conversion("nuclear", problem.units)
        usual = units.hbar_c() ** 2 / units.size("mass", problem.units.mass) * energy * length**2
        if not math.isclose(given, usual, rel_tol=2 * _SAME):
            yield (
                f"units.mass: beside hbar2_over_m, masses are read as multiples of m, which is "
                f"{usual / given:.4g} {problem.units.mass}; remove one of the two keys"
            )


def _unused_parameters(particles: Particles) -> Iterator[str]:
    problem = particles.problem
    used = [words(entry) - entry.parameters.keys() for _, _, entry in entries_of(problem)]
    for name in problem.parameters:
        if not any(name in names for names in used):
            place = where_it_belongs(name)
            yield f"parameters.{name}: no formula uses it" + f"; as a key {place}" * bool(place)


def _doubtful_tables(particles: Particles) -> Iterator[str]:
    for kind, n, entry in entries_of(particles.problem):
        for key, table in ((key, x) for key, x in entry if isinstance(x, Table)):
            field, depth = f"{kind}[{n}].{key}", max(0, -min(table.values)) or max(table.values)
            if abs(table.values[-1]) > _CUT * depth:
                yield (
                    f"{field}: the table ends at r = {table.r[-1]:g} with "
                    f"V = {table.values[-1]:g}, and V is zero beyond"
                )
            factor, _ = table_conversion(table.units, particles.problem.units)
            if factor != 1 and math.isclose(entry.scale, factor, rel_tol=_SAME):
                yield f"{field}: {_CONVERTED}"


def _depends_on_l(entry: Pair) -> bool:
    """For a neutron and a proton, in which the isospin goes with l."""
    keys = (entry.l, entry.j, entry.spin_orbit, entry.forbidden or None)
    isospin = (entry.isospin, entry.spin_isospin, entry.tensor_isospin)
    if any(value is not None for value in (*keys, *isospin)) or wave_numbers_in(
        entry.central, entry.parameters
    ):
        return True
    if not isinstance(potential := from_catalogue("pair", entry), potentials.Potential):
        return bool(entry.kernel or entry.separable or entry.srg)
    if potential.momentum_space or entry.srg:
        return True
    singlets = [potential.partial_wave([0.5, 1.0], l, s=0) for l in range(3)]
    return not np.allclose(singlets, singlets[0])


def _mass_difference_beside_l(particles: Particles) -> Iterator[str]:
    """The error is largest where s and p waves of a pair both count, as they do at odd parity."""
    odd = particles.problem.state.parity == "-"
    if len(set(particles.names)) == 1 or not (odd and particles.mass_asymmetry):
        return
    error = abs(particles.mass_asymmetry) / _OF_ASYMMETRY
    for n, entry in enumerate(particles.problem.pair):
        if particles.are(entry.between, ("n", "p")) and _depends_on_l(entry):
            yield (
                f"mass_difference: pair[{n}] depends on l or isospin, and takes the l of equal "
                f"masses; energies may be off by {error:.0e} "
                "of the kinetic energy, which the error estimate leaves out"
            )
            return


HINTS = (
    _replaced_particles,
    _mass_numbers_read_as_mev,
    _masses_beside_hbar2_over_m,
    _unused_parameters,
    _doubtful_tables,
    _mass_difference_beside_l,
    *FORCE_HINTS,
    kernel_hints,
)
