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

from .batches import batches

TAIL = 5  # lengths beyond the classical turning point at which states are cut: more cost points
_PANEL = 24  # Gauss points of a panel, and the radians of phase that it may span
# Small tables of product states are rounded up to multiples of this size and depth, so that the
# steps of a search share them. Beyond the last size that would waste too much.
_SIZE_STEP, _DEPTH_STEP, _LARGEST_SHARED = 40, 13, 120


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
    end = min(length * (math.sqrt(4 * size + 2 * k_top + 6) + TAIL), radial.extent)
    # The Laguerre functions oscillate evenly in √ρ, and the oscillator's in ρ.
    phases = 2 * math.sqrt(radial.size * radial.scale * end), 2 * math.sqrt(size) * end / length
    first, second = (np.linspace(0, 1, math.ceil(phase / _PANEL) + 2) for phase in phases)
    rho, weights = (x.ravel() for x in panels(end * np.union1d(first**2, second), _PANEL))
    functions, K = radial.reduced(rho) * weights, np.arange(k_top % 2, k_top + 1, 2)
    parts = [
        functions @ hyperradial_oscillators(size, K[part], length, rho).transpose(1, 2, 0)
        for part in batches(len(K), size * len(rho))
    ]
    return np.concatenate(parts)


@cached
def _log_gamma(count: int) -> Array:
    """ln Γ(1 + n/2)."""
    return np.array([math.lgamma(1 + n / 2) for n in range(count)])


def _from_the_edges(l1: int, l2: int, size: int, depth: int) -> Array:
    """Orthonormal Hahn functions [x, edge, m, κ] of the weight Γ(x+a+1) Γ(m-x+b+1)/(x! (m-x)!).

    (a, b) is (l1, l2) + 1/2 for the first edge, and the reverse for the second. They are positive
    at x = 0. Their recurrence in x is stable up to the middle, and ends there.
    """
    table = _log_gamma(2 ** (2 * (size + depth + l1 + l2 + 1)).bit_length())

    def log(x: Array) -> Array:
        return np.asarray(table[np.rint(2 * x).astype(int)])

    a = np.array([l1, l2])[:, None, None] + 0.5
    b, m, k = a[::-1], np.arange(size)[:, None], np.arange(depth)
    start = log(m + b) + log(m) - log(abs(m - k)) - log(m + k + a + b + 1) + log(k + a + b)
    start += np.log(2 * k + a + b + 1) + log(k + a) - log(k + b) - log(k) - log(a)
    x = np.arange(size // 2 + 1)[:, None, None, None]
    steps = np.sqrt(np.maximum((x + 1) * (x + a + 1) * (m - x) * (m - x + b), 0))
    diagonals, level = (x + a + 1) * (m - x) + x * (m - x + b + 1), k * (k + a + b + 1)
    out = np.zeros((size // 2 + 1, 2, size, depth))
    out[0] = np.exp(start / 2) * (k <= m)
    for n in range(size // 2):
        rows = np.s_[:, 2 * n + 1 :]
        new = (diagonals[n][rows] - level) * out[n][rows]
        new -= steps[n - 1][rows] * out[n - 1][rows] if n else 0
        np.divide(new, steps[n][rows], out[n + 1][rows])
    return out


@cached
def _product_states(l1: int, l2: int, size: int, depth: int) -> Array:
    out, halves = np.zeros((size, size, depth)), _from_the_edges(l1, l2, size, depth)
    halves[:, 0, :, 1::2] *= -1
    x, m = np.nonzero(2 * np.arange(size // 2 + 1)[:, None] <= np.arange(size))
    out[m, m - x], out[m, x] = halves[x, 1, m], halves[x, 0, m]
    return out


def product_states(l1: int, l2: int, size: int, depth: int) -> Array:
    """⟨n1, n2 = m - n1 | K = l1 + l2 + 2κ, ν = m - κ⟩ as [m, n1, κ]."""
    shared = size + -size % _SIZE_STEP, depth + -depth % _DEPTH_STEP
    whole = (size, depth) if size > _LARGEST_SHARED else shared
    return _product_states(l1, l2, *whole)[:size, :size, :depth]
