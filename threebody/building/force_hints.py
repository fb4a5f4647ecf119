"""Warnings about forces that are counted twice, forgotten, or not made for each other."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from threebody import potentials
from threebody.potentials.force import evaluate
from threebody.schema import units
from threebody.schema.sections import Pair, Statement

from .pair_entry import TERMS
from .pairs import pair_entries
from .particles import Particles

# In Bohr radii of a pair, eight to a factor 2. Further in, the cores of atoms look like Coulomb's.
_RADII = 2 ** (np.arange(160) / 8) / 80
_LIKE, _RUN = 0.05, 17  # so close to Coulomb's law over a factor 4 in r: no peak of r V is as flat
_HADRON = 120  # MeV: between the muon and the pion
_E2_OF_NUCLEI = 1.44  # MeV fm: with another e², the default units are mere labels
_OF_NAVRATIL = "n3lo"


def _coulomb_twice(particles: Particles) -> Iterator[str]:
    """A screened or softened Coulomb force is mostly meant in place of the plain one."""
    problem = particles.problem
    if "coulomb" in problem.model_fields_set or not any(map(particles.charge, particles.names)):
        return
    for e in pair_entries(particles, probe=False):
        for pair in e.partners if "central" in e.functions else ():
            if not (
                particles.charge_product(pair.names)
                and (strength := particles.coulomb_strength(pair.names))
            ):
                continue
            inverse_mass = sum(1 / particles.system.masses[i] for i in pair.order[:2])
            r = _RADII * particles.hbar2_over_m * inverse_mass / abs(strength)
            with np.errstate(all="ignore"):
                V = e.entry.scale * evaluate(f"{e.field}.central", e.functions["central"], r)
                like = np.abs(r * V / strength - 1) < _LIKE
            if np.convolve(like, np.ones(_RUN)).max() == _RUN:
                yield (
                    f"{e.field}.central looks like the Coulomb force of {'-'.join(pair.names)}, "
                    "which is also added from the charges; write coulomb = false at the top of "
                    "the file, or coulomb = true if both are meant"
                )
                break


def _has_entry(particles: Particles, *names: str) -> bool:
    return any(particles.are(entry.between, names) for entry in particles.problem.pair)


def _bare_pairs(particles: Particles) -> dict[tuple[str, str], str]:
    """Those that no entry names, each with the third particle."""
    orders = itertools.permutations(particles.names)
    found = {frozenset(x[:2]): x for x in reversed(list(orders))}.values()
    return {(a, b): c for a, b, c in found if not _has_entry(particles, a, b)}


def _add_one(first: str, second: str) -> str:
    return f'if one should, add a [[pair]] with between = ["{first}", "{second}"]'


def _are_hadrons(particles: Particles) -> bool:
    """Or nuclei. Only between those is Coulomb's law never the whole force."""
    problem = particles.problem
    if units.magneton_of(problem.units) != "μ_N":
        return False
    energy, length = units.conversion("nuclear", problem.units)
    e2 = (problem.constants.e2 or _E2_OF_NUCLEI * energy * length) / (energy * length)
    reference = units.hbar_c() ** 2 * energy * length**2 / particles.hbar2_over_m
    heavy = min(particles.system.masses) * reference > _HADRON
    return heavy and math.isclose(e2, _E2_OF_NUCLEI, rel_tol=_LIKE)


def _coulomb_alone(particles: Particles) -> Iterator[str]:
    for (first, second), third in _bare_pairs(particles).items():
        charged = particles.problem.coulomb and particles.charge_product((first, second))
        others = _has_entry(particles, first, third) and _has_entry(particles, second, third)
        if charged and others and _are_hadrons(particles):
            yield (
                f"no force but Coulomb's acts between {first} and {second}; "
                f"{_add_one(first, second)}, and if not, one with central = 0"
            )


def _is_unchanged(entry: Pair) -> bool:
    """Whether it is the pair force of navratil, or adds nothing to it."""
    added = any(getattr(entry, key) is not None for key in (*TERMS, "kernel", "separable"))
    return entry.potential in (_OF_NAVRATIL, None) and entry.scale == 1 and not added


def _navratil_out_of_place(particles: Particles) -> Iterator[str]:
    pairs = particles.problem.pair
    if any(entry.srg for entry in pairs):
        cause = "srg evolves the pair force alone"
    elif not all(map(_is_unchanged, pairs)):
        cause = "the pair force is another"
    else:
        return
    for n, entry in enumerate(particles.problem.triple):
        if entry.potential != "navratil":
            continue
        own = {key.lower(): x for key, x in potentials.parameters("navratil").items()}
        changed = {key.lower() for key, x in entry.parameters.items() if x != own.get(key.lower())}
        if not changed & {"c_d", "c_e"}:
            yield (
                f"triple[{n}]: navratil was fitted with the bare {_OF_NAVRATIL}, and {cause}, so "
                "the sum need not give the right energies; fit c_D and c_E to this pair force"
            )


FORCE_HINTS = (_coulomb_twice, _coulomb_alone, _navratil_out_of_place)


def why_unbound(problem: Statement) -> list[str]:
    """Likely slips, for when no state is bound: the pairs on which no force acts."""
    particles = Particles(problem)
    return [
        f"no force acts between {first} and {second}; {_add_one(first, second)}"
        for first, second in _bare_pairs(particles)
        if not (problem.coulomb and particles.charge_product((first, second)))
    ]
