"""Brackets as exact surds and to any number of digits, by the paper's method."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError, whole
from threebody.common.memory import require_memory

from . import recursion
from .angle import Angle, one_angle
from .arithmetic import Exact, Precise
from .indexing import Channel, channel_index, channels, dimension, parity_sign

_FINER = 64  # bits by which the second run is finer: it is good once the first is within half of it
_GUARD = 8  # spare bits or digits, so that rounding leaves the last one asked for alone
_ZERO = 333  # bits below the last digit, 10⁻¹⁰⁰, at which a bracket is zero; each costs one of work


def exact_matrix(
    K: int,
    L: int,
    phi: Any,
    *,
    orthogonal: bool = False,
    columns: Sequence[Channel] | None = None,
) -> Any:
    """The brackets of `matrix` as a sympy matrix. Practical up to K of about 20.

    Parameters
    ----------
    phi
        A sympy expression such as `-pi / 3` or `Symbol("phi")`, or an `Angle` of sympy numbers.
    columns
        The channels (l1, l2) whose columns are wanted; all, if left out.
    """
    import sympy

    K, L = whole("K", K), whole("L", L)
    wanted = _wanted(K, L, columns, doubles_each=100)
    given = (phi.cos, phi.sin) if isinstance(phi, Angle) else (phi,)
    if not all(isinstance(x, sympy.Expr | int | Fraction) for x in given) or any(
        sympy.sympify(x).has(sympy.Float) for x in given
    ):
        raise InputError(
            f"exact brackets need an exact angle, such as -sympy.pi / 3, not {phi!r}; "
            "Angle.from_masses gives one with exact=True"
        )
    cos, sin = map(sympy.sympify, given) if len(given) == 2 else (sympy.cos(phi), sympy.sin(phi))
    values = recursion.columns(K, L, wanted, cos, sin, Exact()) * _signs(wanted, orthogonal)
    return sympy.Matrix(*values.shape, list(values.flat))


def precise_matrix(
    K: int,
    L: int,
    phi: Any,
    *,
    digits: int = 34,
    orthogonal: bool = False,
    columns: Sequence[Channel] | None = None,
) -> Any:
    """The brackets of `matrix` as an mpmath matrix, each to `digits` significant digits.

    The working precision is raised until two runs agree. A bracket below 10^-(digits + 100) is
    given as zero. The matrix and its entries carry their precision with them, whatever `mp.dps` is.

    Parameters
    ----------
    phi
        A sympy number such as `-pi / 3`, an mpmath number, a `Fraction`, or an `Angle`. A float
        stands for its exact binary value, which is not π/3 beyond the 16th digit.
    columns
        The channels (l1, l2) whose columns are wanted; all, if left out.
    """
    K, L, digits = whole("K", K), whole("L", L), whole("digits", digits, 1)
    wanted = _wanted(K, L, columns, doubles_each=60 + (digits + K) / 5)
    bits = math.ceil(digits * math.log2(10)) + _GUARD
    context = Precise(bits).context
    values = _precise_columns(K, L, phi, wanted, bits) * _signs(wanted, orthogonal)
    out = context.matrix(*values.shape)
    for index, value in np.ndenumerate(values):
        out[index] = +context.mpf(value)
    return out


def _precise_columns(K: int, L: int, phi: Any, wanted: Sequence[Channel], bits: int) -> Array:
    """Columns of mpmath numbers that are good to `bits` bits."""
    one_angle(phi)

    def run(working_bits: int) -> Array:
        numbers = Precise(working_bits)
        context = numbers.context
        if isinstance(phi, Angle):
            cos, sin = _to_mpf(phi.cos, context), _to_mpf(phi.sin, context)
        else:
            cos, sin = context.cos_sin(_to_mpf(phi, context))
        norm = context.hypot(cos, sin)
        return recursion.columns(K, L, wanted, cos / norm, sin / norm, numbers)

    working = 2 * bits + _ZERO + _GUARD + K
    two = Precise(working).context.mpf(2)
    floor, goal = two ** -(bits + _ZERO), two ** (_FINER // 2 - bits)
    while True:
        rough, fine = run(working), run(working + _FINER)
        if (np.abs(rough - fine) <= goal * np.maximum(np.abs(fine), floor)).all():
            return np.where(np.abs(fine) < floor, 0 * fine, fine)
        working *= 2


def _to_mpf(value: Any, context: Any) -> Any:
    if isinstance(value, Fraction):
        return context.mpf(value.numerator) / value.denominator
    if hasattr(value, "evalf"):
        return context.mpf(value.evalf(context.dps + _GUARD))
    if hasattr(value, "func"):  # a constant such as mpmath.pi, which has any precision
        return context.mpf(value(prec=context.prec))
    return context.mpf(value.item() if isinstance(value, np.generic | np.ndarray) else value)


def _wanted(
    K: int, L: int, columns: Sequence[Channel] | None, doubles_each: float
) -> list[Channel]:
    size = dimension(K, L)
    count = size if columns is None else len(columns)
    what = f"a matrix of {size} × {count} brackets"
    require_memory(doubles_each * size * count, what, "ask for fewer columns")
    every = channels(K, L)
    return every if columns is None else [every[channel_index(K, L, c)] for c in columns]


def _signs(wanted: Sequence[Channel], orthogonal: bool) -> Array:
    return np.array([parity_sign(l2) if orthogonal else 1 for _, l2 in wanted], dtype=object)
