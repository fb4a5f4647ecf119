"""Bipolar harmonics [Y_l1 Y_l2]_LM, found in the plane of two vectors and turned into place."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.polynomials import legendre

from .coupling import coefficient


class Coordinates(NamedTuple):
    """The size, the shape and the orientation of triangles."""

    rho: Array
    theta: Array
    opening: Array  # the angle between ξ1 and ξ2
    euler: tuple[Array, Array, Array]  # of the frame with ξ1 along z, and ξ2 in the plane xz


def coordinates(xi1: Array, xi2: Array) -> Coordinates:
    """From Jacobi vectors [point, xyz]."""
    x, y, z = xi1.T
    alpha, beta = np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)
    x, y, z = xi2.T
    x, y = x * np.cos(alpha) + y * np.sin(alpha), y * np.cos(alpha) - x * np.sin(alpha)
    x, z = x * np.cos(beta) - z * np.sin(beta), z * np.cos(beta) + x * np.sin(beta)
    first, second = np.linalg.norm(xi1, axis=1), np.linalg.norm(xi2, axis=1)
    return Coordinates(
        np.hypot(first, second),
        np.arctan2(first, second),
        np.arctan2(np.hypot(x, y), z),
        (alpha, beta, np.arctan2(y, x)),
    )


def legendre_table(l_max: int, m_max: int, opening: Array) -> Array:
    """[m, l, point], for `in_plane`."""
    return np.array([legendre(l_max, m, opening) for m in range(m_max + 1)])


def in_plane(L: int, l1: int, l2: int, table: Array) -> Array:
    """[Y_l1 Y_l2]_LM in the triangle's frame, as [M + L, point].

    Summed over M, these are orthonormal in the cosine of the opening angle.
    """
    factor = math.sqrt((2 * l1 + 1) / (2 * L + 1))
    weights = [factor * coefficient(l1, 0, l2, M, L) * (-1) ** min(M, 0) for M in range(-L, L + 1)]
    return np.asarray(np.array(weights)[:, None] * table[np.abs(np.arange(-L, L + 1)), l2])


def small_d(L: int, beta: Array, rows: slice = slice(None)) -> Array:
    """d^L_{M M'}(β) as [M + L, M' + L, point]."""
    m = np.arange(-L, L + 1)
    raising = np.diag(np.sqrt(L * (L + 1) - m[:-1] * (m[:-1] + 1)), -1)
    vectors = np.linalg.eigh((raising - raising.T) / 2j)[1]  # of L_y, with the eigenvalues m
    products, angles = vectors.conj() * vectors[rows, None], np.outer(m, beta)
    return np.asarray(products.real @ np.cos(angles) + products.imag @ np.sin(angles))


def turn(L: int, M: int, euler: tuple[Array, Array, Array]) -> Array:
    """√((2L+1)/8π²) D^L*_{M M'} as [M' + L, point], which takes `in_plane` to the laboratory."""
    alpha, beta, gamma = euler
    (row,) = small_d(L, beta, slice(M + L, M + L + 1))
    phases = np.exp(1j * (M * alpha + np.outer(np.arange(-L, L + 1), gamma)))
    return np.asarray(math.sqrt((2 * L + 1) / (8 * math.pi**2)) * row * phases)
