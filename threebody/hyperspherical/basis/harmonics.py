"""Values of the harmonics, found in the plane of the triangle and then turned into place."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from threebody.brackets.indexing import channel_index
from threebody.common.arrays import Array
from threebody.common.errors import InputError, whole
from threebody.numerics.polynomials import hyperangular, legendre
from threebody.symmetry.coupling import coefficient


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


def turn(L: int, M: int, euler: tuple[Array, Array, Array]) -> Array:
    """√((2L+1)/8π²) D^L*_{M M'} as [M' + L, point], which takes `in_plane` to the laboratory."""
    alpha, beta, gamma = euler
    m = np.arange(-L, L + 1)
    raising = np.diag(np.sqrt(L * (L + 1) - m[:-1] * (m[:-1] + 1)), -1)
    vectors = np.linalg.eigh((raising - raising.T) / 2j)[1]  # of L_y, with the eigenvalues m
    small_d = (vectors.conj() * vectors[M + L] @ np.exp(-1j * np.outer(m, beta))).real
    norm = math.sqrt((2 * L + 1) / (8 * math.pi**2))
    return np.asarray(norm * small_d * np.exp(1j * (M * alpha + np.outer(m, gamma))))


def harmonic(
    K: int, L: int, M: int, channel: tuple[int, int], xi1: ArrayLike, xi2: ArrayLike
) -> Array:
    """The complex values of Y_{KLM}^{l1 l2}(ξ1, ξ2), Eq. `form`, with `channel` = (l1, l2).

    `xi1` and `xi2` are arrays [..., xyz] that broadcast. Only their directions and the ratio of
    their lengths matter.
    """
    K, L = whole("K", K), whole("L", L)
    channel_index(K, L, channel)
    M, (l1, l2) = whole("M", M, -L), map(int, channel)
    if M > L:
        raise InputError(f"M must be at most L={L}, not {M}")
    if np.shape(xi1)[-1:] != (3,) or np.shape(xi2)[-1:] != (3,):
        raise InputError("Jacobi vectors must have the shape (..., 3)")
    first, second = np.broadcast_arrays(np.asarray(xi1, float), np.asarray(xi2, float))
    shape, first, second = first.shape[:-1], first.reshape(-1, 3), second.reshape(-1, 3)
    out = np.empty(len(first), dtype=complex)
    step = 1 + 4_000_000 // ((K + 1) * (L + 1))  # points at a time, to bound the tables
    for start in range(0, len(out), step):
        part = slice(start, start + step)
        rho, theta, opening, euler = coordinates(first[part], second[part])
        if not (np.isfinite(rho) & (rho > 0)).all():
            raise InputError("Jacobi vectors must be finite, and not both zero")
        angular = in_plane(L, l1, l2, legendre_table(l2, L, opening)) * turn(L, M, euler)
        out[part] = angular.sum(0) * hyperangular((K - l1 - l2) // 2 + 1, l1, l2, theta)[-1]
    return out.reshape(shape)
