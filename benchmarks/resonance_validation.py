"""Resonances against published values, and against complex scaling in seeded random systems."""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Sequence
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
from .figures import Comparison, Fault, Finding, Remark, Study
from .open_systems import cases
from .timing import heading, row

_CORES = 5000  # seeds from here on have a fixed core
_KINDS_OF_CORES = 0, 3, 0, 3, 0, 3, 1, 2  # those with L > 0 take far longer
_FINER = 50  # the bar that is judged, over the tolerance of the run that judges it
_SAME = 0.05  # of the window: a pole this near to the referee's is that one


class Trial(NamedTuple):
    kind: str
    problem: Problem
    window: tuple[float, float]
    poles: list[Pole]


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
    attempt, (highest, broadest) = 0, (4, 0.2) if seed < _CORES else (1.5, 0.07)
    while attempt := attempt + 1:
        # Most systems have no pole, which a small basis shows sooner.
        for rough in (True, False) if seed < _CORES else (False,):
            random = np.random.default_rng([seed, attempt])
            kind = seed % 4 if seed < _CORES else _KINDS_OF_CORES[seed % 8]
            drawn = _drawn(kind, random, rough) if seed < _CORES else _around_a_core(kind, random)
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
    ends = ([0.4, 1.2], [0.85, 2.2]) if seed < _CORES else ([0.75, 1.02], [0.98, 1.25])
    low, high = lowest + min(clear) * random.uniform(*ends)
    problem = drawn.problem.replace({"solver.time_limit": 30})
    return drawn._replace(problem=problem, window=(low, high)), lowest


def _nearest(poles: Sequence[Pole], ours: threebody.Resonance) -> Pole | None:
    return min(poles, key=lambda p: abs(p.energy - ours.energy + 0.5j * ours.width), default=None)


def _bars(quantity: str, ours: threebody.Resonance, other: Pole) -> Iterator[Comparison]:
    assert ours.energy_error is not None and ours.width_error is not None
    E, width = other.energy.real, -2 * other.energy.imag
    yield Comparison(quantity, ours.energy_error, abs(E - ours.energy), other.error)
    yield Comparison(quantity, ours.width_error, abs(width - ours.width), 2 * other.error)


def compared(seed: int, finer: bool = True) -> Iterator[Finding]:
    """Correlated Gaussians show what is missed, but only a `finer` run can judge the bars."""
    (kind, problem, (low, high), poles), lowest = trial(seed)
    found, near = resonances(problem, (low, high)), _SAME * (high - low)
    quantity = "Poles, free particles" if seed < _CORES else "Poles, fixed core"
    left = [p for p in poles if low - p.error < p.energy.real < high + p.error]
    for ours in found.resonances:
        other = _nearest(left, ours)
        if other is None or abs(other.energy - ours.energy + 0.5j * ours.width) > near:
            yield Fault(f"{kind}: the pole at {ours.energy:.4g} is false")
        else:
            left.remove(other)
            yield from _bars(quantity, ours, other)
    assert found.max_width is not None
    for energy, error in left:
        # The referee's own continuum passes for stable where it starts from a threshold.
        angle = cmath.phase(energy - (0 if energy.real > 0 else lowest))
        if low + error < energy.real < high - error and -angle < 1.8 * complex_scaling.ANGLES[0]:
            text = f"{kind}: the pole at {energy.real:.4g} is"
            if any(abs(c.energy - energy.real) < near for c in found.candidates):
                yield Remark(f"{text} only a candidate")
            elif -2 * energy.imag > found.max_width:
                yield Remark(f"{text} broader than max_width")
            else:
                yield Fault(f"{text} missed") if found.converged else Remark(f"{text} not reached")
    if finer and seed < _CORES and found.resonances:
        tolerance = min(ours.energy_error or 0 for ours in found.resonances) / _FINER
        better = resonances(problem.replace({"basis.tolerance": tolerance}), (low, high)).resonances
        poles = [Pole(x.energy - 0.5j * x.width, x.energy_error or 0) for x in better]
        for ours in found.resonances if len(poles) == len(found.resonances) else ():
            yield from _bars(quantity, ours, _nearest(poles, ours) or poles[0])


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


STUDY, AROUND_A_CORE = Study(compared, range(3000, 3004)), Study(compared, range(6000, 6016))
