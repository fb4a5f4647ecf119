"""Brackets of small blocks, where one dense eigenproblem is quicker than using any symmetry."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array
from threebody.common.cache import cached

from .generator import generator
from .indexing import parity_sign

MAX_SIZE = 32  # channels: beyond it, the symmetries save more than they cost
_MANY_ANGLES = 8  # from which the Fourier coefficients repay their cost


@cached
def _modes(K: int, L: int) -> tuple[Array, Array, Array]:
    """Integers ω and vectors v with exp(φG) = Σ v exp(-iωφ) v†, and the signs (-1)^l2."""
    G = generator(K, L)
    frequencies, vectors = np.linalg.eigh(1j * (np.diag(G.up, -G.width) + np.diag(G.across, -1)))
    return np.rint(frequencies), vectors, parity_sign(G.l2)


def matrices(K: int, L: int, phi: Array, orthogonal: bool) -> Array:
    """As `spectral.matrices`."""
    frequencies, vectors, sign = _modes(K, L)
    size, right = len(sign), vectors.conj().T * (1 if orthogonal else sign)
    if phi.size < _MANY_ANGLES:
        left = vectors * np.exp(-1j * frequencies * phi[..., None, None])
        return np.array((left @ right).real)
    # Many angles: exp(iωφ) for ω = 0, ..., K in steps of 2, times the Fourier coefficients.
    first = np.exp(1j * phi.ravel())
    powers = np.empty((K // 2 + 1, phi.size), dtype=complex)
    powers[0], step = first if K % 2 else 1, first * first
    for n in range(1, len(powers)):
        np.multiply(powers[n - 1], step, powers[n])
    # A mode of negative ω is the conjugate of one of positive ω.
    omega = np.arange(K % 2, K + 1, 2)[:, None]
    weights = (frequencies == omega) * (1 + np.sign(omega))
    terms = weights @ (vectors.T[:, :, None] * right[:, None]).reshape(size, -1)
    series = np.concatenate([powers.real, powers.imag]).T @ np.concatenate([terms.real, terms.imag])
    return np.asarray(series.reshape(*phi.shape, size, size))
