"""The chiral three-nucleon force at N2LO, with a local regulator, a nonlocal one, or both."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import real, whole

from .navratil import (
    HBAR_C,
    NAMES,
    chiral_factors,
    chiral_products,
    longer_reach,
    radial_function,
    require_cutoff,
)
from .pion_exchange import F_PI
from .three_nucleon import NonlocalThreeNucleonForce, ThreeNucleonForce

_HYPERRADIAL_REACH = 21.0  # fm: more costs points, and gains less than 1e-8 MeV


def _unregulated(name: str, r: Array, pion: float) -> Array:
    """As `radial_function`, without a regulator and without the δ functions of Z and f0."""
    mu = pion / HBAR_C
    factors = 0.0, -(mu**2), mu + 1 / r, mu**2 + 3 * mu / r + 3 / r**2
    return np.asarray(factors[NAMES.index(name)] * np.exp(-mu * r) / (4 * math.pi * r))


def chiral_3n(
    c_D: float = 0.0,
    c_E: float = 0.0,
    c_1: float = -0.81,
    c_3: float = -3.2,
    c_4: float = 5.4,
    local_cutoff: float = 0.0,
    nonlocal_cutoff: float = 0.0,
    nonlocal_power: float = 4,
    f_pi: float = F_PI,
    pion_mass: float = 138.039,
) -> ThreeNucleonForce | NonlocalThreeNucleonForce:
    """c_1, c_3 and c_4 are in GeV⁻¹, and f_pi, the mass and the cutoffs in MeV; 0 is no cutoff."""
    f_pi, pion_mass = real("f_pi", f_pi, 50, 200), real("pion_mass", pion_mass, 70, 400)
    power = whole("nonlocal_power", nonlocal_power, 1, 6)
    words = (
        "chiral_3n",
        "Chiral three-nucleon force at N2LO, with a local regulator, a nonlocal one, or both; "
        "goes in [[triple]]",
        "Epelbaum et al., Phys. Rev. C 66, 064001 (2002); Navrátil, Few-Body Syst. 41, 117 (2007)",
    )
    products = chiral_products(c_D, c_E, c_1, c_3, c_4, f_pi, pion_mass)
    if local_cutoff:
        require_cutoff("local_cutoff", local_cutoff, 2000)
        regulated = partial(radial_function, cutoff=local_cutoff, pion=pion_mass)
        W = ThreeNucleonForce(*words, chiral_factors("chiral_3n", regulated), products)
    else:
        factors = chiral_factors("chiral_3n", partial(_unregulated, pion=pion_mass))
        W = ThreeNucleonForce(*words, factors, products, contacts=(1.0, 0.0, 1.0, 0.0))
    if not nonlocal_cutoff:
        return W
    require_cutoff("nonlocal_cutoff", nonlocal_cutoff, 1000)
    reach = _HYPERRADIAL_REACH * longer_reach(pion_mass)
    return NonlocalThreeNucleonForce(*words, W, nonlocal_cutoff / HBAR_C, power, reach)
