"""The method of Efros's paper: a closed form at K = l1 + l2, then a recursion in K.

It is written once for every kind of number. The recursion loses digits as K grows, which exact
and arbitrary-precision numbers can afford and double precision cannot.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from threebody.common.arrays import Array

from .arithmetic import Arithmetic
from .generator import alpha_squared, beta_squared
from .indexing import Channel, channels, dimension, grid_shape, parity_sign


def three_j(a: int, b: int, c: int, ma: int, mb: int, numbers: Arithmetic) -> Any:
    """The 3j symbol (a b c; ma mb -ma-mb), by Racah's sum written in binomials (so in integers)."""
    mc = -ma - mb
    if not abs(a - b) <= c <= a + b or abs(ma) > a or abs(mb) > b or abs(mc) > c:
        return 0
    x, y, z = a + b - c, a - b + c, b + c - a
    total = sum(
        parity_sign(n) * math.comb(x, n) * math.comb(y, a - ma - n) * math.comb(z, b + mb - n)
        for n in range(max(0, a - ma - y, b + mb - z), min(x, a - ma, b + mb) + 1)
    )
    projections = [a + ma, a - ma, b + mb, b - mb, c + mc, c - mc]
    return (
        parity_sign(a - b - mc) * total * numbers.factorials(projections, [a + b + c + 1, x, y, z])
    )


def closed_form(
    L: int, row: Channel, column: Channel, cos: Any, sin: Any, numbers: Arithmetic
) -> Any:
    """The modified bracket [p q | l1 l2] at K = l1 + l2: Eq. 25, with the missing root."""
    (p, q), (l1, l2) = row, column
    below, above = (l1 + l2 - p - q) // 2, (l1 + l2 + p + q) // 2
    total = 0
    for m in range(abs(l1 - p - l2 + q) // 2, min(l1 + p, l2 + q) - below + 1, 2):
        twice_nu = [l1 - below + p - m, l1 - below - p + m, l2 - below - q + m, l2 - below + q - m]
        if min(twice_nu) < 0:
            continue
        nu = [n // 2 for n in twice_nu]
        total += (
            parity_sign(nu[3])
            * numbers.factorials(twice_nu, 2 * nu)
            * three_j(l1 - below, l2 - below, L, p - m, m - q, numbers)
            # The paper's tan^m is merged with the factor in front, so that cos = 0 is no pole.
            * sin ** (below + m)
            * cos ** (above - m)
        )
    # (2n + 1)!! = (2n + 1)! / (2ⁿ n!); a factorial outside the root is listed twice.
    front = numbers.factorials(
        [l1 + l2 + L + 1, l1 + l2 - L, *2 * [l1 + l2 + 1, below + p, below + q]],
        2 * [below, above + 1, 2 * (below + p) + 1, 2 * (below + q) + 1],
        twos=4 * below,
    )
    hats = numbers.sqrt((2 * l1 + 1) * (2 * l2 + 1) * (2 * p + 1) * (2 * q + 1))
    return numbers.tidy(hats * front * total)


def _scale_ratio(K: int, row: Channel, column: Channel, numbers: Arithmetic) -> Any:
    """A(K, row) / A(K, column) of Eq. 24, which turns a modified bracket into a true one."""

    def factors(l1: int, l2: int) -> tuple[list[int], list[int]]:
        odd = [K - l1 + l2 + 1, K + l1 - l2 + 1]  # their powers of two cancel in the ratio
        return [(K - l1 - l2) // 2, (K + l1 + l2) // 2 + 1, *odd], [n // 2 for n in odd]

    (row_above, row_below), (column_above, column_below) = factors(*row), factors(*column)
    return numbers.factorials(row_above + column_below, row_below + column_above)


def columns(
    K: int, L: int, wanted: Sequence[Channel], cos: Any, sin: Any, numbers: Arithmetic
) -> Array:
    """The brackets ⟨l1' l2'|l1 l2⟩ of all rows, for the `wanted` columns (l1, l2)."""
    rows, width = channels(K, L), grid_shape(K, L)[1]

    def weights(values: list[tuple[int, int]]) -> Array:
        roots = [sin * cos * numbers.sqrt(numbers.ratio(*value)) for value in values]
        return np.array(roots, dtype=numbers.dtype)

    up = weights([alpha_squared(L, p + 1, q + 1) for p, q in rows])
    across = weights([beta_squared(L, p, q) for p, q in rows])
    out: Array = np.empty((len(rows), len(wanted)), dtype=numbers.dtype)
    for index, column in enumerate(wanted):
        seeds = [
            closed_form(L, row, column, cos, sin, numbers)
            for row in rows[: dimension(sum(column), L)]
        ]
        old: Array = np.array(seeds, dtype=numbers.dtype)
        while (n := len(old)) < len(rows):
            # Eq. 27. Each step K -> K + 2 adds `width` channels at the end.
            new: Array = np.zeros(n + width, dtype=numbers.dtype)
            new[:n] += old * (cos**2 - sin**2)
            new[width:] += up[:n] * old
            new[: n - width] -= up[: n - width] * old[width:]
            if width > 1:
                new[: n - 1] += across[: n - 1] * old[1:]
                new[1:n] -= across[: n - 1] * old[:-1]
            old = np.array([numbers.tidy(value) for value in new], dtype=numbers.dtype)
        out[:, index] = [
            numbers.tidy(value * _scale_ratio(K, row, column, numbers))
            for row, value in zip(rows, old, strict=True)
        ]
    return out
