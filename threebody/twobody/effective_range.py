"""Scattering lengths and effective ranges, from the radial equation at zero energy.

Where the force is strong, the elements solve it. Beyond, u = f A + g B with the free waves f and g,
A′ = g V u and B′ = -f V u. These integrals keep their digits in high waves and in long tails, where
matching at the force's end would lose them all.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.elements import running_integral

from .coulomb_waves import zero_energy_waves
from .mesh import CHECK_DEGREE, PHASE, chain_on, refined, sampled, whole_mesh
from .problems import PairProblem
from .survey import DEGREE, sample_points
from .tails import ROUNDING, Tail

_WEAK = 0.5  # the Born series of the outer force converges like this number's powers
_NEGLECTED = 1e-13  # the share of an integral at which it ends
_FARTHEST = 2e4  # Coulomb's strength times r; beyond it the free waves overflow


class LowEnergy(NamedTuple):
    """Arrays [0 for the scattering length or 1 for the effective range, wave]; NaN for none."""

    values: Array
    errors: Array


class Outside(NamedTuple):
    edges: Array
    length: float  # where the force counts most; the unit of length, which keeps r^l in range
    converges: Array  # like `LowEnergy.values`


def outside_of(problem: PairProblem, tail: Tail) -> Outside | None:
    r, l, c = tail.r, problem.l, tail.coulomb
    strength = np.cumsum((tail.size.max(-1) * r * tail.dr).sum(1)[::-1])[::-1]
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
    converges = (ends < len(r) - 1) & (abs(c) * tail.edges[ends] < _FARTHEST)
    if not converges[0, 0]:
        return None
    peak = first + int(weights[0, 0].argmax())
    length, last = tail.edges[peak], max(ends[converges].max(), first + 1)
    # Rounding in the inner solution acts like a strong force there, which r^l must make harmless.
    weakness = min(float(tail.size[peak - 1].max()) * length**2, 1)
    inmost = length * (1e-16 * weakness) ** (1 / (2 * l.min() + 2))
    edges = tail.edges[max(first, int(np.searchsorted(tail.edges, inmost)) - 1) : last + 1]
    growth = (l.max() + 2) / edges[:-1] + np.sqrt(abs(c) / edges[:-1])
    pieces = np.ceil(np.diff(edges) * growth / (PHASE / 3)).astype(int)
    parts = map(np.linspace, edges[:-1], edges[1:], pieces + 1)
    return Outside(np.unique(np.concatenate(list(parts))), length, converges)


def _product(x: Array, y: Array) -> Array:
    """Of two matrices that each come with their derivative by k², along the first axis."""
    return np.array([x[0] @ y[0], x[1] @ y[0] + x[0] @ y[1]])


def _integral(edges: Array, values: Array) -> Array:
    """`running_integral` of each function in an array [·, element, node, ·, ·]."""
    moved = np.moveaxis(values, (1, 2), (-2, -1))
    rows = [running_integral(edges, row) for row in moved.reshape(-1, *moved.shape[-2:])]
    return np.moveaxis(np.reshape(rows, moved.shape), (-2, -1), (1, 2))


def _of_local_force(
    problem: PairProblem, tail: Tail, inner: Array, outside: Outside, degree: int, noise: float
) -> Array:
    chain = chain_on(sampled(problem, inner, degree))
    factors = chain.eliminate(np.zeros(1))
    within = chain.solve(factors, np.eye(len(problem.l)))[0]
    norm = np.einsum("ei,eiab,eiac->bc", chain.weights, within, within)
    return parameters(problem, tail, factors.slopes[0], norm, outside, degree, noise)


def parameters(
    problem: PairProblem,
    tail: Tail,
    slope: Array,
    norm: Array,
    outside: Outside,
    degree: int,
    noise: float,
) -> Array:
    """From the solutions that reach the outside as unit vectors: their slopes, and ∫ u² so far."""
    unit, l, one = outside.length, problem.l, np.eye(len(problem.l))
    u, slope = np.array([one, 0 * one]), np.array([slope * unit, -norm / unit])
    r = sample_points(outside.edges[:-1], outside.edges[1:], degree)
    V, c = tail.rest(r, noise) * unit**2, tail.coulomb * unit
    free = np.stack([zero_energy_waves(int(each), c, r / unit) for each in l], axis=-1)
    (f, df), (g, dg) = (free[..., None] * one).swapaxes(1, 2)
    start = np.s_[:, :1, :1]
    u, slope = u[:, None, None], slope[:, None, None]
    A = A0 = _product(g[start], slope) - _product(dg[start], u)
    B = B0 = _product(df[start], u) - _product(f[start], slope)
    for _ in range(60):
        before, source = B, V @ (_product(f, A) + _product(g, B))
        A = A0 + _integral(outside.edges / unit, _product(g, source))
        B = B0 - _integral(outside.edges / unit, _product(f, source))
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


def low_energy(problem: PairProblem, tail: Tail) -> LowEnergy:
    """a and r of k^(2l+1) / K_ll = -1/a + r k²/2, or of its Coulomb form, for a local force."""
    values = np.full((2, len(problem.l)), np.nan)
    with np.errstate(all="ignore"):
        outside = outside_of(problem, tail) if tail.has_phases and tail.beyond[0] else None
        if outside is None:
            return LowEnergy(values, values)
        whole = whole_mesh(problem, outside.edges[0])
        inside = whole.part(0, int(np.searchsorted(whole.edges, outside.edges[0])))
        mesh = refined(problem, inside, 0.0, open_end=True, relative=True)
        if mesh is None or not mesh.resolved:
            return LowEnergy(values, values)
        rough = _of_local_force(problem, tail, mesh.edges, outside, DEGREE, 100 * ROUNDING)
        values = _of_local_force(problem, tail, mesh.edges, outside, CHECK_DEGREE, ROUNDING)
        # Rounding in the force moves 1/a by a fixed amount. A weak Coulomb force costs digits of r.
        natural = np.float64(outside.length) ** (2 * problem.l + 1)
        lost = 1e-12 * (problem.l + 1) / abs(tail.coulomb * outside.length or 1)
        rounding = 1e-11 + np.array([1e-13 * np.abs(values[0]) / natural, lost])
        errors = 3 * np.abs(values - rough) + rounding * np.abs(values)
        errors[1] += 1e-12 * outside.length**2 / np.abs(values[0])  # r may be near zero
    exists = outside.converges & np.isfinite(errors)
    return LowEnergy(np.where(exists, values, np.nan), np.where(exists, errors, np.nan))
