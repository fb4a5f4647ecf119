"""The double-bracket flow of a symmetric matrix, which keeps its eigenvalues."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError

_STOPPED = 25.0  # T √s from which a row is left alone; more costs steps, and changes nothing below
_MOST_STEPS = 3000  # of a stage, in which s grows fourfold
_SMALL_ERROR = 1 / 20  # of the allowed one, below which a step is doubled; it then grows 16-fold
_SERIES = -0.05  # above it the recurrence for φ loses more digits than seven terms of its series


def _phi(z: Array) -> tuple[Array, Array, Array]:
    """φ_n(z) = Σ z^m/(m + n)! for n = 1, 2, 3 and z ≤ 0."""
    near, x = z > _SERIES, np.minimum(z, _SERIES)
    series = np.polyval([1 / math.factorial(n) for n in range(9, 2, -1)], np.maximum(z, _SERIES))
    first = np.expm1(x) / x
    second = (first - 1) / x
    third = np.where(near, series, (second - 0.5) / x)
    second = np.where(near, 0.5 + z * series, second)
    return np.where(near, 1 + z * second, first), second, third


def _stage(T: Array, v: Array, length: float, allowed: Array) -> Array:
    """v after this `length` of flow, with the errors `allowed` to the elements in each step.

    The part -(T_i - T_j)² v_ij is too stiff for SciPy's explicit methods, and the matrix too large
    for its implicit ones. Cox and Matthews's exponential Runge-Kutta method takes it exactly.
    """
    gaps, tiny = T[:, None] - T, 1e-30 * np.abs(v).max()

    def rest(v: Array) -> Array:
        v = v * (np.abs(v) > tiny)  # subnormal numbers are very slow
        product = (gaps * v) @ v
        return np.asarray(product + product.T)

    @lru_cache(3)
    def weights(h: float) -> tuple[Array, ...]:
        z = -h * gaps**2
        (first, second, third), half = _phi(z), h / 2 * _phi(z / 2)[0]
        ends = h * (first - 3 * second + 4 * third), h * (4 * third - second)
        return np.exp(np.maximum(z / 2, -100)), half, *ends, 2 * h * (second - 2 * third)

    # Steps are the length over powers of two, so that they fit, and share their weights.
    level, done, N = 1, 0.0, rest(v)
    for _ in range(_MOST_STEPS):
        decay, half, start, stop, middle = weights(length / 2**level)
        with np.errstate(all="ignore"):
            a = (halfway := decay * v) + half * N
            N_a = rest(a)
            N_b = rest(halfway + half * N_a)
            N_c = rest(decay * a + half * (2 * N_b - N))
            new = decay * halfway + start * N + middle * (N_a + N_b) + stop * N_c
            N_new = rest(new)
            error = np.abs(stop * (N_new - N_c) / allowed).max()
        if not error < 1:
            level += 1
            continue
        v, N, done = new, N_new, done + 2.0**-level
        if done == 1:
            return np.asarray(v)
        if error < _SMALL_ERROR and (done * 2**level) % 2 == 0:
            level -= 1
    raise InputError("srg: the flow is too stiff to follow; soften the force's core")


def double_bracket_flow(T: Array, v: Array, end: float, tolerance: float = 2e-9) -> Array:
    """v at s = `end`, from dv/ds = [[T, v], T + v] with a diagonal T ≥ 0.

    The `tolerance` of a step is in units of 1/√end. Rows whose T is far above that are soon cut off
    from the low ones. Errors count for less there, and in the end their own flow is stopped.
    """
    allowed = tolerance * np.outer(*2 * [T * end**0.5 + 1]) / end**0.5
    spectrum, v, start = np.linalg.eigvalsh(v + np.diag(T)), v.copy(), 0.0
    for n in range(max(math.ceil(math.log(end * T.max() ** 2, 4)) - 1, 0), -1, -1):
        kept = T * start**0.5 < _STOPPED
        block = np.ix_(kept, kept)
        v[block] = _stage(T[kept], v[block], end / 4**n - start, allowed[block])
        start = end / 4**n
    # With the eigenvalues put back, the steps' errors change only which rotation it was.
    values, vectors = np.linalg.eigh(v + np.diag(T))
    return np.asarray(v + vectors * (spectrum - values) @ vectors.T)
