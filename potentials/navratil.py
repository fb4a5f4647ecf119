"""The chiral three-nucleon force at N2LO, with Navrátil's local regulator."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.common.errors import InputError
from threebody.numerics.bessel import spherical_bessel
from threebody.numerics.elements import ElementGrid
from threebody.numerics.quadrature import panels

from .force import Force
from .pion_exchange import F_PI, G_A
from .three_nucleon import Product, ThreeNucleonForce

HBAR_C, PION, BREAKDOWN = 197.327, 138.0, 700.0
_REACH = 30.0  # fm: beyond it the radial functions are below 2e-12
# The table's elements in r for each fm⁻¹ of the cutoff and their degree, then the end of the
# integrals in cutoffs and their points in a panel. Less of any costs digits, and more costs time.
_ELEMENTS, _DEGREE, _TOP, _POINTS = 8, 18, 2.6, 32


@cached
def _tabulated(cutoff: float) -> tuple[Array, Array]:
    """The edges of elements in r, and Z, f0, f1 and f2 on their nodes."""
    mu, scale = PION / HBAR_C, cutoff / HBAR_C
    edges = np.linspace(0, _REACH, math.ceil(_ELEMENTS * scale) + 1)
    r = np.maximum(ElementGrid(edges, _DEGREE).x, 1e-30)
    q, weights = map(np.ravel, panels(np.linspace(0, _TOP * scale, len(edges) // 4 + 2), _POINTS))
    weights = weights * q**2 * np.exp(-((q / scale) ** 4)) / (2 * math.pi**2)
    j0, j1, j2 = (spherical_bessel(l, r[..., None] * q) for l in range(3))
    pion = weights * q / (q**2 + mu**2)
    return edges, np.array([j0 @ weights, j0 @ (pion * q), j1 @ pion, j2 @ (pion * q)])


def radial_function(name: str, r: Array, cutoff: float) -> Array:
    """Z, f0, f1 or f2: the regulated δ function, and derivatives of the Yukawa function."""
    edges, values = _tabulated(cutoff)
    out, inside = np.zeros(r.shape), r < _REACH
    grid = ElementGrid(edges, values[0].shape[1] - 1)
    out[inside] = grid.interpolated(values[("Z", "f0", "f1", "f2").index(name)], r[inside])
    return out


def navratil(
    c_D: float = 0.83,
    c_E: float = -0.052,
    c_1: float = -0.81,
    c_3: float = -3.2,
    c_4: float = 5.4,
    cutoff: float = 500.0,
) -> ThreeNucleonForce:
    """c_1, c_3 and c_4 are in GeV⁻¹, and the cutoff is in MeV."""
    if not 300 <= cutoff <= 2000:
        raise InputError(f"the cutoff of navratil must be from 300 to 2000 MeV, not {cutoff:g}")
    unit = HBAR_C**6 / F_PI**4
    two_pions = G_A**2 * unit / 1000
    A_1 = two_pions * c_1 * (PION / HBAR_C) ** 2
    A_3, A_4 = two_pions * c_3 / 18, -two_pions * c_4 / 36
    A_D, A_E = G_A * c_D * unit / (24 * BREAKDOWN), c_E * unit / BREAKDOWN

    def shapes(*names: str) -> Force:
        return Force("navratil", lambda r: [radial_function(name, r, cutoff) for name in names])

    X = replace(shapes("f0", "f2"), operators=lambda e: [-e.spin_spin, e.tensor])
    s_wave_pion = replace(shapes("f1"), operators=lambda e: [e.first_spin_along_r])
    return ThreeNucleonForce(
        "navratil",
        "Chiral three-nucleon force at N2LO, fitted with n3lo; goes in [[triple]]",
        "Navrátil, Few-Body Syst. 41, 117 (2007); c_D and c_E of Gazit, Quaglioni, Navrátil, "
        "Phys. Rev. Lett. 122, 029901 (2019)",
        (X, shapes("Z"), s_wave_pion),
        (
            Product(0, 0, anticommutator=A_3 / 4, commutator=A_4 / 4),
            Product(0, 1, anticommutator=A_D / 2, spin_spin=True),  # and its mirror image
            Product(1, 1, anticommutator=A_E / 4),
            Product(2, 2, anticommutator=A_1 / 4, odd=True),
        ),
    )
