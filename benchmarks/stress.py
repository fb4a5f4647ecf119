"""The solver against the problems of `exact`: do the bars hold, and are they near the truth?

    python -m benchmarks.stress [first seed] [last seed]

The rules of the solver were tuned on seeds below 1000, so the test begins there.
"""

from __future__ import annotations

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
    energies: list[float]  # true error / bar, where the referee can tell the error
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
        if value is not None and not abs(value - exact) <= 100 * ACCURACY * exact:
            yield name, abs(value - exact) / error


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
        ratios = dict(_observables(found, state, n))
        observables += ratios.values()
        if (error := abs(state.extrapolated_energy - level.energy)) > slack:
            energies.append(error / state.error_estimate)
            ratios["energy"] = energies[-1]
        misses += [f"{name} of state {n}: {r:.1f} bars" for name, r in ratios.items() if not r <= 1]
    with_tolerance = found.problem.basis.k_max is None
    misses = [f"seed {seed}, {found.kind}, {text}" for text in misses]
    return Outcome(found.kind, with_tolerance, solution.converged, energies, observables, misses)


FIGURES = "Inside", "Bar / error", "Worst"


def figures(ratios: list[float]) -> list[str]:
    """From true errors over their bars: how many hold, the median, and the largest."""
    if not ratios:
        return ["-"] * 3
    inside, median = sum(ratio <= 1 for ratio in ratios), statistics.median(ratios)
    return [f"{inside} of {len(ratios)}", f"{1 / median:.1f}", f"{max(ratios):.2f}"]


def hold(ratios: list[float]) -> bool:
    """At least 98 % of the bars, and none is missed by more than a factor of 3."""
    return statistics.mean(ratio <= 1 for ratio in ratios) >= 0.98 and max(ratios) <= 3


def _ratios(outcomes: list[Outcome]) -> tuple[list[float], list[float]]:
    return [r for o in outcomes for r in o.energies], [r for o in outcomes for r in o.observables]


def run(seeds: Iterable[int] = TEST_SEEDS) -> bool:
    outcomes = in_parallel(outcome, seeds)
    heading(
        "Kind", "Converged", "Energies inside", *FIGURES[1:], "Observables inside", *FIGURES[1:]
    )
    for kind in [*dict.fromkeys(outcome.kind for outcome in outcomes), "all"]:
        own = [outcome for outcome in outcomes if kind in (outcome.kind, "all")]
        asked = [outcome.converged for outcome in own if outcome.with_tolerance]
        energies, observables = _ratios(own)
        row(kind, f"{sum(asked)} of {len(asked)}", *figures(energies), *figures(observables))
    misses = [text for outcome in outcomes for text in outcome.misses]
    print(*misses, sep="\n")
    sound = statistics.mean(asked) >= 0.95 and not any("below" in text for text in misses)
    return sound and hold(energies) and hold(observables) and statistics.median(energies) >= 0.1


if __name__ == "__main__":
    sys.exit(not run(range(*map(int, sys.argv[1:])) if sys.argv[1:] else TEST_SEEDS))
