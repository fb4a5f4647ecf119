"""Six-dimensional oscillator states, as harmonics (K, ν) and as products of two (n1, n2).

Their length is that in the mass-scaled Jacobi vectors. Radial functions are positive near zero.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.numerics.polynomials import oscillator
from threebody.numerics.quadrature import panels
from threebody.numerics.radial_basis import RadialBasis


class Oscillators(NamedTuple):
    """The states with n1 + n2 < `size`, for the pair waves with j_above < j <= j_max.

    They reach to ρ = 2 length √size, and to the wave number 2 √size / length.
    """

    size: int
    length: float
    j_above: float = -1.0
    j_max: float = math.inf

    def grown(self, reach: float, resolution: float) -> Oscillators:
        return self._replace(
            size=math.ceil(self.size * reach * resolution),
            length=self.length * math.sqrt(reach / resolution),
        )


def hyperradial_oscillators(count: int, K: Array, length: float, rho: Array) -> Array:
    """The reduced functions [ν, K, ρ]."""
    return np.asarray(oscillator(count, K[:, None] + 2.0, rho / length) / math.sqrt(length))


@cached
def overlaps(radial: RadialBasis, size: int, length: float, k_top: int) -> Array:
    """⟨n|ν K⟩ as [K // 2, n, ν], for the K of one parity."""
    end = min(length * (math.sqrt(4 * size + 2 * k_top + 6) + 5), radial.extent)
    # The Laguerre functions oscillate evenly in √ρ, and the oscillator's in ρ.
    phases = 2 * math.sqrt(radial.size * radial.scale * end), 2 * math.sqrt(size) * end / length
    first, second = (np.linspace(0, 1, math.ceil(phase / 24) + 2) for phase in phases)
    rho, weights = (x.ravel() for x in panels(end * np.union1d(first**2, second), 24))
    functions, K = radial.reduced(rho) * weights, np.arange(k_top % 2, k_top + 1, 2)
    step = max(1, 2_000_000 // (size * len(rho)))  # values of K at a time
    parts = [
        functions @ hyperradial_oscillators(size, K[n : n + step], length, rho).transpose(1, 2, 0)
        for n in range(0, len(K), step)
    ]
    return np.concatenate(parts)


def _from_the_edge(a: float, b: float, size: int, depth: int) -> Array:
    """Orthonormal Hahn functions [x, m, κ] with the weight Γ(x+a+1) Γ(m-x+b+1)/(x! (m-x)!).

    They are positive at x = 0. Their recurrence in x is stable up to the middle, and ends there.
    """
    n = np.arange(size + depth)
    log_1, log_a, log_b, log_ab = (
        np.array([math.lgamma(x + shift + 1) for x in n]) for shift in (0, a, b, a + b)
    )
    m, k = n[:size, None], n[:depth]
    log_start = (
        log_b[m] + log_1[m] - log_1[np.abs(m - k)] - log_ab[m + k] - np.log(m + k + a + b + 1)
    )
    log_start += np.log(2 * k + a + b + 1) + log_ab[k] + log_a[k] - log_b[k] - log_1[k] - log_a[0]
    out = np.zeros((size // 2 + 1, size, depth))
    out[0], before = np.exp(log_start / 2) * (k <= m), np.zeros((size, 1))
    for x in range(size // 2):
        rows = np.s_[2 * x + 1 :]
        N, step = m[rows], np.zeros((size, 1))
        step[rows] = np.sqrt((x + 1) * (x + a + 1) * (N - x) * (N - x + b))
        diagonal = (x + a + 1) * (N - x) + x * (N - x + b + 1) - k * (k + a + b + 1)
        out[x + 1, rows] = (diagonal * out[x, rows] - before[rows] * out[x - 1, rows]) / step[rows]
        before = step
    return out


@cached
def product_states(l1: int, l2: int, size: int, depth: int) -> Array:
    """⟨n1, n2 = m - n1 | K = l1 + l2 + 2κ, ν = m - κ⟩ as [m, κ, n1]."""
    out = np.zeros((size, depth, size))
    low = _from_the_edge(l1 + 0.5, l2 + 0.5, size, depth) * (-1) ** np.arange(depth)
    high = _from_the_edge(l2 + 0.5, l1 + 0.5, size, depth)
    for m in range(size):
        half = m // 2 + 1
        out[m, :, :half], out[m, :, half : m + 1] = low[:half, m].T, high[: m + 1 - half, m][::-1].T
    return out
