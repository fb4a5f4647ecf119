"""Scattering on a bound pair, in seeded random systems.

Around a fixed centre the particles do not feel each other, so the phase is that of one pair.
The other systems have no exact answer, and their referee is a run that starts from a higher
degree and more waves.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

import numpy as np

import threebody
from threebody import Problem
from threebody.faddeev import scattering

from . import exact
from .figures import Comparison, Study

_FINER = 10  # the accuracy that is tested, over the referee's


def _numbers(result: threebody.Scattering) -> Iterator[tuple[float, float]]:
    """The scattering lengths and the eigenphases on the lowest level, each with its bar."""
    for length in result.scattering_lengths:
        yield length, result.scattering_length_error or math.inf
    for point in result.points:
        assert point.phase_shifts_error is not None
        lowest = [math.isclose(c.threshold, result.threshold, rel_tol=1e-4) for c in point.channels]
        yield from zip(point.phase_shifts[lowest], point.phase_shifts_error[lowest], strict=True)


def _height(random: exact.Random) -> float:
    """Above the threshold, over the pair's binding: as often above break-up as below it."""
    return float(random.choice([random.uniform(0.05, 0.9), random.uniform(1.3, 6)]))


def _around_a_centre(random: exact.Random) -> tuple[Problem, list[float], list[Any]]:
    """The problem, its energies and the exact numbers. Only particle a is bound."""
    masses, L = random.uniform(0.8, 2.5, 2), int(random.integers(2))
    wells = [exact.random_well(random), exact.random_well(random)]
    depth = exact.depth_for(wells[0], masses[0], 0, -random.uniform(0.2, 0.6))
    weaker = exact.depth_for(wells[1], masses[1], 0, -1e-3) * random.uniform(-1, 0.8)
    shapes = [f"{depth:.6f}*{wells[0]}", f"{weaker:.6f}*{wells[1]}"]
    (level,) = exact.radial_levels(exact.function(shapes[0]), 0, masses[0], 1, reach=100)
    heights = -level.energy * np.array([_height(random)])
    pairs = [{"between": [n, "c"], "central": s} for n, s in zip("ab", shapes, strict=True)]
    pairs[0]["l"] = [0]  # so that one channel has the lowest level
    problem = exact.problem_of([*masses, math.inf], L, 1, pair=pairs)
    wave = threebody.pair(problem, between="bc", l_max=L, energies=heights).waves[L]
    numbers = [(wave.scattering_length, wave.scattering_length_error)] * (L == 0)
    numbers += zip(wave.phase_shifts, wave.phase_shifts_error, strict=True)
    return problem, (level.energy + heights).tolist(), numbers


def _free(random: exact.Random, kind: int) -> tuple[Problem, list[float]]:
    """Three bosons, or two bosons or fermions and a third. With a cusp it would take minutes."""
    mass = 1 if kind == 1 else round(random.uniform(0.4, 3), 2)
    reduced, well = mass / (1 + mass), exact.random_well(random, smooth=True)
    depth = exact.depth_for(well, reduced, 0, energy := -(10 ** random.uniform(-1.3, -0.3)))
    (level,) = exact.radial_levels(exact.function(f"{depth:.6f}*{well}"), 0, reduced, 1)
    other, L = "a" if kind == 1 else "b", int(random.integers(2))
    pairs = [{"between": ["a", other], "central": f"{depth:.6f}*{well}"}]
    if kind == 2:
        pairs.append({"between": ["a", "a"], "central": f"{random.uniform(-1, 2):.3f}*exp(-r^2)"})
    alike = {"mass": 1, "exchange": "antisymmetric" if kind == 3 else "symmetric"}
    problem = exact.problem_of(
        [1, 1, 1],
        L,
        1,
        particles=["a", "a", other],
        species={other: {"mass": mass}, "a": alike},
        pair=pairs,
    )
    return problem, [level.energy - energy * _height(random)]


def compared(seed: int) -> Iterator[Comparison]:
    random, kind = np.random.default_rng(seed), seed % 4
    accuracy = 10 ** random.uniform(-4.3, -2.7)
    if kind:
        problem, energies = _free(random, kind)
        with patch.multiple(scattering, _DEGREE=8, _FIRST_J=6, _RADIANS=60):
            finer = threebody.scatter(problem, energies=energies, accuracy=accuracy / _FINER)
        references = list(_numbers(finer))
    else:
        problem, energies, references = _around_a_centre(random)
    found = threebody.scatter(problem, energies=energies, accuracy=accuracy)
    for (value, bar), (reference, own) in zip(_numbers(found), references, strict=True):
        yield Comparison("Scattering", bar, abs(value - reference), own)


STUDY = Study(compared, range(1200, 1216))
