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

from . import complex_scaling
from .complex_scaling import Gaussians, Pole
from .open_systems import cases
from .timing import heading, row

SEEDS = range(2000, 2024)  # no rule of the search was tuned on these


class Trial(NamedTuple):
    kind: str
    problem: Problem
    window: tuple[float, float]
    poles: list[Pole]


def _formula(force: Gaussians, variable: str) -> str:
    return " + ".join(f"({strength!r}) * exp(-({variable} / {b!r})^2)" for strength, b in force)


def _problem(mass: float, V: Gaussians, W: Gaussians) -> Problem:
    return Problem.model_validate(
        {
            "units": "natural",
            "particles": ["a", "a", "a" if mass == 1 else "b"],
            "species": {"a": {"mass": 1}, "b": {"mass": mass}},
            "state": {"J": 0},
            "solver": {"time_limit": 30},
            "pair": [{"central": _formula(V, "r")}] if V else [],
            "triple": [{"hyperradial": _formula(W, "rho")}],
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
    return Trial(name[kind], _problem(mass, V, W), (0, 0), poles)


def trial(seed: int) -> tuple[Trial, float]:
    """A system with a window around its lowest pole, and the threshold below that."""
    attempt = 0
    while attempt := attempt + 1:
        # Most systems have no pole, which a small basis shows sooner.
        for rough in (True, False):
            random = np.random.default_rng([seed, attempt])
            drawn = _drawn(seed % 4, random, rough)
            lowest = thresholds(build_model(drawn.problem)).lowest
            heights = [p.energy - lowest for p in drawn.poles]
            if not (
                clear := [h.real for h in heights if 0.1 < h.real < 4 and -h.imag < 0.2 * h.real]
            ):
                break
        else:
            break
    low, high = lowest + min(clear) * random.uniform([0.4, 1.2], [0.85, 2.2])
    return drawn._replace(window=(low, high)), lowest


def compared(seed: int) -> Counter[str]:
    (kind, problem, (low, high), poles), lowest = trial(seed)
    with running():  # which keeps the warnings in the result
        found, tally = resonances(problem, (low, high)), Counter[str]()
    left = [p for p in poles if low - p.error < p.energy.real < high + p.error]
    worst = 0.0
    for ours in found.resonances:
        energy = complex(ours.energy, -ours.width / 2)
        other = min(left, key=lambda p: abs(p.energy - energy), default=None)
        if other is None or abs(other.energy - energy) > 0.05 * (high - low):
            tally["false"] += 1
            continue
        left.remove(other)
        assert ours.energy_error is not None and ours.width_error is not None
        off = max(
            abs(other.energy.real - ours.energy) / (ours.energy_error + other.error),
            abs(other.energy.imag - energy.imag) / (ours.width_error / 2 + other.error),
        )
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
    return tally


def seeded(seeds: Iterable[int] = SEEDS) -> bool:
    heading("Seed", "System", "K_max", "Poles against the bars", "Candidates", "Error / bar")
    total = sum(map(compared, seeds), Counter[str]())
    print(f"\nIn all: {', '.join(f'{count} {name}' for name, count in total.items())}.")
    return not (total["false"] or total["missed"] or total["outside"])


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
