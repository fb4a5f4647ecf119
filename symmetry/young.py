"""Permutations of three particles of equal mass on a (K, L) block, and their Young operators."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threebody import brackets
from threebody.brackets.indexing import channel_arrays, grid_shape, parity_sign
from threebody.common.arrays import Array
from threebody.common.errors import InputError, whole
from threebody.common.memory import require_memory

EXCHANGE_13 = -math.pi / 3


class Multiplicities(NamedTuple):
    """How often each symmetry occurs. A mixed one is a pair (Y'', Y') and counts once."""

    symmetric: int
    mixed: int
    antisymmetric: int


class YoungOperators(NamedTuple):
    """The operators of Eqs. 14, 15 and 16. 'Even' is '' and 'odd' is ', under (12)."""

    symmetric: Array
    antisymmetric: Array
    even_from_even: Array
    odd_from_even: Array
    even_from_odd: Array
    odd_from_odd: Array


def _one_index(i: int) -> tuple[int, int, int]:
    """n_s, n_m and n_a of Eq. 21."""
    return [
        ((i + 6) // 6, i // 3, (i + 3) // 6),
        ((i + 2) // 6, (i + 2) // 3, (i - 1) // 6),
        ((i + 4) // 6, (i + 1) // 3, (i + 1) // 6),
    ][i % 3]


def multiplicities(K: int, L: int) -> Multiplicities:
    """N_s, N_m and N_a of a (K, L) block in closed form (Eq. 22)."""
    K, L = whole("K", K), whole("L", L)
    rows, width = grid_shape(K, L)
    if rows * width == 0:
        return Multiplicities(0, 0, 0)
    (s1, m1, a1), (s2, m2, a2) = _one_index(width - 1), _one_index(rows - 1)
    symmetric, antisymmetric = s1 * s2 + m1 * m2 + a1 * a2, s1 * a2 + m1 * m2 + a1 * s2
    mixed = (s1 + a1) * m2 + m1 * (s2 + a2) + m1 * m2
    # For odd K - L every harmonic holds the antisymmetric factor ξ1 × ξ2, which the paper omits.
    if (K - L) % 2:
        symmetric, antisymmetric = antisymmetric, symmetric
    return Multiplicities(symmetric, mixed, antisymmetric)


def compose(name: str, signs_12: Array, exchange_13: Array) -> Array:
    """A permutation in any representation in which (12) is diagonal."""
    match str(name).strip("()"):
        case "12":
            return np.diag(signs_12 * 1.0)
        case "13":
            return exchange_13.copy()
        case "23":
            return np.asarray(signs_12[:, None] * exchange_13 * signs_12)
        case "123":
            return np.asarray(exchange_13 * signs_12)
        case "132":
            return np.asarray(signs_12[:, None] * exchange_13)
    raise InputError(f"a permutation is '12', '13', '23', '123' or '132', not {name!r}")


def permutation(K: int, L: int, name: str) -> Array:
    """The matrix of a permutation, in the order of `brackets.channels`.

    `name` is "12", "13", "23", "123" = (13)(12), or "132" = (12)(13).
    """
    exchange = brackets.matrix(K, L, EXCHANGE_13)
    return compose(name, parity_sign(channel_arrays(int(K), int(L))[0]), exchange)


def young_operators(K: int, L: int) -> YoungOperators:
    """The six Young operators as matrices, in the order of `brackets.channels`."""
    size = brackets.dimension(K, L)
    require_memory(11 * size**2, f"six {size} × {size} Young operators", "lower K or L")
    one, p13, p23 = np.eye(size), permutation(K, L, "13"), permutation(K, L, "23")
    minus = channel_arrays(int(K), int(L))[0] % 2
    plus = 1 - minus
    return YoungOperators(
        symmetric=(one + p13 + p23) / 3 * plus,
        antisymmetric=(one - p13 - p23) / 3 * minus,
        even_from_even=(2 * one - p13 - p23) / 3 * plus,
        odd_from_even=(p23 - p13) / math.sqrt(3) * plus,
        even_from_odd=(p23 - p13) / math.sqrt(3) * minus,
        odd_from_odd=(2 * one + p13 + p23) / 3 * minus,
    )
