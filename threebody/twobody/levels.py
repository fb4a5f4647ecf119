"""The bound levels of a pair. They are counted first, so none can be missed."""

from __future__ import annotations

import bisect
import math
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.elements import Chain, nodes_and_weights

from . import nonlocal_levels
from .mesh import CHECK_DEGREE, Mesh, chain_on, refined, sampled, whole_mesh
from .problems import PairProblem
from .survey import DEGREE

TOLERANCE = 1e-6  # of the binding energy; a level with a larger error gets a warning
NONLOCAL_TOLERANCE = 1e-4  # the same where a table of six digits may be the force
_SHALLOWEST = 1e-8  # the well's radius over the decay length; rounding hides a larger state
_SECTIONS = 12  # energies counted in one pass


class Level(NamedTuple):
    energy: float
    mesh: Mesh
    u: Array  # [element, node, wave], normalised

    @property
    def _density(self) -> Array:
        weights = nodes_and_weights(self.mesh.edges, self.u.shape[1] - 1)[1]
        return np.asarray(weights[..., None] * self.u**2)

    @property
    def weights(self) -> Array:
        """Of the waves."""
        return np.asarray(self._density.sum((0, 1)))

    @property
    def distance(self) -> float:
        """Root mean square."""
        return math.sqrt((self._density.sum(-1) * self.mesh.r**2).sum())


def _inverse_iteration(
    chain: Chain, value: float, u: Array, steps: tuple[int, ...]
) -> tuple[float, Array]:
    """The eigenvalue next to `value`, and its function, by Rayleigh quotient iteration.

    `steps` holds the number of iterations at each shift.
    """
    weights, end = chain.weights[..., None], np.zeros((u.shape[-1], 1))
    for count in steps:
        factors = chain.eliminate(np.array([value * (1 + 1e-13)]))
        for _ in range(count):
            source, u = u, chain.solve(factors, end, u[..., None])[0, ..., 0]
            norm = math.sqrt((weights * u**2).sum())
            u = u / norm
        value += value * 1e-13 + float((weights * source * u).sum()) / norm
    return value, u


class _Counter:
    """The numbers of eigenvalues below all the values tried so far."""

    def __init__(self, chain: Chain, bottom: float, top: float) -> None:
        self._chain = chain
        self.total = int(chain.eliminate(np.array([top])).counts[0])
        self._values, self._counts = np.array([bottom, top]), np.array([0, self.total])
        # Bound levels crowd towards zero, so sections are even in the logarithm.
        self._zero = 0.0 if top < 0 else top + 1e-3 * (top - bottom)

    def isolate(self, n: int) -> float:
        """A value far closer to eigenvalue number n than to any other that differs from it."""
        while True:
            values, counts = self._values, self._counts
            above = int((counts > n).argmax())
            low, high = values[above - 1 : above + 1]
            clear = min(low - values[(counts >= n).argmax()] if n else math.inf,
                values[np.flatnonzero(counts <= n + 1)[-1]] - high)  # fmt: skip
            if high - low < max(0.02 * min(clear, self._zero - high), 1e-12 * abs(low)):
                return float(low + high) / 2
            new = (
                self._zero - np.geomspace(self._zero - low, self._zero - high, _SECTIONS + 2)[1:-1]
            )
            if not low < new[0] < new[-1] < high:
                return float(low + high) / 2
            self._values = np.insert(values, above, new)
            self._counts = np.insert(counts, above, self._chain.eliminate(new).counts)


def _ceiling(mesh: Mesh, floor: Array, top: float, phase: float) -> float:
    """`top`, or a lower value of Q below which the semiclassical phase is about `phase`."""
    weights = nodes_and_weights(mesh.edges, DEGREE)[1]

    def phase_at(value: float) -> float:
        return float((np.sqrt(np.maximum(value - floor, 0)) * weights).sum())

    if math.isfinite(top) and phase_at(top) < 3 * phase:
        return top
    values = np.sort(floor[floor < top]).tolist()
    found = bisect.bisect(values, phase, key=phase_at)
    return float(values[found]) if found < len(values) else min(top, values[-1] * (1 + 1e-9))


def levels(
    problem: PairProblem, most: int, below: float = math.inf, *, relative: bool = False
) -> list[Level]:
    """The lowest bound levels `below` an energy: all of them, or `most`.

    With `relative`, their functions are accurate even where they are small.
    """
    if problem.floor >= min(below, problem.limit):
        return []
    if not problem.is_local:
        return [Level(*found) for found in nonlocal_levels.levels(problem, most, below)]
    whole = whole_mesh(problem)
    floor = whole.curves[0] + 0.25 / whole.r**2
    top = (below - problem.origin) / problem.kinetic
    if math.isfinite(problem.limit):
        radius = whole.r[floor < 0].max(initial=whole.edges[0])
        rounding = 1e-14 * abs(problem.limit) / problem.kinetic
        top = min(top, -max((_SHALLOWEST / radius) ** 2, (100 / whole.edges[-1]) ** 2, rounding))
    if floor.min() >= top:
        return []

    # A Coulomb tail or a confining force has no last level, so the mesh is made for the lowest.
    phase = math.pi * (most + 1)
    while True:
        ceiling = _ceiling(whole, floor, top, phase)
        mesh = refined(problem, whole, ceiling, relative=relative)
        if mesh is None:
            return []
        chain, bottom = chain_on(mesh), float((mesh.curves[0] + 0.25 / mesh.r**2).min())
        counter = _Counter(chain, bottom - 0.1 * abs(ceiling - bottom), ceiling)
        if counter.total >= most or ceiling == top or not mesh.resolved:
            break
        phase *= 2

    found = []
    for n in range(min(most, counter.total)):
        guess = counter.isolate(n)
        # Any start will do that no symmetry makes orthogonal to the level. Outside the well it
        # would belong to the continuum alone.
        start = np.cos(np.arange(mesh.r.size * len(problem.l)) ** 2.0).reshape(*mesh.r.shape, -1)
        start *= ((mesh.curves[0] < guess) / np.sqrt(chain.weights))[..., None]
        value, u = _inverse_iteration(chain, guess, start, (6, 2, 1))
        found.append(Level(problem.origin + problem.kinetic * value, mesh, u))
    return found


def checked(problem: PairProblem, level: Level) -> tuple[Level, float]:
    """The level on elements of a higher degree, and the error of its energy."""
    if not problem.is_local:
        found, error = nonlocal_levels.checked(problem, level.energy, level.mesh.edges)
        return Level(*found), error
    mesh = sampled(problem, level.mesh.edges, CHECK_DEGREE)
    start = level.u[:, np.linspace(0, DEGREE, CHECK_DEGREE + 1).round().astype(int)]
    value = (level.energy - problem.origin) / problem.kinetic
    value, u = _inverse_iteration(chain_on(mesh), value, start, (2, 1))
    better = Level(problem.origin + problem.kinetic * value, mesh, u)
    # The potential is known only to rounding, which a shallow level magnifies.
    size = (better._density * np.abs(np.einsum("eiaa->eia", mesh.Q))).sum() * problem.kinetic
    rounding = 1e-12 * (min(size, 1e12 * abs(better.energy)) + abs(better.energy))
    return better, float(2 * abs(better.energy - level.energy) + rounding)


def is_accurate(problem: PairProblem, level: Level, error: float) -> bool:
    scale = abs(level.energy - problem.origin)
    if math.isinf(problem.limit):
        scale = max(scale, problem.kinetic / level.distance**2)
    if not problem.is_local:
        return error <= NONLOCAL_TOLERANCE * scale
    return error <= max(TOLERANCE * scale, 1e-11 * (level.energy - problem.floor))
