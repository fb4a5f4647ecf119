"""Seeded problems whose spectra are known exactly, aimed at where a solver goes wrong.

The answers come from radial equations and normal modes, with no harmonic and no part of the solver.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.optimize import brentq

from threebody import Problem
from threebody.common.arrays import Array

ACCURACY = 3e-9  # of these answers, relative to the kinetic energy
Random = np.random.Generator
Shape = Callable[[Array], Array]


class Level(NamedTuple):
    energy: float
    kinetic: float
    square: float  # the mean square of `Case.observable`; NaN where a degeneracy leaves it open


class Case(NamedTuple):
    kind: str
    problem: Problem
    levels: list[Level]  # the lowest, and one more
    between: tuple[str, str] | None  # the pair whose distance is known; None for the hyperradius


def function(text: str) -> Shape:
    """The formulas below are written so that they are Python as well."""
    return eval(f"lambda r: {text}", {"exp": np.exp})


def radial_levels(
    V: Shape, l: float, mass: float, count: int, reach: float = 4e3, points: int = 3000
) -> list[Level]:
    """Finite differences in x = log(1 + r/r0), at three step sizes, taken to the step zero."""

    def solve(points: int) -> Array:
        r0 = 0.3
        x, h = np.linspace(0, math.log1p(reach / r0), points + 1, retstep=True)
        r, slope = r0 * np.expm1(x[1:-1]), r0 * np.exp(x[1:-1])
        links = 1 / (2 * mass * h**2 * r0 * np.exp(x[:-1] + h / 2))
        diagonal = (links[:-1] + links[1:]) / slope + l * (l + 1) / (2 * mass * r**2) + V(r)
        off = -links[1:-1] / np.sqrt(slope[:-1] * slope[1:])
        E, u = eigh_tridiagonal(diagonal, off, select="i", select_range=(0, count - 1), tol=1e-14)
        return np.array([E, E - V(r) @ u**2, r**2 @ u**2])

    coarse, middle, fine = (solve(points * n) for n in (1, 2, 4))
    return [Level(*row) for row in ((64 * fine - 20 * middle + coarse) / 45).T.tolist()]


def random_well(random: Random, smooth: bool = False) -> str:
    """Of depth one."""
    b = round(random.uniform(0.7, 1.6), 3)
    shapes = [
        f"exp(-(r/{b})**2)",
        f"(exp(-(r/{b})**2) + 0.3*exp(-(r/{2.2 * b:.3f})**2))",
        f"(exp(-(r/{1.3 * b:.3f})**2) - 1.5*exp(-(r/{0.5 * b:.3f})**2))",
        f"exp(-r/{0.7 * b:.3f})",
        f"exp(-r/{b})/r",
    ]
    return f"-{shapes[random.integers(3 if smooth else 5)]}"


def depth_for(shape: str, mass: float, l: int, energy: float) -> float:
    """At which the lowest level of this l has this energy."""
    V = function(shape)

    def miss(depth: float) -> float:
        return radial_levels(lambda r: depth * V(r), l, mass, 1, points=300)[0].energy - energy

    return float(brentq(miss, 1e-2, 1e4, xtol=1e-9))


def problem_of(masses: list[float], L: int, count: int, **more: Any) -> Problem:
    return Problem.model_validate(
        {
            "particles": ["a", "b", "c"],
            "constants": {"hbar2_over_m": 1},
            "species": {name: {"mass": mass} for name, mass in zip("abc", masses, strict=True)},
            "state": {"J": L, "parity": "-" if L % 2 else "+", "count": count},
        }
        | more
    )


def _sums(first: dict[int, list[Level]], second: dict[int, list[Level]], L: int) -> list[Level]:
    """Of two independent motions, coupled to L with natural parity. The square is the first's."""
    return sorted(
        Level(a.energy + b.energy, a.kinetic + b.kinetic, a.square)
        for l1, l2 in itertools.product(first, second)
        if abs(l1 - l2) <= L <= l1 + l2 and (l1 + l2 + L) % 2 == 0
        for a, b in itertools.product(first[l1], second[l2])
    )


def _on_a_centre(kind: str, masses: Array, shapes: list[str], L: int, count: int) -> Case:
    """Two particles that are bound to a fixed centre, and do not feel each other."""
    first, second = (
        {l: radial_levels(function(shape), l, mass, 3) for l in range(4)}
        for mass, shape in zip(masses, shapes, strict=True)
    )
    threshold = min(first[0][0].energy, second[0][0].energy)
    levels = _sums(first, second, L)
    count = min(count, sum(level.energy < threshold for level in levels))
    pairs = [{"between": [n, "c"], "central": s} for n, s in zip("ab", shapes, strict=True)]
    return Case(kind, problem_of([*masses, math.inf], L, count, pair=pairs), levels, ("a", "c"))


def _tuned_crossing(random: Random, kind: str, gap: float, smooth: bool) -> Case:
    """L = 1, with one particle or the other in a p wave, at nearly the same energy."""
    masses, wells = (
        random.uniform(0.8, 2.5, 2),
        [random_well(random, True), random_well(random, smooth)],
    )
    depth = depth_for(wells[0], masses[0], 1, -random.uniform(3, 8))
    first = f"{depth:.6f}*{wells[0]}"

    def excitation(V: Shape, mass: float) -> float:
        s, p = (radial_levels(V, l, mass, 1, points=600)[0].energy for l in (0, 1))
        return p - s

    wanted, shape = excitation(function(first), masses[0]) * (1 + gap), function(wells[1])
    # The second well is made to bind a p wave, and its length then sets the excitation energy.
    depth = depth_for(wells[1], masses[1], 1, -random.uniform(3, 8))
    stretch = wanted / excitation(lambda r: depth * shape(r), masses[1])
    second = f"{depth * stretch:.9f}*" + wells[1].replace("r", f"(r*{math.sqrt(stretch):.9f})")
    return _on_a_centre(kind, masses, [first, second], 1, int(random.integers(1, 3)))


def small_gap(random: Random) -> Case:
    gap = random.choice([-1, 1]) * 10 ** random.uniform(-7, -3)
    return _tuned_crossing(random, "small gap", gap, smooth=True)


def crossing(random: Random) -> Case:
    """The level with the slower convergence ends near the other, and mostly below it."""
    return _tuned_crossing(random, "crossing", random.uniform(-0.02, 0.005), smooth=False)


def weak_pair(random: Random) -> Case:
    """The outer particle is bound by a few per cent of the inner one's energy."""
    masses, wells = (
        random.uniform(0.8, 2.5, 2),
        [random_well(random, True), random_well(random, True)],
    )
    energies = -random.uniform(0.5, 1.5), -(10 ** random.uniform(-1.5, -0.7))
    shapes = [
        f"{depth_for(well, mass, 0, energy):.6f}*{well}"
        for well, mass, energy in zip(wells, masses, energies, strict=True)
    ]
    return _on_a_centre("weak pair", masses, shapes, 0, 1)


def spin_splitting(random: Random) -> Case:
    """A spin-spin force between a and the centre, of the shape of their well, splits each level."""
    masses, wells = (
        random.uniform(0.8, 2.5, 2),
        [random_well(random, True), random_well(random, True)],
    )
    depths = [
        depth_for(well, mass, 0, -random.uniform(1, 4))
        for well, mass in zip(wells, masses, strict=True)
    ]
    spin, size = random.choice([0.5, 1, 1.5]), random.choice([-1, 1]) * 10 ** random.uniform(-6, -2)
    (outer,) = radial_levels(function(f"{depths[1]}*{wells[1]}"), 0, masses[1], 1)
    levels = []
    for s in range(round(2 * spin) + 1):
        depth = depths[0] + size * 2 * (s * (s + 1) - 2 * spin * (spin + 1))
        (a,) = radial_levels(function(f"{depth}*{wells[0]}"), 0, masses[0], 1)
        levels.append(Level(a.energy + outer.energy, a.kinetic + outer.kinetic, a.square))
    pairs = [
        {"between": [name, "c"], "central": f"{depth}*{well}"}
        for name, depth, well in zip("ab", depths, wells, strict=True)
    ]
    pairs[0]["spin_spin"] = f"{size}*{wells[0]}"
    species = {
        n: {"mass": m, "spin": spin} for n, m in zip("abc", [*masses, math.inf], strict=True)
    }
    state = {"J": spin, "L": 0, "count": int(random.integers(1, 3))}
    problem = problem_of([1, 1, 1], 0, 1, pair=pairs, species=species, state=state)
    return Case("spin splitting", problem, sorted(levels), ("a", "c"))


def _oscillator_levels(omega: float, square: float) -> dict[int, list[Level]]:
    """`square` is ⟨r²⟩ for each quantum of energy."""
    quanta = {l: [2 * n + l + 1.5 for n in range(5)] for l in range(9)}
    return {l: [Level(omega * q, omega * q / 2, square * q) for q in quanta[l]] for l in quanta}


def oscillators(random: Random) -> Case:
    """Three springs, whose two normal modes may differ severalfold, or hardly at all."""
    spread = random.choice([1e-3, 0.3, 1.0])
    masses, springs = np.exp(spread * random.uniform(-1, 1, (2, 3)))
    ends = np.array([[1, -1, 0], [1, 0, -1], [0, 1, -1]]) / np.sqrt(masses)
    squares, modes = np.linalg.eigh(2 * ends.T * springs @ ends)
    omegas, shares = np.sqrt(squares[1:]), (ends[0] @ modes[:, 1:]) ** 2
    L, count = int(random.integers(3)), int(random.integers(1, 5))
    first, second = (_oscillator_levels(w, s / w) for w, s in zip(omegas, shares, strict=True))
    levels = [
        # The energy of the second mode is what the first leaves.
        a._replace(
            square=a.square
            + shares[1] / omegas[1] ** 2 * (a.energy - a.square * omegas[0] ** 2 / shares[0])
        )
        for a in _sums(first, second, L)
    ]
    pairs = [
        {"between": list(pair), "central": f"{spring!r}*r**2"}
        for pair, spring in zip(["ab", "ac", "bc"], springs.tolist(), strict=True)
    ]
    return Case("oscillators", problem_of(list(masses), L, count, pair=pairs), levels, ("a", "b"))


def narrow_well_in_a_trap(random: Random) -> Case:
    """Equal masses on springs, and a narrow well in one pair that low harmonics do not see."""
    width, L = round(random.uniform(0.12, 0.3), 3), int(random.integers(2))
    shape = f"-exp(-(r/{width})**2)"
    depth = depth_for(shape, 0.5, 0, -1e-3) * random.uniform(0.5, 1.05)
    # The springs r²/6 from c to a and b give r²/12 to the pair, and ω = 1 to the third particle.
    inner = function(f"{depth}*{shape} + r**2/12")
    first = {l: radial_levels(inner, l, 0.5, 4, reach=25) for l in range(6)}
    pairs = [{"between": ["a", "b"], "central": f"{depth}*{shape}"}]
    pairs += [{"between": [name, "c"], "central": "r**2/6"} for name in "ab"]
    problem = problem_of([1, 1, 1], L, int(random.integers(1, 3)), pair=pairs)
    return Case("narrow well", problem, _sums(first, _oscillator_levels(1, 0), L), ("a", "b"))


def _hyperradial(kind: str, shape: str, count: int, reach: float = 4e3) -> Case:
    """Three bosons with L = 0, which have one harmonic at each K = 0, 4, 6, 8, 10."""
    V = function(shape)
    levels = sorted(
        level for K in (0, 4, 6, 8, 10) for level in radial_levels(V, K + 1.5, 1, 5, reach, 6000)
    )
    count = min(count, sum(level.energy < 0 for level in levels))
    bosons = {"particles": 3 * ["a"], "species": {"a": {"mass": 1}}}
    triple = [{"hyperradial": shape.replace("r", "rho")}]
    return Case(kind, problem_of([1, 1, 1], 0, count, triple=triple, **bosons), levels, None)


def two_wells(random: Random) -> Case:
    """The outer one is up to a hundred times further out, and about as binding."""
    inner = f"-{random.uniform(14, 25):.4f}*exp(-r**2)"
    (level,) = radial_levels(function(inner), 1.5, 1, 1)
    centre = 10 ** random.uniform(0.8, 2)
    width = centre * 10 ** random.uniform(-1.5, -0.6)
    depth = -level.energy * random.uniform(0.7, 1.3) + math.sqrt(-level.energy / 2) / width
    shape = f"{inner} - {depth:.5f}*exp(-((r - {centre:.3f})/{width:.4f})**2)"
    return _hyperradial("two wells", shape, int(random.integers(1, 4)))


def diffuse(random: Random) -> Case:
    """A compact state and the next in a weak Coulomb tail, or one that is only just bound."""
    if random.random() < 0.5:
        shape = f"-{random.uniform(13, 20):.4f}*exp(-r**2) - {10 ** random.uniform(-1.5, 0):.4f}/r"
        return _hyperradial("diffuse", shape, 2, reach=2e4)
    well = random_well(random, True)
    V, energy = function(well), -(10 ** random.uniform(-5, -2))
    depth = brentq(lambda x: radial_levels(lambda r: x * V(r), 1.5, 1, 1)[0].energy - energy, 1, 99)
    return _hyperradial("diffuse", f"{depth!r}*{well}", 1)


KINDS = (
    small_gap,
    crossing,
    spin_splitting,
    oscillators,
    narrow_well_in_a_trap,
    two_wells,
    diffuse,
    weak_pair,
)


def case(seed: int) -> Case:
    """The kinds take turns. Every fifth case has a fixed K_max, and half the rest a tolerance."""
    random = np.random.default_rng(seed)
    found = KINDS[seed % len(KINDS)](random)
    if seed % 5 == 0:
        basis: dict[str, float] = {"k_max": int(random.integers(10, 70))}
    else:
        size = abs(found.levels[found.problem.state.count - 1].energy)
        basis = (
            {"tolerance": size * 10 ** random.uniform(-4.3, -2.5)} if random.random() < 0.5 else {}
        )
    return found._replace(problem=found.problem.replace({"basis": basis}))
