"""What tells the rows of one problem from those of another. Python functions count by values.

The numbers here are part of the format of scan tables: with others, earlier scans would not resume.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from threebody.building.kernels import of_element
from threebody.building.pair_entry import TERMS
from threebody.building.wave_shapes import in_wave, wave_numbers_in
from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.model.waves import waves_of
from threebody.potentials.force import evaluate
from threebody.potentials.kernel import Element
from threebody.potentials.potential import Potential
from threebody.problem import Problem
from threebody.schema.shapes import Held

# Steps of 0.1 %: finer than any grid of the solver, and quick even for a function that loops.
_RADII = np.geomspace(1e-6, 1e6, 12 * 2400)
# The sides of the triangles on which a function of three distances is sampled.
_TRIANGLES = [(1, 1.2, 0.7), (1, 0.1, 1.05), (0.3, 1.1, 0.9), (1.9, 1, 0.95), (1, 1, 0.02)]
_MAX_JUMPS = 64
# The lowest waves of a kernel, each with a ratio of k′ to k.
_KERNEL_LINES = [
    (Element(l_out, s, l, s, j, (l + s + 1) % 2, tz), ratio)
    for l_out, l, s, j, tz in [
        *((l, l, s, l + s, 0) for l in range(3) for s in (0, 0.5, 1)),
        *[(0, 2, 1, 1, 0), (1, 1, 1, 0, 0), (1, 1, 1, 1, 0), (0, 0, 0, 0, 1), (0, 0, 0, 0, -1)],
    ]
    for ratio in (1.0, 0.6)
]


class Fingerprint(NamedTuple):
    released: str  # as release 1.0 writes it, with few values of each function
    full: str  # the same, unless the problem has a function


def _few_values(key: str, function: Callable[..., Any]) -> list[str]:
    r = np.geomspace(1e-3, 1e3, 60)
    arguments = (r, 1.2 * r, 0.7 * r) if key == "scalar" else (r,)
    return [f"{value:.8e}" for value in evaluate(key, function, *arguments).ravel()]


def _jumps(f: Callable[[Array], Array], values: Array) -> Array:
    """Where a function jumps, by bisection of the steps that stand out from their neighbours."""
    rise = np.abs(np.diff(values))
    sharp = rise[1:-1] > 2 * np.minimum(rise[:-2], rise[2:]) + 1e-9 * np.abs(values[1:-2])
    found = 1 + np.flatnonzero(sharp & (rise[1:-1] > 1e-200))
    found = found[np.argsort(-rise[found], kind="stable")[:_MAX_JUMPS]]
    if not len(found):
        return np.zeros(0)
    low, high = _RADII[found], _RADII[found + 1]
    for _ in range(40):
        below, middle, above = f(np.array([low, (low + high) / 2, high]))
        left = np.abs(middle - below) > np.abs(above - middle)
        low, high = np.where(left, low, (low + high) / 2), np.where(left, (low + high) / 2, high)
    return np.sort(low[np.abs(f(high) - f(low)) > 0.1 * rise[found]])


def _profile(key: str, function: Callable[..., Any]) -> list[str]:
    """Sums over stretches of r, so that few numbers are rounded, and the places of the jumps."""
    numbers: list[float] = []
    for sides in _TRIANGLES if key == "scalar" else [(1,)]:

        def f(r: Array, sides: tuple[float, ...] = sides) -> Array:
            values = evaluate(key, function, *(side * r for side in sides))
            return np.asarray(np.clip(np.nan_to_num(values), -1e300, 1e300))

        values = f(_RADII)
        numbers += [*values.reshape(96, -1).sum(1), *_jumps(f, values)]
    return [f"{x if abs(x) > 1e-200 else 0:.8e}" for x in numbers]


def _along_a_line(function: Callable[..., Any], e: Element, ratio: float, k: Array) -> Any:
    try:
        return of_element(function, e, ratio * k, k)
    except (LookupError, ValueError):  # it need not know the waves in which it does not act
        return 0 * k


def _in_a_wave(function: Callable[..., Any], used: list[str], e: Element, r: Array) -> Any:
    with suppress(LookupError, ValueError):
        return in_wave(function, used, waves_of(e)[1], r)
    return 0 * r


def _of_potential(potential: Potential, e: Element, ratio: float, r: Array) -> Any:
    wave: dict[str, Any] = {"l": e.l, "s": e.s, "j": e.j, "l_out": e.l_out}
    with suppress(InputError):  # a wave that its particles lack
        if potential.momentum_space:
            return potential.kernel(ratio * r[::200], r[::200], **wave).repeat(200)[: len(r)]
        return potential.partial_wave(r, **wave)
    return 0 * r


def _digest(problem: Problem, sample: Callable[[str, Callable[..., Any]], list[str]]) -> str:
    def sampled(node: Any, key: str = "") -> Any:
        if isinstance(node, dict):
            return {name: sampled(value, name) for name, value in node.items()}
        if isinstance(node, list | tuple):
            return [sampled(value) for value in node]
        if key == "kernel" and callable(node):
            return [sample(key, partial(_along_a_line, node, *line)) for line in _KERNEL_LINES]
        if isinstance(node, Held):
            return [
                sample(key, partial(_of_potential, node.potential, *line)) for line in _KERNEL_LINES
            ]
        if used := wave_numbers_in(node, {}) * (key in TERMS and callable(node)):
            return [sample(key, partial(_in_a_wave, node, used, e)) for e, _ in _KERNEL_LINES[::2]]
        return sample(key, node) if callable(node) else node

    # Without defaults, so that a key added by a later release changes nothing.
    data = problem.model_dump(exclude_defaults=True, exclude={"title", "solver"})
    return hashlib.sha256(json.dumps(sampled(data), sort_keys=True).encode()).hexdigest()


def fingerprint(problem: Problem, task: object = None) -> Fingerprint:
    """The text of the `task` says what is calculated."""
    rough, fine = _digest(problem, _few_values), _digest(problem, _profile)
    if task:
        rough = fine = hashlib.sha256(f"{fine} {task}".encode()).hexdigest()
    released = f"p{rough[:12]}"
    return Fingerprint(released, released if rough == fine else f"{released}-{fine[:8]}")
