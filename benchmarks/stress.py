"""The solver against the problems of `exact`: no state may lie outside its bar without a warning.

    python -m benchmarks.stress [first seed] [last seed]

The rules of the solver were tuned on seeds below 1000, so the test begins there.
"""

from __future__ import annotations

import math
import statistics
import sys
import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import threebody

from .exact import ACCURACY, Case, case
from .timing import heading, in_parallel, row

TEST_SEEDS = range(1000, 1320)


class Outcome(NamedTuple):
    kind: str
    with_tolerance: bool
    converged: bool
    energies: list[float]  # true error / bar
    observables: list[float]
    misses: list[str]


def _observables(found: Case, state: threebody.State, n: int) -> Iterator[tuple[str, float]]:
    """The name of each, and its true error over its bar."""
    level = found.levels[n]

    def square(state: threebody.State) -> float:
        if found.between is None:
            return state.hyperradial_expectation("rho^2")
        return state.distance(found.between) ** 2

    for name, observable, exact in [
        ("kinetic energy", lambda state: state.kinetic_energy, level.kinetic),
        ("mean square radius", square, level.square),
    ]:
        value, error = state.extrapolated(observable)
        if value is not None:
            yield name, abs(value - exact) / (error + 100 * ACCURACY * exact)


def outcome(seed: int) -> Outcome:
    found = case(seed)
    with warnings.catch_warnings(action="ignore", category=threebody.AccuracyWarning):
        solution = threebody.solve(found.problem)
    energies, observables, misses = [], [], []
    for n, (state, level) in enumerate(zip(solution.states, found.levels, strict=False)):
        slack = ACCURACY * level.kinetic
        if state.energy < level.energy - slack - 3e-6 * abs(level.energy):
            misses.append(f"state {n} is below the exact energy")
        if state.extrapolated_energy is None or state.error_estimate is None:
            continue
        energies.append(
            abs(state.extrapolated_energy - level.energy) / (state.error_estimate + slack)
        )
        ratios = dict(_observables(found, state, n))
        observables += ratios.values()
        ratios["energy"] = energies[-1]
        misses += [f"{name} of state {n}: {r:.1f} bars" for name, r in ratios.items() if not r <= 1]
    with_tolerance = found.problem.basis.k_max is None
    misses = [f"seed {seed}, {found.kind}, {text}" for text in misses]
    return Outcome(found.kind, with_tolerance, solution.converged, energies, observables, misses)


def _cells(outcomes: list[Outcome]) -> Iterator[object]:
    asked = [outcome.converged for outcome in outcomes if outcome.with_tolerance]
    yield from (len(outcomes), f"{sum(asked)} of {len(asked)}")
    for ratios in (
        [ratio for outcome in outcomes for ratio in outcome.energies],
        [ratio for outcome in outcomes for ratio in outcome.observables],
    ):
        yield f"{sum(ratio <= 1 for ratio in ratios)} of {len(ratios)}"
        yield f"{1 / statistics.median(ratios or [math.nan]):.0f}"


def run(seeds: Iterable[int] = TEST_SEEDS) -> bool:
    outcomes = in_parallel(outcome, seeds)
    inside = ["Energies inside", "Bar / error", "Observables inside", "Bar / error"]
    heading("Kind", "Problems", "Converged", *inside)
    for kind in dict.fromkeys(outcome.kind for outcome in outcomes):
        row(kind, *_cells([outcome for outcome in outcomes if outcome.kind == kind]))
    row("all", *_cells(outcomes))
    misses = [text for outcome in outcomes for text in outcome.misses]
    print(*misses, sep="\n")
    return not misses and statistics.mean(o.converged for o in outcomes if o.with_tolerance) >= 0.95


if __name__ == "__main__":
    sys.exit(not run(range(*map(int, sys.argv[1:])) if sys.argv[1:] else TEST_SEEDS))
