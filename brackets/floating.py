"""Brackets in double precision."""

from __future__ import annotations

import math
import warnings
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from threebody.common.arrays import Array
from threebody.common.errors import AccuracyWarning, InputError, whole
from threebody.common.memory import require_memory
from threebody.common.threads import own_threads

from . import chebyshev, recursion, small, spectral
from .angle import Angle, one_angle, radians
from .arithmetic import Arithmetic
from .generator import generator
from .indexing import Channel, channel_arrays, channel_index, channels, dimension, parity_sign

Method = Literal["generator", "recursion"]
RECURSION_K_LIMIT = 210
_WARNED, _REFUSED = 1e-12, 1e-7  # errors of the recursion: some digits are lost, or half


def matrix(
    K: int,
    L: int,
    phi: ArrayLike | Angle,
    *,
    orthogonal: bool = False,
    method: Method = "generator",
) -> Array:
    """All brackets D[l1'l2', l1 l2] = ⟨l1'l2'|l1 l2⟩ of a (K, L) block (Eq. 5).

    They expand Y^{l1 l2}(ξ1, ξ2) over Y^{l1'l2'}(ξ1', ξ2'), where
    ξ1 = ξ1' cos φ + ξ2' sin φ and ξ2 = ξ1' sin φ - ξ2' cos φ. D is symmetric and its own inverse.

    Parameters
    ----------
    K, L
        Hypermomentum and total orbital momentum.
    phi
        The angle in radians, an array of angles, or an `Angle`.
    orthogonal
        Take the rotation ξ2 = -ξ1' sin φ + ξ2' cos φ instead (Eq. 7).
    method
        "generator" is fast, and accurate at any K. "recursion" is the paper's method: it warns
        where its error passes 1e-12, and refuses beyond 1e-7 or K = 210.

    Returns
    -------
    A new array of shape `(*shape of phi, N, N)`, in the order of `channels(K, L)`.
    """
    K, L, angles = whole("K", K), whole("L", L), radians(phi)
    size, by_recursion = dimension(K, L), _is_recursion(method)
    require_memory(
        (2 * angles.size + 1) * size**2,
        f"the {size} × {size} bracket matrix at K={K}, L={L} for {angles.size} angle(s)",
        "`column` and `apply` need no matrix",
    )
    if size == 0 or angles.size == 0:
        return np.zeros((*angles.shape, size, size))
    if by_recursion:
        blocks = [_by_recursion(K, L, a, channels(K, L), orthogonal) for a in angles.flat]
        return np.reshape(blocks, (*angles.shape, size, size))
    if size <= small.MAX_SIZE:
        return small.matrices(K, L, angles, orthogonal)
    with own_threads(size >= spectral.THREADED):
        return spectral.matrices(K, L, angles, orthogonal)


def apply(
    K: int, L: int, phi: float | Angle, vectors: ArrayLike, *, orthogonal: bool = False
) -> Array:
    """`matrix(K, L, phi) @ vectors` without forming the matrix, in O(K N) operations a vector."""
    K, L, angle = whole("K", K), whole("L", L), one_angle(phi)
    array, size = np.asarray(vectors) * 1.0, dimension(K, L)
    if array.ndim not in (1, 2) or len(array) != size:
        raise InputError(
            f"K={K}, L={L} has {size} channels, so vectors must have the shape ({size},) or "
            f"({size}, n), not {array.shape}"
        )
    array = array.astype(np.result_type(array, float))
    if size == 0:
        return np.asarray(array)
    G = generator(K, L)
    return chebyshev.rotate(G, K, angle, array if orthogonal else (array.T * parity_sign(G.l2)).T)


def column(
    K: int,
    L: int,
    channel: Channel,
    phi: ArrayLike | Angle,
    *,
    orthogonal: bool = False,
    method: Method = "generator",
) -> Array:
    """The brackets ⟨l1'l2'|l1 l2⟩ of one `channel` (l1, l2), without forming the matrix.

    The result has the shape `(*shape of phi, N)`. See `matrix` for the other arguments.
    """
    K, L, angles = whole("K", K), whole("L", L), radians(phi)
    index, size = channel_index(K, L, channel), dimension(K, L)
    require_memory((16 + angles.size) * size, f"a column of {size} brackets", "lower K or L")
    if _is_recursion(method):
        wanted = [channels(K, L)[index]]
        values = [_by_recursion(K, L, a, wanted, orthogonal)[:, 0] for a in angles.flat]
    else:
        unit = np.arange(size) == index
        values = [apply(K, L, a, unit, orthogonal=orthogonal) for a in angles.flat]
    return np.reshape(values, (*angles.shape, size))


def bracket(
    K: int,
    L: int,
    row: Channel,
    channel: Channel,
    phi: ArrayLike | Angle,
    *,
    orthogonal: bool = False,
    method: Method = "generator",
) -> float | Array:
    """One bracket ⟨l1'l2'|l1 l2⟩, with `row` = (l1', l2') and `channel` = (l1, l2).

    It costs as much as a whole `column`. See `matrix` for the other arguments.
    """
    index = channel_index(whole("K", K), whole("L", L), row)
    values = column(K, L, channel, phi, orthogonal=orthogonal, method=method)[..., index]
    return values if values.ndim else float(values)


def _is_recursion(method: str) -> bool:
    if method not in ("generator", "recursion"):
        raise InputError(f"method must be 'generator' or 'recursion', not {method!r}")
    return method == "recursion"


def _by_recursion(K: int, L: int, phi: float, wanted: list[Channel], orthogonal: bool) -> Array:
    """The paper's method, with its error measured against the generator's."""
    remedy = "use method='generator', or precise_matrix"
    if K > RECURSION_K_LIMIT:
        raise InputError(
            f"the recursion in double precision is not accurate beyond K={RECURSION_K_LIMIT}; "
            f"{remedy}"
        )
    values = recursion.columns(K, L, wanted, math.cos(phi), math.sin(phi), Arithmetic())
    indices = [channel_index(K, L, channel) for channel in wanted]
    error = np.abs(values - apply(K, L, phi, np.arange(len(values))[:, None] == indices)).max()
    message = f"the recursion in double precision is off by {error:.0e} at K={K}, L={L}; {remedy}"
    if not error <= _REFUSED:
        raise InputError(message)
    if error > _WARNED:
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    return values * parity_sign(channel_arrays(K, L)[1][indices]) if orthogonal else values
