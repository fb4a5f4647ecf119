"""exp(φG) times vectors, as a Chebyshev series in the sparse generator: no N×N array is formed."""

from __future__ import annotations

import math

import numpy as np

from threebody.common.arrays import Array

from .generator import Generator

_TAIL = 12  # terms beyond n = z, and as many times z^(1/3): fewer would leave more than rounding


def _bessel_coefficients(z: float) -> Array:
    """J_n(z) for n = 0, 1, ..., as far as they matter, from the Fourier series of exp(iz sin t)."""
    count = int(abs(z) + _TAIL * abs(z) ** (1 / 3) + _TAIL)
    t = np.arange(2 * count) * (math.pi / count)
    return np.asarray(np.fft.fft(np.exp(1j * z * np.sin(t))).real[:count] / (2 * count))


def rotate(G: Generator, K: int, phi: float, vectors: Array) -> Array:
    """exp(φG) @ vectors, for an array whose first axis runs over the channels."""
    # Whole quarter turns are signed permutations, which leaves at most π/4 to the series.
    quarters = round(phi / (math.pi / 2))
    phi -= quarters * (math.pi / 2)
    current = vectors.T
    for _ in range(quarters % 4):
        current = (current * G.mirror_sign)[..., G.mirror]
    if K == 0 or phi == 0:
        return np.array(current.T)

    w, up, across = G.width, G.up * (2 / K), G.across * (2 / K)

    def add_twice_generator(source: Array, target: Array) -> Array:
        target[..., w:] += up * source[..., :-w]
        target[..., :-w] -= up * source[..., w:]
        target[..., 1:] += across * source[..., :-1]
        target[..., :-1] -= across * source[..., 1:]
        return target

    # exp(φG) = J_0(Kφ) + 2 Σ J_n(Kφ) P_n, with the real P_n = iⁿ T_n(G / iK).
    bessel = _bessel_coefficients(K * phi)
    previous = np.array(current)
    current = add_twice_generator(previous, np.zeros_like(previous)) / 2
    total: Array = bessel[0] * previous + 2 * bessel[1] * current
    for coefficient in 2 * bessel[2:]:
        previous, current = current, add_twice_generator(current, previous)
        total += coefficient * current
    return total.T
