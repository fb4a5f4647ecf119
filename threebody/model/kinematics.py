"""Jacobi vectors (Eq. 1), in inverse masses so that one particle may be a fixed centre."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from threebody.brackets.angle import Angle, inverse_masses
from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.symmetry.spin_isospin import Order

# The order of the particles, counted from zero, in the Jacobi set of each pair.
ORDERS: dict[tuple[int, ...], Order] = {(1, 2): (0, 1, 2), (1, 3): (0, 2, 1), (2, 3): (2, 1, 0)}
FIRST = ORDERS[1, 2]


def pair_order(pair: Sequence[int]) -> Order:
    """The particle order of a pair that users count from one."""
    if tuple(sorted(pair)) not in ORDERS:
        raise InputError(f"pair must be (1, 2), (1, 3) or (2, 3), not {pair!r}")
    return ORDERS[tuple(sorted(pair))]


def other_orders(order: Order) -> list[Order]:
    """Those of the two other pairs."""
    return [other for other in ORDERS.values() if other != order]


def reduced_masses(masses: Sequence[float], order: Order) -> tuple[float, float]:
    """Of the pair, and of the third particle against the pair."""
    w1, w2, w3 = (inverse_masses(masses)[i] for i in order)
    return 1 / (w1 + w2), 1 / (w3 + w1 * w2 / (w1 + w2))


def angle(masses: Sequence[float], order: Order) -> Angle:
    """From the Jacobi vectors of the first pair to those of another."""
    return Angle.from_masses(masses, [i + 1 for i in order[:2]])


def unit_sides(masses: Sequence[float], cosine: Array, theta: Array) -> dict[Order, Array]:
    """The distance of each pair at ρ = 1, as [cosine of the angle between ξ1 and ξ2, θ]."""
    sides = {}
    for order in ORDERS.values():
        turn = angle(masses, order)
        a, b = turn.cos * np.sin(theta), turn.sin * np.cos(theta)
        square = a**2 + b**2 + 2 * a * b * cosine[:, None]
        sides[order] = np.sqrt(square / reduced_masses(masses, order)[0])
    return sides


def jacobi_vectors(
    positions: ArrayLike, masses: Sequence[float] = (1, 1, 1), pair: Sequence[int] = (1, 2)
) -> tuple[Array, Array]:
    """The mass-scaled Jacobi vectors ξ1 and ξ2 (Eq. 1).

    Parameters
    ----------
    positions
        An array [..., particle, xyz].
    masses
        In units of the reference mass. One may be infinite.
    pair
        (1, 2), or (1, 3) for the particle order 1, 3, 2, or (2, 3) for the order 3, 2, 1.
    """
    array, order = np.asarray(positions, dtype=float), pair_order(pair)
    if array.shape[-2:] != (3, 3):
        raise InputError(f"positions must have the shape (..., 3, 3), not {array.shape}")
    r1, r2, r3 = (array[..., i, :] for i in order)
    w1, w2, _ = (inverse_masses(masses)[i] for i in order)
    inner, outer = reduced_masses(masses, order)
    return math.sqrt(inner) * (r2 - r1), math.sqrt(outer) * (r3 - (w2 * r1 + w1 * r2) / (w1 + w2))
