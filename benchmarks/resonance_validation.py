"""Resonances against published values, and against complex scaling in seeded random systems.

`python -m benchmarks.resonance_validation SEED ...` tries other systems.
"""

from __future__ import annotations

import cmath
import sys
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

import threebody
from threebody import Problem
from threebody.building.model import build_model
from threebody.calculations.resonance_search import resonances
from threebody.common.display import with_error
from threebody.common.driver import running
from threebody.twobody.thresholds import thresholds

from . import complex_scaling, fixed_core
from .complex_scaling import Gaussians, Pole, formula
from .open_systems import cases
from .timing import heading, row

SEEDS = range(2000, 2024)  # no rule of the search was tuned on these
CORES = 5000  # seeds from here on have a fixed core


class Trial(NamedTuple):
    kind: str
    problem: Problem
    window: tuple[float, float]
    poles: list[Pole]


class Comparison(NamedTuple):
    bar: float
    error: float
    uncertainty: float  # the referee's own


def bars_are_good(name: str, comparisons: list[Comparison]) -> bool:
    """Prints their figures. An error below the referee's own says nothing about a bar."""
    ratios = np.array([bar / error for bar, error, least in comparisons if error > least])
    median, held = np.median(ratios), np.mean(ratios >= 1)
    print(
        f"\n{name}: {len(ratios)} of {len(comparisons)} errors exceed the referee's. Median of "
        f"bar / error: {median:.1f}. Inside the bar: {100 * held:.0f} %. "
        f"Largest error / bar: {1 / ratios.min():.2f}."
    )
    return bool(median <= 10 and held >= 0.98 and ratios.min() > 1 / 3)


def gaussian_problem(mass: float, V: Gaussians, W: Gaussians) -> Problem:
    return Problem.model_validate(
        {
            "units": "natural",
            "particles": ["a", "a", "a" if mass == 1 else "b"],
            "species": {"a": {"mass": 1}, "b": {"mass": mass}},
            "state": {"J": 0},
            "pair": [{"central": formula(V, "r")}] if V else [],
            "triple": [{"hyperradial": formula(W, "rho")}],
        }
    )


def _drawn(kind: int, random: np.random.Generator, rough: bool) -> Trial:
    u, mass, V = random.uniform, 1.0, []
    W = [(-u(8, 26), u(1.2, 2)), (u(1.5, 6), u(2.6, 3.6))]
    if kind == 0:
        W = [(-u(20, 70), u(1.5, 2.2)), (u(6, 16), u(2.8, 3.8))]
        counts = {K: threebody.symmetry.multiplicities(K, 0).symmetric for K in range(0, 15, 2)}
        poles = [
            p for K, n in counts.items() if n for p in complex_scaling.hyperradial_poles(W, K) * n
        ]
    else:
        mass = u(0.5, 4) if kind == 3 else 1.0
        V = [(-u(1, 2.4), 1.0), (u(0, 0.6), u(1.5, 2.2))]
        if kind == 2:
            V, W = (
                [(-u(5.5, 9), 1.0), (u(0, 0.5), u(1.5, 2.2))],
                [(u(-6, 10), u(1, 2)), (u(0, 1.5), 3.0)],
            )
        poles = complex_scaling.coupled_poles(mass, V, W, rough)
    name = ["hyperradial", "three bosons", "three bosons, bound pair", "two bosons and a third"]
    return Trial(name[kind], gaussian_problem(mass, V, W), (0, 0), poles)


def _around_a_core(kind: int, random: np.random.Generator) -> Trial:
    u = random.uniform
    size = u(1.2, 1.4)
    central = [(-u(4.3, 6.2), size), (u(2.2, 3.5), u(2, 2.4))]
    p_wave = [(-u(2.5, 4.5), size)] * (kind in (1, 2))
    spin_orbit = [(-u(0.3, 1.2), size)] * (kind == 2)
    core = fixed_core.Core(central, p_wave, spin_orbit, u(0.05, 0.3) * (kind == 3))
    J, odd = [(1, True), (2, False), (2, True)][random.integers(kind + 1)] if p_wave else (0, False)
    orbitals = core.orbitals()
    # A bound orbital would need a K_max that takes minutes.
    bound = any(orbital.pole.energy.real < 0 for orbital in orbitals)
    poles = [] if bound else fixed_core.sums(orbitals, J, odd)
    name = ["fixed core", "fixed core, L > 0", "fixed core, spin", "fixed core, Coulomb"]
    return Trial(name[kind], core.problem(J, odd), (0, 0), poles)


def trial(seed: int) -> tuple[Trial, float]:
    """A system with a window around its lowest pole, and the threshold below that."""
    attempt, (highest, broadest) = 0, (4, 0.2) if seed < CORES else (1.5, 0.07)
    while attempt := attempt + 1:
        # Most systems have no pole, which a small basis shows sooner.
        for rough in (True, False) if seed < CORES else (False,):
            random = np.random.default_rng([seed, attempt])
            kind = seed % 4
            drawn = _drawn(kind, random, rough) if seed < CORES else _around_a_core(kind, random)
            lowest = thresholds(build_model(drawn.problem)).lowest
            heights = [p.energy - lowest for p in drawn.poles]
            if not (
                clear := [
                    h.real
                    for h in heights
                    if 0.1 < h.real < highest and -h.imag < broadest * h.real
                ]
            ):
                break
        else:
            break
    # Around a core many channels are open, and a wide window would take long.
    ends = ([0.4, 1.2], [0.85, 2.2]) if seed < CORES else ([0.75, 1.02], [0.98, 1.25])
    low, high = lowest + min(clear) * random.uniform(*ends)
    problem = drawn.problem.replace({"solver.time_limit": 30})
    return drawn._replace(problem=problem, window=(low, high)), lowest


def compared(seed: int) -> tuple[Counter[str], list[Comparison]]:
    """What became of the poles, and how the bars of their energies and widths did."""
    (kind, problem, (low, high), poles), lowest = trial(seed)
    with running():  # which keeps the warnings in the result
        found, tally = resonances(problem, (low, high)), Counter[str]()
    left = [p for p in poles if low - p.error < p.energy.real < high + p.error]
    worst, bars = 0.0, []
    for ours in found.resonances:
        energy = complex(ours.energy, -ours.width / 2)
        other = min(left, key=lambda p: abs(p.energy - energy), default=None)
        if other is None or abs(other.energy - energy) > 0.05 * (high - low):
            tally["false"] += 1
            continue
        left.remove(other)
        assert ours.energy_error is not None and ours.width_error is not None
        bars += [
            Comparison(ours.energy_error, abs(other.energy.real - ours.energy), other.error),
            Comparison(ours.width_error, 2 * abs(other.energy.imag - energy.imag), 2 * other.error),
        ]
        off = max(error / (bar + uncertainty) for bar, error, uncertainty in bars[-2:])
        worst = max(worst, off)
        tally["inside" if off <= 1 else "outside"] += 1
    assert found.max_width is not None
    for energy, error in left:
        # The referee's own continuum passes for stable where it starts from a threshold.
        angle = cmath.phase(energy - (0 if energy.real > 0 else lowest))
        inside = low + error < energy.real < high - error
        if inside and -angle < 1.8 * complex_scaling.ANGLES[0]:
            listed = any(
                abs(c.energy - energy.real) < 0.05 * (high - low) for c in found.candidates
            )
            unsought = "broader than max_width" if -2 * energy.imag > found.max_width else None
            tally["only a candidate" if listed else unsought or "missed"] += 1
    verdict = ", ".join(f"{count} {name}" for name, count in tally.items())
    row(seed, kind, found.k_max, verdict, len(found.candidates), f"{worst:.2f}")
    return tally, bars


def seeded(seeds: Iterable[int] = SEEDS) -> bool:
    heading("Seed", "System", "K_max", "Poles against the bars", "Candidates", "Error / bar")
    tallies, bars = zip(*map(compared, seeds), strict=True)
    total = sum(tallies, Counter[str]())
    print(f"\nIn all: {', '.join(f'{count} {name}' for name, count in total.items())}.")
    good = bars_are_good("Energies and widths", [each for found in bars for each in found])
    return good and not (total["false"] or total["missed"])


def published() -> bool:
    heading("System", "E", "Γ", "Reference E", "Reference Γ", "From")
    good = True
    for name, (problem, window, poles, source) in cases().items():
        with running():
            found = resonances(problem, window).resonances
        good &= len(found) == len(poles)
        for ours, (E, dE, width, d_width) in zip(found, poles, strict=False):
            bars = ours.energy_error or 0, ours.width_error or 0
            agrees = (
                abs(ours.energy - E) < bars[0] + dE and abs(ours.width - width) < bars[1] + d_width
            )
            good &= agrees
            figures = map(with_error, (ours.energy, ours.width), bars)
            row(name + " DIFFERS" * (not agrees), *figures, E, width, source)
    return good


def run() -> bool:
    return all([published(), seeded()])


if __name__ == "__main__":
    sys.exit(not (seeded(map(int, sys.argv[1:])) if sys.argv[1:] else run()))
