"""A replacement for the paper's subroutine HHBRACKETS, with its arguments and its index order."""

from __future__ import annotations

from threebody.common.arrays import Array
from threebody.common.errors import InputError, whole

from .angle import Angle
from .floating import column
from .indexing import Channel, channel_index, grid_shape


def hhbrackets(K: int, L: int, L1: int, L2: int, CO: float, SI: float) -> Array:
    """The array BRAC of the brackets ⟨l1'l2'|L1 L2⟩ at cos φ = CO, sin φ = SI.

    Fortran's BRAC(M, N) is `BRAC[M - 1, N - 1]`; `brac_channel` and `brac_index` map (M, N) to
    (l1', l2') and back. The paper's tables of factorials are not needed.
    """
    values = column(K, L, (L1, L2), Angle(float(CO), float(SI)))
    return values.reshape(grid_shape(int(K), int(L)))[::-1].copy(order="F")


def brac_channel(K: int, L: int, M: int, N: int) -> Channel:
    """(l1', l2') of BRAC(M, N), with M and N counted from 1 (Eq. 29)."""
    K, L, M, N = whole("K", K), whole("L", L), whole("M", M, 1), whole("N", N, 1)
    rows, width = grid_shape(K, L)
    if rows < M or width < N:
        raise InputError(f"BRAC at K={K}, L={L} has M <= {rows} and N <= {width}, not ({M}, {N})")
    odd = (K - L) % 2
    return (K - L + odd) // 2 + N - M, (K + L - odd) // 2 - M - N + 2


def brac_index(K: int, L: int, l1: int, l2: int) -> tuple[int, int]:
    """(M, N) of the channel (l1, l2) in BRAC, counted from 1."""
    K, L = whole("K", K), whole("L", L)
    rows, width = grid_shape(K, L)
    i, j = divmod(channel_index(K, L, (l1, l2)), width)
    return rows - i, j + 1
