"""The double-bracket flow of a symmetric matrix, which keeps its eigenvalues."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from threebody.common.arrays import Array

TOLERANCE = 2e-9  # of a step, in units of 1/√end; a tenth of it takes 1.4 times the steps


def _phi(z: Array) -> tuple[Array, Array, Array]:
    """φ_n(z) = Σ z^m/(m + n)! for n = 1, 2, 3 and z ≤ 0."""
    near, x = z > -0.05, np.minimum(z, -0.05)
    series = np.polyval([1 / math.factorial(n) for n in range(9, 2, -1)], np.maximum(z, -0.05))
    first = np.expm1(x) / x
    second = (first - 1) / x
    third = np.where(near, series, (second - 0.5) / x)
    second = np.where(near, 0.5 + z * series, second)
    return np.where(near, 1 + z * second, first), second, third


def double_bracket_flow(T: Array, v: Array, end: float) -> Array:
    """v at s = `end`, from dv/ds = [[T, v], T + v] with a diagonal T ≥ 0.

    The part -(T_i - T_j)² v_ij is too stiff for SciPy's explicit methods, and the matrix too large
    for its implicit ones. Cox and Matthews's exponential Runge-Kutta method takes it exactly.
    """
    gaps, tiny = T[:, None] - T, 1e-30 * np.abs(v).max()
    # Errors count for less among high T, which the flow has soon cut off from the low ones.
    scales = np.outer(*2 * [T * end**0.5 + 1]) / end**0.5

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

    # Steps are `end` over powers of two, so that they fit, and share their weights.
    level = max(math.ceil(math.log2(end * T.max() ** 2)), 1)
    done, N, spectrum = 0.0, rest(v), np.linalg.eigvalsh(v + np.diag(T))
    while done < 1:
        decay, half, start, stop, middle = weights(end / 2**level)
        a = (halfway := decay * v) + half * N
        N_a = rest(a)
        N_b = rest(halfway + half * N_a)
        N_c = rest(decay * a + half * (2 * N_b - N))
        new = decay * halfway + start * N + middle * (N_a + N_b) + stop * N_c
        N_new = rest(new)
        error = np.abs(stop * (N_new - N_c) / scales).max()
        if not error < TOLERANCE and level < 60:
            level += 1
            continue
        v, N, done = new, N_new, done + 2.0**-level
        if error < TOLERANCE / 20 and (done * 2**level) % 2 == 0:
            level -= 1
    # With the eigenvalues put back, the steps' errors change only which rotation it was.
    values, vectors = np.linalg.eigh(v + np.diag(T))
    return np.asarray(v + vectors * (spectrum - values) @ vectors.T)
