"""The chiral three-nucleon force at N2LO, with Navrátil's local regulator."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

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
_REACH = 30.0  # fm, at the physical pion mass: beyond it the radial functions are below 2e-12
# The table's elements in r for each fm⁻¹ of the cutoff and their degree, then the end of the
# integrals in cutoffs and their points in a panel. Less of any costs digits, and more costs time.
_ELEMENTS, _DEGREE, _TOP, _POINTS = 8, 18, 2.6, 32
NAMES = "Z", "f0", "f1", "f2"


def longer_reach(pion: float) -> float:
    """How much further than the physical pion a lighter one reaches."""
    return max(PION / pion, 1.0)


@cached
def _tabulated(cutoff: float, pion: float) -> tuple[Array, Array]:
    """The edges of elements in r, and Z, f0, f1 and f2 on their nodes."""
    mu, scale, stretch = pion / HBAR_C, cutoff / HBAR_C, longer_reach(pion)
    edges = np.linspace(0, _REACH * stretch, math.ceil(_ELEMENTS * scale * stretch) + 1)
    r = np.maximum(ElementGrid(edges, _DEGREE).x, 1e-30)
    q, weights = map(np.ravel, panels(np.linspace(0, _TOP * scale, len(edges) // 4 + 2), _POINTS))
    weights = weights * q**2 * np.exp(-((q / scale) ** 4)) / (2 * math.pi**2)
    j0, j1, j2 = (spherical_bessel(l, r[..., None] * q) for l in range(3))
    yukawa = weights * q / (q**2 + mu**2)
    return edges, np.array([j0 @ weights, j0 @ (yukawa * q), j1 @ yukawa, j2 @ (yukawa * q)])


def radial_function(name: str, r: Array, cutoff: float, pion: float = PION) -> Array:
    """Z, f0, f1 or f2: the regulated δ function, and derivatives of the Yukawa function."""
    edges, values = _tabulated(cutoff, pion)
    out, inside = np.zeros(r.shape), r < edges[-1]
    grid = ElementGrid(edges, values[0].shape[1] - 1)
    out[inside] = grid.interpolated(values[NAMES.index(name)], r[inside])
    return out


def chiral_products(
    c_D: float, c_E: float, c_1: float, c_3: float, c_4: float, f_pi: float, pion: float
) -> tuple[Product, ...]:
    unit = HBAR_C**6 / f_pi**4
    two_pions = G_A**2 * unit / 1000
    A_1 = two_pions * c_1 * (pion / HBAR_C) ** 2
    A_3, A_4 = two_pions * c_3 / 18, -two_pions * c_4 / 36
    A_D, A_E = G_A * c_D * unit / (24 * BREAKDOWN), c_E * unit / BREAKDOWN
    return (
        Product(0, 0, anticommutator=A_3 / 4, commutator=A_4 / 4),
        Product(0, 1, anticommutator=A_D / 2, spin_spin=True),  # and its mirror image
        Product(1, 1, anticommutator=A_E / 4),
        Product(2, 2, anticommutator=A_1 / 4, odd=True),
    )


def chiral_factors(force: str, function: Callable[[str, Array], Array]) -> tuple[Force, ...]:
    def shapes(*names: str) -> Force:
        return Force(force, lambda r: [function(name, r) for name in names])

    X = replace(shapes("f0", "f2"), operators=lambda e: [-e.spin_spin, e.tensor])
    return X, shapes("Z"), replace(shapes("f1"), operators=lambda e: [e.first_spin_along_r])


def require_cutoff(name: str, value: float, highest: float) -> None:
    if not 300 <= value <= highest:
        raise InputError(f"{name} must be from 300 to {highest} MeV, not {value:g}")


def navratil(
    c_D: float = 0.83,
    c_E: float = -0.052,
    c_1: float = -0.81,
    c_3: float = -3.2,
    c_4: float = 5.4,
    cutoff: float = 500.0,
) -> ThreeNucleonForce:
    """c_1, c_3 and c_4 are in GeV⁻¹, and the cutoff is in MeV."""
    require_cutoff("the cutoff of navratil", cutoff, 2000)
    return ThreeNucleonForce(
        "navratil",
        "Chiral three-nucleon force at N2LO, fitted with n3lo; goes in [[triple]]",
        "Navrátil, Few-Body Syst. 41, 117 (2007); c_D and c_E of Gazit, Quaglioni, Navrátil, "
        "Phys. Rev. Lett. 122, 029901 (2019)",
        chiral_factors("navratil", partial(radial_function, cutoff=cutoff)),
        chiral_products(c_D, c_E, c_1, c_3, c_4, F_PI, PION),
    )
