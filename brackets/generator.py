"""The generator G of the rotation that mixes the two Jacobi vectors.

The brackets are D(φ) = exp(φG) diag((-1)^l2). G is antisymmetric, has four entries a row, joins
even l1 only to odd l1, and has the eigenvalues i × (integers of the parity of K, up to K).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from threebody.common.arrays import Array

from .indexing import channel_arrays, grid_shape, parity_sign


def alpha_squared(L: int, p: Any, q: Any) -> tuple[Any, Any]:
    """Numerator and denominator of α_L(p, q)², Eq. 28."""
    return (
        (p + q - L - 1) * (p + q - L) * (p + q + L) * (p + q + L + 1),
        (4 * p * p - 1) * (4 * q * q - 1),
    )


def beta_squared(L: int, p: Any, q: Any) -> tuple[Any, Any]:
    """Numerator and denominator of β_L(p, q)², Eq. 28."""
    return (
        (q - p + L - 1) * (q - p + L) * (p - q + L + 1) * (p - q + L + 2),
        (2 * p + 1) * (2 * p + 3) * (4 * q * q - 1),
    )


class Generator(NamedTuple):
    """G on a (K, L) block, by its two lower diagonals, and the quarter turn exp(πG/2)."""

    l1: Array
    l2: Array
    width: int
    up: Array  # G[n + width, n]: (l1, l2) -> (l1 + 1, l2 + 1)
    across: Array  # G[n + 1, n]: (l1, l2) -> (l1 + 1, l2 - 1)
    mirror: Array  # the quarter turn sends channel n = (l1, l2) to mirror[n] = (l2, l1) ...
    mirror_sign: Array  # ... with this sign


def generator(K: int, L: int) -> Generator:
    """G for a block that is not empty."""
    l1, l2 = channel_arrays(K, L)
    width = grid_shape(K, L)[1]
    a, b = l1.astype(float), l2.astype(float)
    up = np.sqrt(np.divide(*alpha_squared(L, a + 1, b + 1)) * (K - a - b) * (K + a + b + 4)) / 2
    across = -np.sqrt(np.divide(*beta_squared(L, a, b)) * (K + a - b + 3) * (K - a + b + 1)) / 2
    mirror = np.arange(len(l1)) + l2 - l1
    sign = parity_sign(l1 - L + (K - l1 - l2) // 2).astype(float)
    return Generator(l1, l2, width, up[:-width], across[:-1], mirror, sign)
