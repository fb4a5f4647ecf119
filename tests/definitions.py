"""Harmonics straight from their definition, through SciPy and sympy: a referee for the package."""

import math
from functools import cache

import numpy as np
from scipy.special import eval_jacobi, gamma, lpmv
from sympy import Rational
from sympy.physics.wigner import clebsch_gordan


@cache
def cg(j1, m1, j2, m2, J):
    if abs(m1) > j1 or abs(m2) > j2 or abs(m1 + m2) > J:
        return 0.0
    return float(clebsch_gordan(*(Rational(round(2 * x), 2) for x in (j1, j2, J, m1, m2, m1 + m2))))


def spherical(l, m, vectors):
    cos = vectors[..., 2] / np.linalg.norm(vectors, axis=-1)
    norm = math.sqrt((2 * l + 1) / (4 * math.pi) * math.factorial(l - m) / math.factorial(l + m))
    return norm * lpmv(m, l, cos) * np.exp(1j * m * np.arctan2(vectors[..., 1], vectors[..., 0]))


def bipolar(l1, l2, L, M, x, y):
    return sum(
        cg(l1, m, l2, M - m, L) * spherical(l1, m, x) * spherical(l2, M - m, y)
        for m in range(-l1, l1 + 1)
        if abs(M - m) <= l2
    )


def harmonic(K, L, M, l1, l2, x, y):
    theta = np.arctan2(np.linalg.norm(x, axis=-1), np.linalg.norm(y, axis=-1))
    n = (K - l1 - l2) // 2
    square = 2 * (K + 2) * gamma(n + 1) * gamma(n + l1 + l2 + 2)
    square /= gamma(n + l1 + 1.5) * gamma(n + l2 + 1.5)
    jacobi = eval_jacobi(n, l1 + 0.5, l2 + 0.5, np.cos(2 * theta))
    f = math.sqrt(square) * np.sin(theta) ** l1 * np.cos(theta) ** l2 * jacobi
    return f * bipolar(l1, l2, L, M, x, y)
