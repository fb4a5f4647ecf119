"""Orthonormal Jacobi, Legendre and Laguerre functions that neither overflow nor underflow."""

from __future__ import annotations

import math

import numpy as np

from threebody.common.arrays import Array

_log_gamma = np.vectorize(math.lgamma, otypes=[float])


def _log_power(x: Array, power: Array | float) -> Array:
    """log(x^power), with 0^0 = 1."""
    return np.asarray(power * np.log(np.maximum(x, 1e-300)))


def _recurrence(x: Array, log_first: Array, diagonal: Array, off: Array) -> Array:
    """p_n(x) from x p_n = off[n+1] p_{n+1} + diagonal[n] p_n + off[n] p_{n-1}, n first.

    The first function may be far below the smallest float where later ones are of order one, so
    its logarithm is carried apart from the polynomial.
    """
    out = np.empty((len(diagonal), *log_first.shape))
    previous, current = np.zeros(log_first.shape), np.ones(log_first.shape)
    out[0] = scale = np.exp(log_first)
    for n in range(1, len(out)):
        previous, current = (
            current,
            ((x - diagonal[n - 1]) * current - off[n - 1] * previous) / off[n],
        )
        if n % 16 == 0:
            size = np.abs(current) + np.abs(previous)
            previous, current, log_first = previous / size, current / size, log_first + np.log(size)
            scale = np.exp(log_first)
        out[n] = current * scale
    return out


def hyperangular(count: int, l1: Array | int, l2: Array | int, theta: Array) -> Array:
    """f_{K l1 l2}(θ) of Eq. 8 for K = l1 + l2 + 2n, n < count. l1, l2 and θ broadcast."""
    a, b = np.add(l1, 0.5), np.add(l2, 0.5)
    log_norm = (math.log(2) + _log_gamma(a + b + 2) - _log_gamma(a + 1) - _log_gamma(b + 1)) / 2
    log_first = log_norm + _log_power(np.sin(theta), l1) + _log_power(np.cos(theta), l2)
    n = np.arange(count).reshape(-1, *log_first.ndim * [1])
    return _recurrence(np.cos(2 * theta), log_first, *_jacobi_matrix(n, a, b))


def _jacobi_matrix(n: Array, a: Array | float, b: Array | float) -> tuple[Array, Array]:
    """The diagonal and the off-diagonal elements of cos 2θ."""
    total = 2 * n + a + b
    off = 2 / total * np.sqrt(n * (n + a) * (n + b) * (n + a + b) / np.maximum(total**2 - 1, 1))
    return (b**2 - a**2) / (total * (total + 2)), off


def sine_squared(l1: Array, l2: Array, n: Array) -> tuple[Array, Array]:
    """The elements of sin²θ between the `hyperangular` function n and itself, and n - 1."""
    diagonal, off = _jacobi_matrix(n, l1 + 0.5, l2 + 0.5)
    return (1 - diagonal) / 2, -off / 2


def legendre(l_max: int, m: int, angle: Array) -> Array:
    """√(2π) Y_lm(angle, 0) for l = 0, ..., l_max and m >= 0."""
    out = np.zeros((l_max + 1, *angle.shape))
    if m <= l_max:
        l = np.arange(m, l_max + 1)
        log_norm = (math.lgamma(2 * m + 2) - (2 * m + 1) * math.log(2)) / 2 - math.lgamma(m + 1)
        off = np.sqrt((l**2 - m**2) / np.abs(4 * l**2 - 1))
        log_first = log_norm + _log_power(np.sin(angle), m)
        out[m:] = (-1) ** m * _recurrence(np.cos(angle), log_first, 0 * l, off)
    return out


def laguerre(count: int, alpha: int, x: Array, power: float | None = None) -> Array:
    """√(n!/(n+α)!) x^power exp(-x/2) L_n^α(x) for n < count; orthonormal at the default, α/2."""
    n = np.arange(count)
    log_first = (
        _log_power(x, alpha / 2 if power is None else power) - (x + math.lgamma(alpha + 1)) / 2
    )
    return _recurrence(x, log_first, 2 * n + alpha + 1, -np.sqrt(n * (n + alpha)))


def oscillator(count: int, alpha: Array | float, x: Array) -> Array:
    """The orthonormal functions x^(α+1/2) exp(-x²/2) L_n^α(x²) for n < count. α and x broadcast.

    They are the reduced radial functions of an oscillator, with α = l + 1/2 in three dimensions.
    """
    log_norm = (math.log(2) - _log_gamma(np.add(alpha, 1))) / 2
    log_first = np.asarray(log_norm + _log_power(x, np.add(alpha, 0.5)) - x**2 / 2)
    n = np.arange(count).reshape(-1, *log_first.ndim * [1])
    return _recurrence(x**2, log_first, 2 * n + alpha + 1, -np.sqrt(n * (n + alpha)))
