"""The bound levels of a pair. They are counted first, so none can be missed."""

from __future__ import annotations

import bisect
import math
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import checkpoint
from threebody.common.errors import InputError
from threebody.numerics.chain import Chain

from . import nonlocal_levels
from .mesh import CHECK_DEGREE, Level, Mesh, refined, sampled, whole_mesh
from .problems import PairProblem
from .survey import DEGREE

TOLERANCE = 1e-6  # of the binding energy; a level with a larger error gets a warning
NONLOCAL_TOLERANCE = 1e-4  # the same where a table of six digits may be the force
_ROUNDING = 1e-12  # of an energy, over the sizes of its terms; ten times that earns no warning
_SHALLOWEST = 1e-8  # the well's radius over the decay length; rounding hides a larger state
_SMALLEST = 1e-15  # the size of a level: the survey of a force begins a little further in
_DECAYS = 100  # decay lengths that must fit into the survey
_SECTIONS = 12  # energies counted in one pass
_ISOLATED = 0.02  # a bracket over the gap to the next level; a wider one needs more iterations
_ITERATIONS = 6, 2, 1  # at each shift, from noise; a known level needs only the last two
_SPARE_PHASE = 3  # a mesh takes in all levels, if they have less than this factor of those sought


class Checked(NamedTuple):
    level: Level  # on elements of a higher degree
    error: float  # of its energy
    accurate: bool


def _inverse_iteration(
    problem: PairProblem, mesh: Mesh, chain: Chain, value: float, u: Array, steps: tuple[int, ...]
) -> Level:
    """The level next to a value of Q, by Rayleigh quotient iteration with `steps` at each shift."""
    weights, end = mesh.grid.dx[..., None], np.zeros((u.shape[-1], 1))
    for count in steps:
        factors = chain.eliminate(np.array([value * (1 + 1e-13)]))
        for _ in range(count):
            source, u = u, chain.solve(factors, end, u[..., None])[0, ..., 0]
            norm = math.sqrt((weights * u**2).sum())
            u = u / norm
        value += value * 1e-13 + float((weights * source * u).sum()) / norm
    return Level(problem.origin + problem.kinetic * value, mesh, u)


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
            values, counts, zero = self._values, self._counts, self._zero
            above = int((counts > n).argmax())
            low, high = values[above - 1 : above + 1]
            below = low - values[(counts >= n).argmax()] if n else math.inf
            gap = min(below, values[np.flatnonzero(counts <= n + 1)[-1]] - high, zero - high)
            if high - low < max(_ISOLATED * gap, _ROUNDING * abs(low)):
                break
            new = zero - np.geomspace(zero - low, zero - high, _SECTIONS + 2)[1:-1]
            if not low < new[0] < new[-1] < high:
                break
            self._values = np.insert(values, above, new)
            self._counts = np.insert(counts, above, self._chain.eliminate(new).counts)
        return float(low + high) / 2


def _floor(mesh: Mesh) -> Array:
    """The lowest curve with Langer's term: no level lies below its minimum."""
    return np.asarray(mesh.curves[0] + 0.25 / mesh.r**2)


def _ceiling(mesh: Mesh, floor: Array, top: float, phase: float) -> float:
    """`top`, or a lower value of Q below which the semiclassical phase is about `phase`."""

    def phase_at(value: float) -> float:
        return float((np.sqrt(np.maximum(value - floor, 0)) * mesh.grid.dx).sum())

    if math.isfinite(top) and phase_at(top) < _SPARE_PHASE * phase:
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
    if problem.floor - problem.origin > problem.kinetic / _SMALLEST**2:
        raise InputError(
            f"{problem.survey.names[0]} overflows: it confines the pair to less than {_SMALLEST:g} "
            "of the unit of length; check its size and the units"
        )
    if not problem.is_local:
        return nonlocal_levels.levels(problem, most, below)
    whole = whole_mesh(problem)
    floor, top = _floor(whole), (below - problem.origin) / problem.kinetic
    if math.isfinite(problem.limit):
        radius = whole.r[floor < 0].max(initial=whole.grid.edges[0])
        slowest = max(_SHALLOWEST / radius, _DECAYS / whole.grid.edges[-1])
        top = min(top, -(slowest**2), -1e-14 * abs(problem.limit) / problem.kinetic)
    if floor.min() >= top:
        return []

    # A Coulomb tail or a confining force has no last level, so the mesh is made for the lowest.
    phase = math.pi * (most + 1)
    while True:
        ceiling = _ceiling(whole, floor, top, phase)
        mesh = refined(problem, whole, ceiling, relative=relative)
        if mesh is None:
            return []
        chain, bottom = mesh.chain(), float(_floor(mesh).min())
        counter = _Counter(chain, bottom - 0.1 * abs(ceiling - bottom), ceiling)
        if counter.total >= most or ceiling == top or not mesh.resolved:
            break
        phase *= 2

    found = []
    for guess in map(counter.isolate, range(min(most, counter.total))):
        checkpoint()
        # Any start will do that no symmetry makes orthogonal to the level. Outside the well it
        # would belong to the continuum alone.
        start = np.cos(np.arange(mesh.r.size * len(problem.l)) ** 2.0).reshape(*mesh.r.shape, -1)
        start *= ((mesh.curves[0] < guess) / np.sqrt(mesh.grid.dx))[..., None]
        found.append(_inverse_iteration(problem, mesh, chain, guess, start, _ITERATIONS))
    return found


def _checked_locally(problem: PairProblem, level: Level) -> tuple[Level, float]:
    mesh = sampled(problem, level.mesh.grid, CHECK_DEGREE)
    start = level.u[:, np.linspace(0, DEGREE, CHECK_DEGREE + 1).round().astype(int)]
    value = (level.energy - problem.origin) / problem.kinetic
    better = _inverse_iteration(problem, mesh, mesh.chain(), value, start, _ITERATIONS[1:])
    # The potential is known only to rounding, which a shallow level magnifies.
    size = (better.density * np.abs(np.einsum("eiaa->eia", mesh.Q))).sum() * problem.kinetic
    rounding = min(_ROUNDING * size, abs(better.energy)) + _ROUNDING * abs(better.energy)
    return better, float(2 * abs(better.energy - level.energy) + rounding)


def checked(problem: PairProblem, level: Level) -> Checked:
    check = _checked_locally if problem.is_local else nonlocal_levels.checked
    better, error = check(problem, level)
    scale = abs(better.energy - problem.origin)
    if math.isinf(problem.limit):
        scale = max(scale, problem.kinetic / better.distance**2)
    allowed = NONLOCAL_TOLERANCE * scale
    if problem.is_local:
        allowed = max(TOLERANCE * scale, 10 * _ROUNDING * (better.energy - problem.floor))
    return Checked(better, error, level.mesh.resolved and error <= allowed)
