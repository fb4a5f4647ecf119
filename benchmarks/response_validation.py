"""The E1 strength against complex scaling, in seeded random systems.

`python -m benchmarks.response_validation SEED ...` tries other systems.
"""

from __future__ import annotations

import itertools
import sys
from collections.abc import Iterable

import numpy as np

import threebody
from threebody import Problem
from threebody.common.arrays import Array
from threebody.common.driver import running

from . import dipole_scaling
from .resonance_validation import Comparison, bars_are_good, gaussian_problem
from .timing import heading, row

SEEDS = range(2000, 2016)  # no rule was tuned on these
_HEIGHTS = np.array([0.7, 1.1, 1.7, 2.6, 4.0])  # above the threshold, in binding energies


def trial(seed: int) -> tuple[Problem, Array, tuple[Array, Array]]:
    """A problem, energies, and the referee's strength with its error. Every fourth binds a pair."""
    for attempt in itertools.count():
        u = np.random.default_rng([seed, attempt]).uniform
        mass, V, W = u(1.5, 9), [(-u(1.2, 2.6), 1.0), (u(0, 3), 0.6)], [(-u(0, 4), u(1.2, 2.2))]
        if paired := seed % 4 == 3:
            V, W = [(-u(2.6, 3.4), 1.0)], [(u(-1, 2), u(1.2, 2.2))]
        problem = gaussian_problem(mass, V, W).replace({"species.b.charge": 1})
        with running():
            state = threebody.solve(problem.replace({"basis.k_max": 16})).states[0]
        assert state.threshold is not None
        if 0.15 < (binding := state.threshold - state.energy) < 1.5 and paired == (
            state.threshold < 0
        ):
            break
    energies = state.threshold + binding * _HEIGHTS
    return problem, energies, dipole_scaling.strength(mass, V, W, energies)


def compared(seed: int) -> list[Comparison]:
    problem, energies, (reference, errors) = trial(seed)
    with running():
        found = threebody.response(problem, energies=energies)
    bars = [np.inf if bar is None else bar for bar in found.strength_error]
    misses = abs(found.strength - reference)
    row(seed, found.k_max, f"{max(misses / reference):.1e}", f"{max(misses / (bars + errors)):.2f}")
    return list(map(Comparison, bars, misses, errors))


def run(seeds: Iterable[int] = SEEDS) -> bool:
    heading("Seed", "K_max", "Relative error", "Error / bar")
    return bars_are_good("E1 strengths", [each for seed in seeds for each in compared(seed)])


if __name__ == "__main__":
    sys.exit(not run([*map(int, sys.argv[1:])] or SEEDS))
