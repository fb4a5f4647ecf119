"""Poles by uniform complex scaling, as a referee. It uses no harmonics, mesh or absorbing layer.

Forces are sums of Gaussians (strength, range), ħ²/m is 1, and the particles have no spin.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.radial_basis import RadialBasis

Gaussians = list[tuple[float, float]]
ANGLES = 0.36, 0.44, 0.52


class Pole(NamedTuple):
    energy: complex
    error: float


def formula(force: Gaussians, variable: str) -> str:
    return " + ".join(f"({strength!r}) * exp(-({variable} / {b!r})^2)" for strength, b in force)


def stable(spectra: list[Array]) -> list[Pole]:
    """The continuum turns with the angle, and a pole stays."""
    first, middle, last = spectra
    errors = sum(abs(middle[:, None] - other).min(1) for other in (first, last))
    still = errors < np.maximum(0.03 * abs(middle.imag), 1e-3 * abs(middle.real))
    return [
        Pole(E, 2 * error + 1e-9) for E, error in zip(middle[still], errors[still], strict=True)
    ]


def hyperradial_poles(W: Gaussians, K: int) -> list[Pole]:
    """Of W(ρ) alone, in the harmonics of one K."""
    radial = RadialBasis(110, 9.0)
    (laplacian, inverse_square, _), (rho, grid) = radial.matrices(), radial.grid(170)
    spectra = []
    for turn in np.exp(2j * np.array(ANGLES)):
        V = sum(strength * np.exp(-turn * (rho / b) ** 2) for strength, b in W)
        T = (laplacian + K * (K + 4) * inverse_square) / (2 * turn)
        spectra.append(np.linalg.eigvals(T + grid * V @ grid.T))
    return stable(spectra)


def gaussian_forms(mass: float, count: int) -> Iterator[tuple[Array, list[Array]]]:
    """exp(-xᵀAx/2) with x = (r1 - r3, r2 - r3): each A, and its images under exchange."""
    ranges = np.geomspace(0.3, 26, count)
    sets = [[[1, -1], [0.5, 0.5]]] + [[[1, 0], [-1 / (1 + mass), 1]]] * (mass != 1)
    swap, cycle = np.array([[0, 1], [1, 0]]), np.array([[-1, 1], [-1, 0]])
    turns = [np.linalg.matrix_power(cycle, n) for n in range(3 if mass == 1 else 1)]
    images = [turn @ P for turn in turns for P in (np.eye(2), swap)]
    for n, jacobi in enumerate(np.array(sets)):
        for a, b in itertools.product(ranges * 1.07**n, ranges * 1.12 / 1.05**n):
            A = jacobi.T @ np.diag([a**-2, b**-2]) @ jacobi
            yield A, [P.T @ A @ P for P in images]


def orthonormal(S: Array) -> Array:
    """Combinations of functions with these overlaps, without the nearly dependent ones."""
    scale = S.diagonal() ** -0.5
    norms, vectors = np.linalg.eigh(scale[:, None] * S * scale)
    return np.asarray(scale[:, None] * vectors[:, norms > 1e-11] / np.sqrt(norms[norms > 1e-11]))


def _spectrum(mass: float, V: Gaussians, W: Gaussians, angle: float, count: int) -> Array:
    forms, images = map(np.array, zip(*gaussian_forms(mass, count), strict=True))
    inverse_mass, turn = np.eye(2) + 1 / mass, np.exp(2j * angle)
    (a, b), (_, d) = (forms[:, None, None] + images).transpose(3, 4, 0, 1, 2)
    det = a * d - b**2

    def trace(M: Array) -> Array:
        """Of M times the inverse of A + B."""
        return np.asarray((d * M[0, 0] - b * (M[0, 1] + M[1, 0]) + a * M[1, 1]) / det)

    def gaussian(ratio: Array) -> Array:
        return np.asarray(1 / (ratio * np.sqrt(ratio)))

    H = (
        1.5
        * trace(np.einsum("mik,npkj->ijmnp", forms @ inverse_mass, images, optimize=True))
        / turn
    )
    for w in [(1, -1), (1, 0), (0, 1)]:
        spread = 2 * trace(np.outer(w, w))
        H += sum(strength * gaussian(1 + turn / size**2 * spread) for strength, size in V)
    metric = np.linalg.inv(inverse_mass)  # ρ² = xᵀ metric x
    for strength, size in W:
        c = 2 * turn / size**2
        H += strength * gaussian(1 + c * trace(metric) + c**2 * np.linalg.det(metric) / det)
    S, H = (det**-1.5).sum(2), (H * det**-1.5).sum(2)
    kept = orthonormal(S)
    return np.linalg.eigvals(kept.T @ H @ kept)


def coupled_poles(mass: float, V: Gaussians, W: Gaussians, rough: bool = False) -> list[Pole]:
    """Of two bosons of mass 1 and a third particle at L = 0, in correlated Gaussians.

    V acts in every pair, and with `mass` 1 all three are alike. The basis changes with the angle.
    """
    counts = np.array((20, 22, 21) if mass == 1 else (16, 18, 17)) - rough * (7 if mass == 1 else 5)
    return stable([_spectrum(mass, V, W, *choice) for choice in zip(ANGLES, counts, strict=True)])
