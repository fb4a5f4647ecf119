"""Values of the harmonics."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from threebody.brackets.indexing import channel_index
from threebody.common.arrays import Array
from threebody.common.errors import InputError, whole
from threebody.numerics.polynomials import hyperangular
from threebody.symmetry.bipolar import coordinates, in_plane, legendre_table, turn

from .batches import batches


def harmonic(
    K: int, L: int, M: int, channel: tuple[int, int], xi1: ArrayLike, xi2: ArrayLike
) -> Array:
    """The complex values of Y_{KLM}^{l1 l2}(ξ1, ξ2), Eq. 8, with `channel` = (l1, l2).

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
    for part in batches(len(out), (K + 1) * (L + 1)):
        rho, theta, opening, euler = coordinates(first[part], second[part])
        if not (np.isfinite(rho) & (rho > 0)).all():
            raise InputError("Jacobi vectors must be finite, and not both zero")
        angular = in_plane(L, l1, l2, legendre_table(l2, L, opening)) * turn(L, M, euler)
        out[part] = angular.sum(0) * hyperangular((K - l1 - l2) // 2 + 1, l1, l2, theta)[-1]
    return out.reshape(shape)
