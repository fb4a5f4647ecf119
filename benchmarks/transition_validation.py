"""Transitions against radial integrals, for particles that move independently around a centre."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigh_tridiagonal

import threebody
from threebody.common.arrays import Array
from threebody.problem import Problem

from .exact import depth_for, function, problem_of, random_well
from .figures import Comparison, Remark, Study

_ACCURACY = 2e-7  # relative, of the referee


def _orbital(shape: str, l: int, mass: float, n: int, points: int) -> tuple[float, Array, Array]:
    """Its energy, and its vector at the radii, by finite differences in log(1 + r)."""
    x, h = np.linspace(0, math.log(300), points + 1, retstep=True)
    r, slope, links = (
        np.expm1(x[1:-1]),
        np.exp(x[1:-1]),
        1 / (2 * mass * h**2 * np.exp(x[:-1] + h / 2)),
    )
    diagonal = (
        (links[:-1] + links[1:]) / slope + l * (l + 1) / (2 * mass * r**2) + function(shape)(r)
    )
    off = -links[1:-1] / np.sqrt(slope[:-1] * slope[1:])
    E, u = eigh_tridiagonal(diagonal, off, select="i", select_range=(n, n))
    return float(E[0]), r, u[:, 0]


def trial(seed: int) -> tuple[Problem, Problem, int, float]:
    """Two problems, λ, and the reduced element of Eλ. Only particle a has a level with l = λ.

    For E0 and for every second seed, the wells differ between the problems.
    """
    random, rank = np.random.default_rng(seed), seed % 3
    masses, wells = (
        [random.uniform(0.8, 1.5), random.uniform(1.5, 3)],
        [random_well(random), random_well(random)],
    )
    depth = depth_for(wells[0], masses[0], rank, -random.uniform(0.5, 3))
    spacing = -_orbital(f"{depth}*{wells[0]}", 0, masses[0], 0, 1000)[0]
    other = depth_for(wells[1], masses[1], 0, -spacing * random.uniform(1, 2))
    change = random.uniform(1.0, 1.2, 2) if seed % 2 or not rank else np.ones(2)
    shapes = [
        [f"{x:.6f}*{well}" for x, well in zip(factors * [depth, other], wells, strict=True)]
        for factors in (np.ones(2), change)
    ]

    def element(points: int) -> float:
        (_, r, a), (_, _, b) = (
            _orbital(x, 0, m, 0, points) for x, m in zip(shapes[0], masses, strict=True)
        )
        a_final, b_final = (
            _orbital(x, l, m, 0, points)[2]
            for x, l, m in zip(shapes[1], (rank, 0), masses, strict=True)
        )
        return abs(a_final @ (r ** (rank or 2) * a) * (b_final @ b))

    exact = (64 * element(12000) - 20 * element(6000) + element(3000)) / 45
    exact *= math.sqrt((2 * rank + 1) / (4 * math.pi)) if rank else 1
    method = "faddeev" if seed % 4 == 3 else "harmonics"
    settings = {
        "species.a.charge": 1,
        "solver.method": method,
        "basis.tolerance": spacing * 10 ** random.uniform(-4.5, -3),
    }
    first, second = (
        problem_of(
            [*masses, math.inf],
            L,
            1,
            pair=[
                {"between": [n, "c"], "central": x, "l": sorted({0, L * (n == "a")})}
                for n, x in zip("ab", pair, strict=True)
            ],
        ).replace(settings)
        for L, pair in zip((0, rank), shapes, strict=True)
    )
    return first, second, rank, exact


def compared(seed: int) -> Iterator[Comparison | Remark]:
    first, second, rank, exact = trial(seed)
    try:
        found = threebody.transition(first, f"E{rank}", final_problem=second)
    except threebody.InputError as error:  # the changed wells may not bind the final state
        yield Remark(str(error))
        return
    if (bar := found.reduced_matrix_element_error) is None or found.reduced_matrix_element is None:
        yield Remark("the transition has no bar")
    else:
        miss = abs(found.reduced_matrix_element - exact)
        yield Comparison("Transitions", bar, miss, _ACCURACY * exact)


STUDY = Study(compared, range(1000, 1030))
