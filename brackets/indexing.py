"""The channels (l1, l2) of a (K, L) block, and their order."""

from __future__ import annotations

from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError, whole
from threebody.common.memory import require_memory

Channel = tuple[int, int]


def grid_shape(K: int, L: int) -> tuple[int, int]:
    """(i2 + 1, i1 + 1) of Eq. 2: the ranges of the slow and the fast index of channels."""
    odd = (K - L) % 2
    return ((K - L - odd) // 2 + 1, L - odd + 1) if K >= L else (0, 0)


def dimension(K: int, L: int) -> int:
    """Number of harmonics with hypermomentum K and orbital momentum L, M fixed (Eq. 2)."""
    rows, width = grid_shape(whole("K", K), whole("L", L))
    return rows * width


def channel_arrays(K: int, L: int) -> tuple[Array, Array]:
    """l1 and l2 of every channel."""
    rows, width = grid_shape(K, L)
    i, j = np.divmod(np.arange(rows * width), max(width, 1))
    return (K - L) % 2 + i + j, L + i - j


def channels(K: int, L: int) -> list[Channel]:
    """The pairs (l1, l2) of a (K, L) block, in the order of rows and columns.

    They rise in l1 + l2, and in l1 at equal l1 + l2, so those of K are the first of those of K + 2.
    """
    K, L = whole("K", K), whole("L", L)
    require_memory(20 * dimension(K, L), f"the list of channels at K={K}, L={L}", "lower K or L")
    l1, l2 = channel_arrays(K, L)
    return list(zip(l1.tolist(), l2.tolist(), strict=True))


def channel_index(K: int, L: int, channel: Channel) -> int:
    """Position of (l1, l2) in `channels`; an impossible pair gets an error that names the rule."""
    try:
        first, second = channel
    except (TypeError, ValueError):
        raise InputError(f"a channel is a pair (l1, l2), not {channel!r}") from None
    l1, l2 = whole("l1", first), whole("l2", second)
    for holds, rule in [
        ((K - l1 - l2) % 2 == 0, "l1 + l2 must have the parity of K"),
        (l1 + l2 <= K, "l1 + l2 must not exceed K"),
        (abs(l1 - l2) <= L <= l1 + l2, "the triangle rule |l1 - l2| <= L <= l1 + l2 must hold"),
    ]:
        if not holds:
            raise InputError(f"no harmonic has (l1, l2) = ({l1}, {l2}) at K={K}, L={L}: {rule}")
    odd = (K - L) % 2
    i = (l1 + l2 - L - odd) // 2
    return i * (L - odd + 1) + l1 - odd - i


def parity_sign(n: Any) -> Any:
    """(-1)^n, for an integer or an array of them."""
    return 1 - 2 * (n & 1)
