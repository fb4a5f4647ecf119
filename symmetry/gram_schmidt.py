"""Orthonormal harmonics of definite permutation symmetry, by Gram-Schmidt on projected channels."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np

from threebody import brackets
from threebody.brackets import recursion
from threebody.brackets.arithmetic import Arithmetic, Exact, Precise
from threebody.brackets.indexing import channel_arrays
from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.common.errors import InputError, whole
from threebody.common.memory import require_memory

from .young import EXCHANGE_13, Multiplicities, multiplicities

# Squared norms this close to the largest count as equal, and the earlier channel wins. It is part
# of the definition of the canonical basis, at every precision: saved solutions depend on it.
TIE = 1e-9
_EXHAUSTED = 1e-10  # what rounding may leave of a projector; more means a wrong count
_GUARD_BITS = 64  # beyond the two for each K: fewer are quicker, and may take rounding for a norm


class SymmetrizedStates(NamedTuple):
    """Orthonormal states as columns. Column n of `mixed_even` (Y'') and of `mixed_odd` (Y') are
    partners that transform by Eq. 12."""

    symmetric: Array
    mixed_even: Array
    mixed_odd: Array
    antisymmetric: Array


def _orthonormalize(projector: Array, count: int, numbers: Arithmetic, noise: Any) -> Array:
    """Gram-Schmidt on the columns of an orthogonal projector, until `count` vectors are found.

    The overlaps of those columns are the projector itself, so no scalar product is needed. Each
    vector is positive in the channel it came from. With `noise` the channels are taken in order,
    skipping squared norms up to that size; without it, the largest remaining norm comes first.
    """
    tidy: Any = np.vectorize(numbers.tidy, [object]) if isinstance(numbers, Exact) else np.asarray
    vectors: Array = np.zeros((count, len(projector)), dtype=numbers.dtype)
    remaining = projector.diagonal().copy()
    for n in range(count):
        eligible = remaining >= remaining.max() * (1 - TIE) if noise is None else remaining > noise
        pivot = int(eligible.argmax())
        column = tidy(projector[pivot] - vectors[:n, pivot] @ vectors[:n])
        vectors[n] = column / numbers.sqrt(column[pivot])
        remaining -= vectors[n] ** 2
    if len(remaining) and not np.abs(remaining).max() < _EXHAUSTED:
        raise ArithmeticError("Gram-Schmidt did not exhaust the projector")
    return vectors.T


def symmetrize(
    even: Array,
    exchange: Array,
    counts: Multiplicities,
    numbers: Arithmetic | None = None,
    noise: Any = None,
) -> SymmetrizedStates:
    """Reduce a representation, given which of its states are `even` under (12), and (13)."""
    numbers = numbers or Arithmetic()

    def states(part: Array, diagonal: int, factor: int, count: int) -> Array:
        # Between states of one parity under (12), (23) equals (13) in Eqs. 14 and 15.
        block = exchange[np.ix_(part, part)]
        projector = (diagonal * np.eye(len(block), dtype=int) + factor * block) / 3
        out: Array = np.full((len(part), count), numbers.ratio(0, 1), dtype=numbers.dtype)
        out[part] = _orthonormalize(projector, count, numbers, noise)
        return out

    mixed_even = states(even, 2, -2, counts.mixed)
    # Eq. 12: (13) Y'' = -(√3/2) Y' - Y''/2, so Y' needs no orthogonalisation of its own.
    mixed_odd = 0 * mixed_even
    mixed_odd[~even] = exchange[np.ix_(~even, even)] @ mixed_even[even] * (-2 / numbers.sqrt(3))
    return SymmetrizedStates(
        states(even, 1, 2, counts.symmetric),
        mixed_even,
        mixed_odd,
        states(~even, 1, -2, counts.antisymmetric),
    )


@cached
def canonical_harmonics(K: int, L: int) -> SymmetrizedStates:
    """The canonical basis in double precision, shared and read-only."""
    even = channel_arrays(K, L)[0] % 2 == 0
    return symmetrize(even, brackets.matrix(K, L, EXCHANGE_13), multiplicities(K, L))


def symmetrized_harmonics(
    K: int,
    L: int,
    *,
    order: Literal["pivoted", "channel"] = "pivoted",
    precision: Literal["double", "quadruple", "exact"] | int = "double",
) -> SymmetrizedStates:
    """Y^s, (Y'', Y') and Y^a of a (K, L) block, expanded over `brackets.channels(K, L)`.

    Parameters
    ----------
    order
        "pivoted" takes the projected channel of the largest remaining norm first, and defines the
        canonical basis. "channel" takes them in order, so that the first channels occur only in the
        first states. That order is ill-conditioned, and always worked out with mpmath or sympy.
    precision
        "double" gives floats; "quadruple" (113 bits) or a number of bits gives mpmath numbers that
        are good to that precision; "exact" gives sympy surds, and is practical up to K of about 20.
    """
    K, L = whole("K", K), whole("L", L)
    if order not in ("pivoted", "channel"):
        raise InputError(f"order must be 'pivoted' or 'channel', not {order!r}")
    named = {"double": 53, "quadruple": 113, "exact": 0}
    if isinstance(precision, str) and precision not in named:
        raise InputError(f"precision must be one of {list(named)} or bits, not {precision!r}")
    bits = named[precision] if isinstance(precision, str) else whole("precision", precision, 2)
    quick = precision == "double" and order == "pivoted"
    size = brackets.dimension(K, L)
    require_memory((5 if quick else 150) * size**2, f"a basis of {size} harmonics", "lower K or L")
    if quick:
        return SymmetrizedStates(*(np.array(part) for part in canonical_harmonics(K, L)))

    # Guard bits pay for the recursion, and for the condition number of the channel order, which
    # grows as 2^(K/4). They leave a wide gap between the smallest true norm and rounding.
    working = bits + 2 * K + _GUARD_BITS
    numbers = Exact() if precision == "exact" else Precise(working)
    noise = 0 if precision == "exact" else numbers.ratio(1, 1 << working // 2)
    exchange = recursion.columns(
        K, L, brackets.channels(K, L), numbers.ratio(1, 2), -numbers.sqrt(3) / 2, numbers
    )
    even = channel_arrays(K, L)[0] % 2 == 0
    states = symmetrize(
        even, exchange, multiplicities(K, L), numbers, noise if order == "channel" else None
    )
    if precision == "double":
        return SymmetrizedStates(*(part.astype(float) for part in states))
    finish = numbers.tidy if precision == "exact" else Precise(bits).context.mpf
    return SymmetrizedStates(*(np.vectorize(finish, [object])(part) for part in states))
