"""Angular-momentum algebra with Condon-Shortley phases. Half-integers are exact as floats."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError


def half_integer(name: str, value: Any, *, signed: bool = False) -> Fraction:
    """Read 0.5, "1/2" or Fraction(1, 2) alike."""
    try:
        number = float(value) if not isinstance(value, str) else _quotient(value)
    except (TypeError, ValueError, ZeroDivisionError, OverflowError):
        number = math.nan
    if isinstance(value, bool) or not (2 * number).is_integer() or (number < 0 and not signed):
        raise InputError(f'{name} must be one of 0, "1/2", 1, "3/2", ..., not {value!r}')
    return Fraction(number)


def _quotient(text: str) -> float:
    top, slash, bottom = text.replace("½", "1/2").partition("/")
    return float(top) / float(bottom) if slash else float(top)


def couplings(a: float, b: float) -> list[float]:
    """|a - b|, ..., a + b."""
    return [abs(a - b) + n for n in range(round(2 * min(a, b)) + 1)]


def projections(j: float) -> list[float]:
    """j, j - 1, ..., -j."""
    return [j - n for n in range(round(2 * j) + 1)]


def triangle(a: Any, b: Any, c: Any) -> Any:
    """Whether a and b can couple to c."""
    return (abs(a - b) <= c) & (c <= a + b) & ((a + b + c) % 1 == 0)


def phase(n: Any) -> Any:
    """(-1)^n for whole numbers held as floats."""
    return 1 - 2 * (n % 2)


def clebsch_gordan(j1: Any, m1: Any, j2: Any, m2: Any, J: Any, M: Any) -> float:
    """⟨j1 m1 j2 m2|J M⟩, summed in integers and so correctly rounded at any j."""
    momenta = [float(half_integer("j", j)) for j in (j1, j2, J)]
    a, b, c = (float(half_integer("m", m, signed=True)) for m in (m1, m2, M))
    if any((j - m) % 1 for j, m in zip(momenta, (a, b, c), strict=True)):
        raise InputError("each projection m must differ from its j by a whole number")
    return coefficient(momenta[0], a, momenta[1], b, momenta[2]) if a + b == c else 0.0


@lru_cache(maxsize=1 << 15)
def coefficient(j1: float, m1: float, j2: float, m2: float, J: float) -> float:
    """⟨j1 m1 j2 m2|J m1+m2⟩, unchecked."""
    M = m1 + m2
    if not triangle(j1, j2, J) or abs(m1) > j1 or abs(m2) > j2 or abs(M) > J:
        return 0.0
    x, y, z, p, q = map(round, (j1 + j2 - J, j1 - j2 + J, j2 - j1 + J, j1 - m1, j2 + m2))
    total: int = sum(
        (-1) ** n * math.comb(x, n) * math.comb(y, p - n) * math.comb(z, q - n)
        for n in range(max(0, p - y, q - z), min(x, p, q) + 1)
    )
    top = total**2 * math.comb(x + y, x) * math.comb(x + z, x)
    bottom = math.comb(x + y + z + 1, x) * math.comb(x + y, p) * math.comb(x + z, q)
    bottom *= math.comb(y + z, round(J - M))
    # The square may underflow where the coefficient does not, so scale it by a power of four.
    shift = max(0, (bottom.bit_length() - top.bit_length()) // 2)
    value = math.ldexp(math.sqrt((top << 2 * shift) / bottom), -shift)
    return value if total >= 0 else -value


@cache
def _factorials(count: int) -> tuple[Array, Array]:
    """n! as mantissa × 2^exponent: no overflow, and none of the rounding that logarithms bring."""
    mantissas, exponents, value = [], [], 1
    for n in range(count):
        value *= max(n, 1)
        exponents.append(value.bit_length())
        mantissas.append(value / (1 << exponents[-1]))
    return np.array(mantissas), np.array(exponents)


def six_j(*momenta: Any) -> Array:
    """The 6j symbol {a b c; d e f}, for arrays.

    Racah's sum alternates, so this is for symbols with at least one small entry, such as a spin.
    They have few terms, and are good to rounding however large the other entries are.
    """
    a, b, c, d, e, f = np.broadcast_arrays(*(np.asarray(j, dtype=float) for j in momenta))
    out = np.zeros(a.shape)
    valid = triangle(a, b, c) & triangle(a, e, f) & triangle(d, b, f) & triangle(d, e, c)
    if not valid.any():
        return out
    a, b, c, d, e, f = (j[valid] for j in (a, b, c, d, e, f))
    triads = np.array([a + b + c, a + e + f, d + b + f, d + e + c]).astype(int)
    tetrads = np.array([a + b + d + e, b + c + e + f, a + c + d + f]).astype(int)
    mantissa, exponent = _factorials(2 << int(tetrads.max() + 2).bit_length())

    def ratio(above: Array, below: Array) -> tuple[Array, Array]:
        return (
            mantissa[above].prod(0) / mantissa[below].prod(0),
            exponent[above].sum(0) - exponent[below].sum(0),
        )

    square, twos = ratio((tetrads[:, None] - triads).reshape(12, -1), triads + 1)
    front = np.sqrt(square * (1 + twos % 2))
    first, last = triads.max(0), tetrads.min(0)
    total = np.zeros(len(first))
    for step in range(int((last - first).max()) + 1):
        z = np.minimum(first + step, last)
        term, power = ratio(z[None] + 1, np.concatenate([z - triads, tetrads - z]))
        total += (first + step <= last) * phase(z) * np.ldexp(front * term, power + twos // 2)
    out[valid] = total
    return out
