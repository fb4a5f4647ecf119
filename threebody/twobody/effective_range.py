"""Scattering lengths and effective ranges, from the radial equation at zero energy.

Where the force is strong or nonlocal, the elements solve it. Beyond, u = f A + g B with the free
waves f and g, A′ = g V u and B′ = -f V u. These integrals keep their digits in high waves and in
long tails, where matching at the force's end would lose them all.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.elements import ElementGrid

from .coulomb_waves import zero_energy_waves
from .mesh import CHECK_DEGREE, PHASE, refined, sampled, whole_mesh
from .nonlocal_matrices import SAFETY, interiors
from .problems import PairProblem
from .survey import DEGREE
from .tails import ROUNDING, Tail

_WEAK, _MAX_TERMS = 0.5, 60  # the outer force's Born series converges like the powers of the first
_NEGLECTED = 1e-13  # the share of an integral at which it ends
_FARTHEST = 2e4  # Coulomb's strength times r; beyond it the free waves overflow
# r^l magnifies the ripples from the end of a kernel in k: relative errors of an s wave, their
# factor for each l, and the most. They are erratic, so two solutions may agree by chance.
_RIPPLES, _RIPPLES_AN_L, _MOST_RIPPLES = 1e-9, 400.0, 3e-4
_NO_DIGIT = 0.3  # the relative error from which a nonlocal force's result is withheld
_SAFETY, _LEAST_ERROR = 3, 1e-11  # a local force's error over its change with the degree; the least
_NOISIER = 100  # the first solution hides more of a tail in rounding, so that the change shows it


class LowEnergy(NamedTuple):
    """Arrays [0 for the scattering length or 1 for the effective range, wave]; NaN for none."""

    values: Array
    errors: Array


class _Outside(NamedTuple):
    edges: Array
    length: float  # where the force counts most; the unit of length, which keeps r^l in range
    converges: Array  # like `LowEnergy.values`


def _outside(problem: PairProblem, tail: Tail) -> _Outside | None:
    grid, l, c = problem.survey.grid, problem.l, tail.coulomb
    r = grid.samples
    strength = np.cumsum((tail.size.max(-1) * r * grid.dx).sum(1)[::-1])[::-1]
    weak = strength < _WEAK * (2 * l.min() + 1)
    if not weak[-2]:
        return None
    first = max(int(weak.argmax()), 1)
    # The logarithm of V f² in each element, and of V f² r² for the effective range.
    powers = (2 * l + np.array([[3], [5]]))[..., None, None]
    weights = np.log(np.moveaxis(tail.size, -1, 0)) + powers * np.log(r)
    weights = (weights + 4 * np.sqrt(max(c, 0) * r)).max(-1)[..., first - 1 :]
    counts = weights > weights.max(-1, keepdims=True) + math.log(_NEGLECTED)
    ends = first - 1 + (counts * np.arange(1, counts.shape[-1] + 1)).max(-1)
    converges = (ends < len(r) - 1) & (abs(c) * grid.edges[ends] < _FARTHEST)
    if not converges[0, 0]:
        return None
    peak = first + int(weights[0, 0].argmax())
    length, last = grid.edges[peak], max(ends[converges].max(), first + 1)
    # Rounding in the inner solution acts like a strong force there, which r^l must make harmless.
    weakness = min(float(tail.size[peak - 1].max()) * length**2, 1)
    inmost = length * (1e-16 * weakness) ** (1 / (2 * l.min() + 2))
    grid = grid.part(max(first, int(np.searchsorted(grid.edges, inmost)) - 1), last)
    growth = (l.max() + 2) / grid.edges[:-1] + np.sqrt(abs(c) / grid.edges[:-1])
    pieces = np.ceil(grid.widths * growth / (PHASE / 3)).astype(int)
    return _Outside(grid.divided(pieces).edges, length, converges)


def _product(x: Array, y: Array) -> Array:
    """Of two matrices that each come with their derivative by k², along the first axis."""
    return np.array([x[0] @ y[0], x[1] @ y[0] + x[0] @ y[1]])


def _parameters(
    problem: PairProblem, tail: Tail, slope: Array, norm: Array, grid: ElementGrid, unit: float
) -> Array:
    """From the solutions that reach the `grid` as unit vectors: their slopes, and ∫ u² so far."""
    l, one = problem.l, np.eye(len(problem.l))
    u, slope = np.array([one, 0 * one]), np.array([slope * unit, -norm / unit])
    noise = ROUNDING * (_NOISIER if problem.is_local and grid.degree == DEGREE else 1)
    V, c = tail.rest(grid.samples, noise) * unit**2, tail.coulomb * unit
    free = np.stack([zero_energy_waves(int(each), c, grid.samples / unit) for each in l], axis=-1)
    (f, df), (g, dg) = (free[..., None] * one).swapaxes(1, 2)

    def integral(values: Array) -> Array:
        integrals = grid.running_integral(np.moveaxis(values, (1, 2), (-2, -1))) / unit
        return np.moveaxis(integrals, (-2, -1), (1, 2))

    start = np.s_[:, :1, :1]
    u, slope = u[:, None, None], slope[:, None, None]
    A = A0 = _product(g[start], slope) - _product(dg[start], u)
    B = B0 = _product(df[start], u) - _product(f[start], slope)
    for _ in range(_MAX_TERMS):
        before, source = B, V @ (_product(f, A) + _product(g, B))
        A, B = A0 + integral(_product(g, source)), B0 - integral(_product(f, source))
        if np.allclose(B[:, -1, -1], before[:, -1, -1], rtol=1e-15, atol=0):
            break

    # K = k^(l+1/2) N k^(l+1/2) without Coulomb.
    (A, dA), (B, dB) = A[:, -1, -1], B[:, -1, -1]
    odd = np.array([np.prod(np.arange(1.0, 2 * each + 2, 2)) for each in l])
    N = B @ (inverse := np.linalg.inv(A))
    N, dN = np.array([N, (dB - N @ dA) @ inverse]) / np.outer(odd, odd)
    if c:  # the term 2ηh(η) of the effective-range function, with h = 1/12η²
        dN -= N * [np.prod(c / 2 / np.arange(1, each + 1)) ** 2 / (3 * c) for each in l] @ N
    length, change = -N.diagonal(), dN.diagonal()
    units = np.float64(unit) ** np.array([2 * l + 1, 1 - 2 * l])
    return np.asarray(units * [length, -2 * change / length / length])


def _of_local_force(problem: PairProblem, tail: Tail, outside: _Outside) -> LowEnergy | None:
    start, unit = outside.edges[0], outside.length
    mesh = refined(problem, whole_mesh(problem, start, start), 0.0, open_end=True, relative=True)
    if mesh is None or not mesh.resolved:
        return None
    found = []
    for each in (mesh, sampled(problem, mesh.grid, CHECK_DEGREE)):
        chain, outer = each.chain(), ElementGrid(outside.edges, each.grid.degree)
        factors = chain.eliminate(np.zeros(1))
        u = chain.solve(factors, np.eye(len(problem.l)))[0]
        norm = np.einsum("ei,eiab,eiac->bc", each.grid.dx, u, u)
        found.append(_parameters(problem, tail, factors.slopes[0], norm, outer, unit))
    rough, values = found
    # Rounding in the force moves 1/a by a fixed amount. A weak Coulomb force costs digits of r.
    natural = np.float64(unit) ** (2 * problem.l + 1)
    lost = 1e-12 * (problem.l + 1) / abs(tail.coulomb * unit or 1)
    rounding = _LEAST_ERROR + np.array([1e-13 * np.abs(values[0]) / natural, lost])
    errors = _SAFETY * np.abs(values - rough) + rounding * np.abs(values)
    errors[1] += 1e-12 * unit**2 / np.abs(values[0])  # r may be near zero
    return LowEnergy(*np.where(outside.converges & np.isfinite(errors), [values, errors], np.nan))


def _of_nonlocal_force(problem: PairProblem, tail: Tail, local: _Outside) -> LowEnergy | None:
    if not (inner := interiors(problem, 0.0, local.edges[0])):
        return None
    start = inner[0].grid.edges[-1]
    edges = np.append([start, 1.1 * start], local.edges[local.edges > 1.1 * start])
    rough, values = (
        _parameters(problem, tail, x.slope, x.u.T @ x.u, ElementGrid(edges, x.grid.degree), start)
        for x in inner
    )
    ripples = np.minimum(_RIPPLES * _RIPPLES_AN_L**problem.l, _MOST_RIPPLES)
    errors = SAFETY * np.abs(values - rough) + ripples * np.abs(values)
    exists = local.converges & (errors < _NO_DIGIT * np.abs(values))
    return LowEnergy(*np.where(exists & exists[0], [values, errors], np.nan))


def low_energy(problem: PairProblem, tail: Tail) -> LowEnergy:
    """a and r of k^(2l+1) / K_ll = -1/a + r k²/2, or of its Coulomb form."""
    outside, method = None, _of_local_force if problem.is_local else _of_nonlocal_force
    with np.errstate(all="ignore"):
        if tail.has_phases and tail.beyond[0]:
            outside = _outside(problem, tail)
        elif tail.has_phases and not problem.is_local:
            outside = _Outside(np.zeros(1), 0.0, np.array(True))
        found = method(problem, tail, outside) if outside else None
    return found or LowEnergy(*np.full((2, 2, len(problem.l)), np.nan))
