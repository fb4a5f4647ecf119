"""The local chiral nucleon-nucleon potential at N2LO. Masses are in fm⁻¹ inside this file."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError

from .force import Force
from .potential import Constants, Potential

HBAR_C = 197.327
F_PI, G_A, G_ONE_PION = 92.4 / HBAR_C, 1.267, 1.29
PION, NEUTRAL_PION, CHARGED_PION = 138.03 / HBAR_C, 134.98 / HBAR_C, 139.57 / HBAR_C
C1, C3, C4 = (c * HBAR_C / 1000 for c in (-0.81, -3.40, 3.40))
SPECTRAL_CUTOFF = 1000 / HBAR_C

FITTED_R0 = 1.0, 1.2
CONTACTS = {
    "C_S": (5.43850, 2.68765),
    "C_T": (0.27672, 0.23382),
    "C_1": (-0.14084, -0.07951),
    "C_2": (0.04243, 0.07610),
    "C_3": (-0.12338, -0.16926),
    "C_4": (0.11018, 0.12359),
    "C_5": (-2.11254, -1.94280),
    "C_6": (0.15898, 0.21421),
    "C_7": (-0.26994, -0.34193),
    "C_nn": (0.04344, 0.04877),
    "C_pp": (0.062963, 0.064192),
}
_POINTS = 64  # of the Gauss rule for the spectral integrals: more add time, and no digit


def _two_pion(r: Array) -> list[Array]:
    """V_C, W_C, V_S, W_S, V_T, W_T from spectral functions, which do not cancel at small r."""
    # In q = √(μ² - 4m²) every integrand is smooth.
    m2, (nodes, weights) = PION**2, np.polynomial.legendre.leggauss(_POINTS)
    q_max = math.sqrt(SPECTRAL_CUTOFF**2 - 4 * m2)
    q = (nodes + 1) * q_max / 2
    mu = np.sqrt(q**2 + 4 * m2)
    g2, g4, unit = G_A**2, G_A**4, math.pi**2 * F_PI**4
    central = 3 * g2 / (128 * unit) * (mu**2 - 2 * m2) * (4 * C1 * m2 + C3 * (mu**2 - 2 * m2))
    isovector = (q / (1536 * math.pi * unit)) * (
        4 * m2 * (5 * g4 - 4 * g2 - 1) - mu**2 * (23 * g4 - 10 * g2 - 1) - 48 * g4 * m2**2 / q**2
    )
    spins = [g4 / (128 * math.pi * unit) * q, C4 * g2 / (384 * unit) * q**2]
    spectra = [central, isovector, *(spin * mu**n for spin in spins for n in range(3))]
    kernel = np.array(spectra) * weights * q_max / 2 * q / mu
    v_c, w_c, *moments = np.tensordot(kernel, np.exp(-np.multiply.outer(mu, r)), 1) / r
    v, w = moments[:3], moments[3:]
    v_t, w_t = (-(3 * a + 3 * b * r + c * r**2) / (2 * r**2) for a, b, c in (v, w))
    return [v_c, w_c, v[2], w[2], v_t, w_t]


def _one_pion(r: Array, k: float) -> tuple[Array, Array]:
    yukawa = G_ONE_PION**2 * k**2 * np.exp(-k * r) / (48 * math.pi * F_PI**2 * r)
    return yukawa, (1 + 3 / (k * r) + 3 / (k * r) ** 2) * yukawa


def _radial_functions(r: Array, R0: float) -> list[Array]:
    fit = FITTED_R0.index(R0)
    c_s, c_t, c1, c2, c3, c4, c5, c6, c7, c_nn, c_pp = (row[fit] for row in CONTACTS.values())
    r = np.maximum(r, 1e-30)
    delta = np.exp(-((r / R0) ** 4)) / (math.pi * math.gamma(0.75) * R0**3)
    f = -np.expm1(-((r / R0) ** 4))
    d1, d2 = ((n * r**2 / R0**4 - 16 * r**6 / R0**8) * delta for n in (20, 8))
    v_c, w_c, v_s, w_s, v_t, w_t = _two_pion(r)
    (y0, t0), (yc, tc) = _one_pion(r, NEUTRAL_PION), _one_pion(r, CHARGED_PION)
    functions = [
        (c_s + (c_pp + c_nn) / 4) * delta + c1 * d1 + f * v_c,
        (c_pp + c_nn) * delta / 12 + c2 * d1 + f * w_c,
        c_t * delta + (c3 + c6 / 3) * d1 + f * v_s,
        (c4 + c7 / 3) * d1 + f * w_s + f * (y0 + 2 * yc) / 3,
        c6 * d2 / 3 + f * v_t,
        c7 * d2 / 3 + f * w_t + f * (t0 + 2 * tc) / 3,
        2 * c5 * r**2 / R0**4 * delta,
        *7 * [0 * r],
        (c_pp + c_nn) * delta / 12,
        f * (y0 - yc) / 3,
        f * (t0 - tc) / 3,
        (c_pp - c_nn) * delta / 4,
    ]
    return [HBAR_C * u for u in functions]


def chiral_n2lo(R0: float = 1.0) -> Potential:
    if R0 not in FITTED_R0:
        raise InputError(f"chiral_n2lo was fitted for R0 = 1.0 and 1.2 only, not for {R0}")
    return Potential(
        "chiral_n2lo",
        "Local chiral potential at N2LO, R0 = 1.0 or 1.2 fm, without its three-nucleon force",
        "Gezerlis et al., Phys. Rev. C 90, 054323 (2014); constants from I. Tews's routine",
        Force("chiral_n2lo", partial(_radial_functions, R0=R0), lambda e: e.argonne_operators),
        particles="nucleons",
        fitted_with=Constants(HBAR_C, 938.27205, 939.56563),
    )
