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
    tail = 0j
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

    x = 2 * np.sqrt(abs(c) * r)
    norm = np.exp(math.lgamma(n + 1) - n / 2 * math.log(abs(c)))
    if c > 0:
        f = norm * special.iv(n, x), norm * special.ivp(n, x)
        g = 2 / norm * special.kv(n, x), 2 / norm * special.kvp(n, x)
    else:
        f = norm * special.jv(n, x), norm * special.jvp(n, x)
        g = -np.pi / norm * special.yv(n, x), -np.pi / norm * special.yvp(n, x)

    def with_derivatives(Z: Array, dZ: Array, exponent: int) -> Array:
        """d/dk² of a solution y is a y + b y′, with a such that y/r^exponent stays put at 0."""
        y, slope = np.sqrt(r) * Z, (Z + x * dZ) / (2 * np.sqrt(r))
        b1, b2, Q = 2 * l * (l + 1) / (3 * c**2), -1 / (3 * c), l * (l + 1) / r**2 + c / r
        a, b = -exponent * b1 - b2 * r, b1 * r + b2 * r**2
        change = a * y + b * slope, (b * Q - b2) * y + (a + b1 + 2 * b2 * r) * slope
        return np.array([(y, slope), change])

    return with_derivatives(*f, l + 1), with_derivatives(*g, -l)
