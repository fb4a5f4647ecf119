"""The harmonics against the Faddeev method, and the latter against exact answers.

    python -m benchmarks.two_methods [first seed] [last seed]

The bars of the Faddeev method were calibrated on seeds below 1000, so the test begins there.
"""

from __future__ import annotations

import itertools
import sys
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

import threebody
from threebody import Problem

from . import exact
from .stress import FIGURES, figures, hold
from .timing import heading, in_parallel, row

TEST_SEEDS = range(1000, 1032)
_WITH_EXACT_ANSWERS = exact.small_gap, exact.crossing, exact.spin_splitting, exact.weak_pair


class Outcome(NamedTuple):
    kind: str
    converged: bool
    energies: list[float]  # difference over the sum of the bars
    observables: list[float]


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


def _observables(state: threebody.State) -> list[float]:
    return [state.kinetic_energy, state.radius(), state.distance(("a", "b"))]


def against_the_harmonics(seed: int) -> Outcome:
    problem = random_problem(seed)
    first, second = (
        threebody.solve(problem.replace({"solver.method": method}))
        for method in ("harmonics", "faddeev")
    )
    found = Outcome("against the harmonics", first.converged and second.converged, [], [])
    for a, b in zip(first.states, second.states, strict=True):
        if (
            a.extrapolated_energy
            and b.extrapolated_energy
            and a.error_estimate
            and b.error_estimate
        ):
            gap = abs(a.extrapolated_energy - b.extrapolated_energy)
            found.energies.append(gap / (a.error_estimate + b.error_estimate))
            (x, dx), (y, dy) = (state.extrapolated(_observables) for state in (a, b))
            found.observables.extend(abs(x - y) / (dx + dy))
    return found


def against_exact_answers(seed: int) -> Outcome:
    random = np.random.default_rng(seed)
    case = _WITH_EXACT_ANSWERS[seed % len(_WITH_EXACT_ANSWERS)](random)
    tolerance = abs(case.levels[0].energy) * 10 ** random.uniform(-6, -3)
    solution = threebody.solve(
        case.problem.replace({"solver.method": "faddeev", "basis.tolerance": tolerance})
    )
    found = Outcome("against exact answers", solution.converged, [], [])
    for state, level in zip(solution.states, case.levels, strict=False):
        if state.error_estimate:
            if (error := abs(state.energy - level.energy)) > exact.ACCURACY * level.kinetic:
                found.energies.append(error / state.error_estimate)
            values, errors = state.extrapolated(
                lambda s: [s.kinetic_energy, s.distance(case.between) ** 2]
            )
            found.observables.extend(abs(values - level[1:]) / errors)
    return found


def outcomes(seed: int) -> list[Outcome]:
    with warnings.catch_warnings(action="ignore", category=threebody.AccuracyWarning):
        found = [against_the_harmonics(seed), against_exact_answers(seed)]
    for outcome in found:
        if not outcome.converged or max(outcome.energies + outcome.observables, default=0) > 1:
            print(f"seed {seed}: {outcome}", flush=True)
    return found


def run(seeds: Iterable[int] = TEST_SEEDS) -> bool:
    heading(
        "Faddeev method",
        "Converged",
        "Energies inside",
        *FIGURES[1:],
        "Observables inside",
        *FIGURES[1:],
    )
    good = True
    for found in zip(*in_parallel(outcomes, seeds), strict=True):
        cells = [f"{sum(outcome.converged for outcome in found)} of {len(found)}"]
        for ratios in (
            [r for o in found for r in o.energies],
            [r for o in found for r in o.observables],
        ):
            cells += figures(ratios)
            good &= hold(ratios)
        row(found[0].kind, *cells)
    return good


if __name__ == "__main__":
    sys.exit(not run(range(*map(int, sys.argv[1:])) if sys.argv[1:] else TEST_SEEDS))
