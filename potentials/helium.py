"""Realistic potentials between two helium atoms, in K and bohr."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from threebody.common.arrays import Array

from .force import Force
from .potential import Potential

_BOHR = 0.529177211  # in Å


def _hfd(x: Array, repulsion: tuple[float, ...], dispersion: tuple[float, ...], D: float) -> Array:
    """The Hartree-Fock-dispersion form, in units of the depth and of the minimum's radius."""
    (A, alpha, beta), (c6, c8, c10) = repulsion, dispersion
    near = np.maximum(x, 1e-2)  # the damping has long since vanished there
    damping = np.exp(-(np.maximum(D / near - 1, 0) ** 2))
    attraction = damping * (c6 / near**6 + c8 / near**8 + c10 / near**10)
    return np.asarray(A * np.exp(-alpha * x + beta * x**2) - attraction)


def _helium(
    name: str, title: str, source: str, radial: Callable[[Array], list[Array]]
) -> Potential:
    summary = f"{title} for two helium atoms, in K and bohr"
    return Potential(name, summary, source, Force(name, radial), units="kelvin")


def lm2m2() -> Potential:
    x1, x2 = 1.003535949, 1.454790369

    def radial(r: Array) -> list[Array]:
        x = r * _BOHR / 2.9695
        repulsion = 189635.353, 10.70203539, -1.90740649
        bump = 0.0026 * (1 - np.cos(2 * np.pi * (np.clip(x, x1, x2) - x1) / (x2 - x1)))
        return [10.97 * (_hfd(x, repulsion, (1.34687065, 0.41308398, 0.17060159), 1.4088) + bump)]

    return _helium("lm2m2", "LM2M2", "Aziz, Slaman, J. Chem. Phys. 94, 8047 (1991)", radial)


def hfd_b() -> Potential:
    def radial(r: Array) -> list[Array]:
        repulsion = 184431.01, 10.43329537, -2.27965105
        dispersion = 1.36745214, 0.42123807, 0.17473318
        return [10.948 * _hfd(r * _BOHR / 2.963, repulsion, dispersion, 1.4826)]

    return _helium("hfd_b", "HFD-B", "Aziz, McCourt, Wong, Mol. Phys. 61, 1487 (1987)", radial)
