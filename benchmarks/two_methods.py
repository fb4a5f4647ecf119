"""The Faddeev method against exact answers, the harmonics, and exponentials for three charges.

Its bars were calibrated on seeds below 2000.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

import threebody
from threebody import Problem

from . import cusps, exact, stress
from .figures import Comparison, Finding, Remark, Study

_WITH_EXACT_ANSWERS = exact.small_gap, exact.crossing, exact.spin_splitting, exact.weak_pair
_FINER = 1e-3  # the tolerance of the harmonics, over the bar that they are to judge
_ENERGIES, _OBSERVABLES = "Faddeev, energies", "Faddeev, observables"


def _force(random: np.random.Generator, spins: list[float], mass: float) -> dict[str, Any]:
    """Deep enough to bind a p wave, and smooth, so that the harmonics can serve as the referee."""
    size = random.uniform(0.8, 1.4)
    depth, shape = random.uniform(7, 11) / (mass * size**2), f"exp(-(r/{size:.3f})^2)"
    core = f"{depth * random.uniform(0, 2):.3f}*exp(-(r/{0.45 * size:.3f})^2)"
    entry = {"central": f"{core} - {depth:.3f}*{shape}"}
    for key, needed in [("spin_orbit", any), ("spin_spin", all), ("tensor", all)]:
        if needed(spins):
            entry[key] = f"{depth * random.uniform(-0.06, 0.06):.4f}*{shape}" + "*r^2" * (
                key == "tensor"
            )
    return entry


def random_problem(seed: int) -> Problem:
    """Unequal masses, spins, L > 0, and for every third seed charges."""
    random, names = np.random.default_rng(seed), ["abc", "aab"][seed % 4 > 0]
    spins = dict(
        zip("abc", [0.5, *random.choice([0, 0.5] if names == "aab" else [0], 2)], strict=True)
    )
    species = {
        name: {"mass": round(random.uniform(0.6, 3), 2), "spin": float(spins[name]), "charge": 0.0}
        for name in dict.fromkeys(names)
    }
    for particle in species.values() if seed % 3 == 0 else ():
        particle["charge"] = round(random.uniform(0.3, 0.9), 2)
    pairs = [
        {"between": list(pair)}
        | _force(random, [spins[n] for n in pair], 1 / sum(1 / species[n]["mass"] for n in pair))
        for pair in dict.fromkeys(itertools.combinations(names, 2))
    ]
    J = sum(spins[name] for name in names) % 1 + int(random.integers(2))
    state = {"J": J, "parity": "-", "count": int(random.integers(1, 3))}
    return Problem.model_validate(
        {
            "units": "natural",
            "particles": list(names),
            "species": species,
            "state": state,
            "pair": pairs,
        }
    )


def spinless_problem(random: exact.Random) -> Problem:
    """Two bosons and a third, or three, with any of the wells and a repulsive core."""
    well, alike = exact.random_well(random), random.random() < 0.5
    mass, other = (1, "a") if alike else (round(random.uniform(0.3, 4), 2), "b")
    depth = exact.depth_for(well, mass / (1 + mass), 0, -random.uniform(0.05, 1))
    core = f"{random.uniform(0, 3) * depth:.4f}*exp(-(r/0.4)^2)"
    species = {"a": {"mass": 1}, other: {"mass": mass}}
    pairs = [{"central": f"{core} + {1.3 * depth:.4f}*{well}"}]
    return exact.problem_of(
        [1, 1, 1], 0, 1, particles=["a", "a", other], species=species, pair=pairs
    )


def _solved(problem: Problem, energy: float, random: exact.Random) -> threebody.Solution:
    basis = {"tolerance": abs(energy) * 10 ** random.uniform(-5.5, -3)}
    return threebody.solve(problem.replace({"solver.method": "faddeev", "basis": basis}))


def against_the_harmonics(problem: Problem, seconds: float = 10) -> Iterator[Finding]:
    """At the default tolerance. The harmonics get so many `seconds` to do far better."""
    ours = threebody.solve(problem.replace({"solver.method": "faddeev"}))
    if not ours.converged:
        yield Remark(ours.warnings[0])
    if not (known := [state.error_estimate for state in ours.states if state.error_estimate]):
        return
    changes = {"solver": {"method": "harmonics", "time_limit": seconds}}
    theirs = threebody.solve(problem.replace(changes | {"basis.tolerance": _FINER * min(known)}))
    for a, b in zip(ours.states, theirs.states, strict=True):
        if a.error_estimate and b.extrapolated_energy and b.error_estimate:
            error = abs(a.energy - b.extrapolated_energy)
            yield Comparison(_ENERGIES, a.error_estimate, error, b.error_estimate)
            size = stress.size_of((problem.particles[0], problem.particles[2]))
            (x, dx), (y, dy) = a.extrapolated(size), b.extrapolated(size)
            yield from map(Comparison, itertools.repeat(_OBSERVABLES), dx, abs(x - y), dy)


def against_exact_answers(seed: int) -> Iterator[Finding]:
    random = np.random.default_rng(seed)
    case = _WITH_EXACT_ANSWERS[seed % len(_WITH_EXACT_ANSWERS)](random)
    solution = _solved(case.problem, case.levels[0].energy, random)
    return stress.against_exact_answers("Faddeev", case, solution)


def _three_charges(seed: int) -> Iterator[Finding]:
    """⟨T⟩ is -E, by the virial theorem."""
    problem, masses, charges = cusps.system(seed)
    energy, own = cusps.referee(masses, charges, (250, 400))
    (state,) = _solved(problem, energy, np.random.default_rng([seed, 1])).states
    assert state.error_estimate
    yield Comparison(_ENERGIES, state.error_estimate, abs(state.energy - energy), own)
    kinetic, bar = state.extrapolated(lambda state: state.kinetic_energy)
    yield Comparison(_OBSERVABLES, bar, abs(kinetic + energy), own)


def compared(seed: int) -> Iterator[Finding]:
    """Of five seeds, two have exact answers, and one each charges, no spins, and spins."""
    if (kind := seed % 5) < 3:
        return (against_exact_answers if kind < 2 else _three_charges)(seed)
    random = np.random.default_rng(seed)
    return against_the_harmonics(spinless_problem(random) if kind == 3 else random_problem(seed))


STUDY = Study(compared, range(2000, 2025))
