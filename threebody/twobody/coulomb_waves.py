"""Solutions of -u″ + (l(l+1)/r² + c/r) u = k² u, to which a pair's waves are matched."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array


class FreeWave(NamedTuple):
    """The Coulomb functions as G + iF = |H| exp(i phase), with d ln(G + iF)/dρ = p + iq."""

    phase: float  # continuous from 0 at ρ = 0
    p: float
    q: float


def turning_point(l: int, eta: float) -> float:
    return eta + math.sqrt(eta**2 + l * (l + 1))


def free_wave(l: int, eta: float, rho: float) -> FreeWave:
    """Steed's two continued fractions (DLMF 33.8), for ρ beyond the turning point.

    SciPy lacks these functions. Those of mpmath take a hundred times longer, and give no nodes.
    """
    tail = 0j  # both fractions start so deep that they are exact to rounding
    for n in range(60 + int((200 + 4 * math.sqrt(abs(eta)) ** 3) / min(rho, 20)), 0, -1):
        tail = (1j * eta - l + n - 1) * (1j * eta + l + n) / (2 * (rho - eta + 1j * n) + tail)
    outgoing = 1j * (1 - eta / rho + tail / rho)

    # Each change of sign on the way down in l is a node of F between 0 and ρ.
    last = math.sqrt(max(rho * (rho - 2 * eta), 0))
    ratio, nodes = 0.0, 0
    for n in range(l + int(last + 15 * last ** (1 / 3) + 15 * abs(eta) ** (1 / 3)) + 30, l, -1):
        ratio = (1 + (eta / n) ** 2) / ((2 * n + 1) * (1 / rho + eta / (n * (n + 1))) - ratio)
        nodes += ratio < 0
    slope = (l + 1) / rho + eta / (l + 1) - ratio
    phase = nodes * math.pi + math.atan2(outgoing.imag, slope - outgoing.real)
    return FreeWave(phase, outgoing.real, outgoing.imag)


def zero_energy_waves(l: int, c: float, r: Array) -> tuple[Array, Array]:
    """f = F/(C_l k^(l+1)) and g = G C_l k^l at k = 0, so that g f′ - g′ f = 1.

    Each is an array [derivative by k², derivative by r, *shape of r], with orders 0 and 1.
    """
    n = 2 * l + 1
    if not c:

        def power(m: int, factor: float) -> list[Array]:
            return [factor * r**m, factor * m * r ** (m - 1.0)]

        return (
            np.array([power(l + 1, 1), power(l + 3, -1 / (2 * n + 4))]),
            np.array([power(-l, 1 / n), power(2 - l, 1 / (2 * n * (n - 2)))]),
        )
    from scipy import special

    z = np.sqrt(abs(c) * r)
    norm = np.exp(math.lgamma(n + 1) - n / 2 * math.log(abs(c)))

    def term(kind: str, order: int, power: int) -> Array:
        """√r z^power Z(2z) for a Bessel function Z, and its derivative by r."""
        Z, dZ = (getattr(special, name)(order, 2 * z) for name in (kind, f"{kind}p"))
        return np.asarray(z**power / np.sqrt(r) * [r * Z, (power + 1) / 2 * Z + z * dZ])

    # The expansion in 1/η² (Abramowitz and Stegun, 14.4), in orders that do not cancel at small z.
    F, G, factor = ("iv", "kv", 2) if c > 0 else ("jv", "yv", -np.pi)
    f = term(F, n, 0), -(l * term(F, n + 2, 2) + term(F, n + 1, 3)) / (3 * c**2)
    g = term(G, n, 0), ((l + 1) * term(G, n - 2, 2) + term(G, n - 1, 3)) / (3 * c**2)
    return norm * np.array(f), factor / norm * np.array(g)
