"""Pairs with seeded nonlocal forces. The errors of a local one are those of rounding.

The referees are the closed forms of Yamaguchi's force, and for an SRG evolution the bare force.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import threebody
from threebody.common.arrays import Array

from . import exact
from .figures import Comparison, Study
from .systems import bosons

Numbers = list[tuple[float | None, float | None]]  # values with their errors
_ROUNDING = 1e-10  # relative


def _numbers(problem: threebody.Problem, energies: Array, l_max: int = 0) -> Numbers:
    found: Numbers = []
    for wave in threebody.pair(problem, energies=energies, l_max=l_max).waves:
        found += [(wave.scattering_length, wave.scattering_length_error)]
        found += [(wave.effective_range, wave.effective_range_error)]
        found += zip(wave.phase_shifts, wave.phase_shifts_error, strict=True)
        found += [(level.energy, level.energy_error) for level in wave.levels]
    return found


def _separable(random: exact.Random, energies: Array) -> tuple[Numbers, Numbers]:
    beta, kappa, k = random.uniform(0.8, 3), 10 ** random.uniform(-2, 0.3), np.sqrt(energies)
    square = (beta + kappa) ** 2
    term = {"form": f"1 / (k^2 + {beta}^2)", "strength": -4 * beta * square / np.pi}
    k_cot = (k**2 - beta**2 + (k**2 + beta**2) ** 2 / square) / (2 * beta)
    a, r = 2 * square / (beta * kappa * (2 * beta + kappa)), 1 / beta + 2 * beta / square
    references = [a, r, *np.degrees(np.arctan2(k, k_cot)), -(kappa**2)]
    problem = bosons({"l": 0, "separable": [term]}, hbar2_over_m=1)
    return _numbers(problem, energies), [(x, _ROUNDING * abs(x)) for x in references]


def _evolved(random: exact.Random, energies: Array) -> tuple[Numbers, Numbers]:
    """Half are charged, and a third have a d wave too."""
    well, charge = exact.random_well(random), random.uniform(0.2, 0.8) * random.integers(2)
    depth = exact.depth_for(well, 0.5, 0, -0.01) * random.uniform(0.5, 2.5)
    bare = bosons({"central": f"{depth:.5f}*{well}"}, hbar2_over_m=1, charge=charge)
    evolved, l_max = bare.replace({"pair.0.srg": random.uniform(1.4, 4)}), random.integers(3)
    return _numbers(evolved, energies, l_max), _numbers(bare, energies, l_max)


def compared(seed: int) -> Iterator[Comparison]:
    random = np.random.default_rng(seed)
    name, draw = [("Pair, separable", _separable), ("Pair, SRG", _evolved)][seed % 2]
    found = draw(random, np.sort(10 ** random.uniform(-1.5, 0.3, 2)))
    for (value, bar), (reference, own) in zip(*found, strict=True):
        if reference and own and value and bar:
            yield Comparison(name, bar, abs(value - reference), own)


STUDY = Study(compared, range(1000, 1032))
