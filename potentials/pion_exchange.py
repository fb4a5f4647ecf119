"""One- and two-pion exchange of the nonlocal chiral potentials, in powers of MeV.

The formulas are those of Machleidt and Entem, Phys. Rep. 503, 1 (2011), as their program has them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array

G_A, F_PI = 1.29, 92.4
NEUTRAL_PION, CHARGED_PION, PION = 134.9766, 139.5702, 138.0390
_D_12, _D_3, _D_5, _D_14_15 = 3.06e-6, -3.27e-6, 0.45e-6, -5.65e-6


class Couplings(NamedTuple):
    c1: float
    c2: float
    c3: float
    c4: float
    fourth_order: bool
    loop_cutoff: float | None = None


class TwoPions(NamedTuple):
    """Of 1, σ1·q σ2·q, -i S·(q × k) and σ1·(q × k) σ2·(q × k). W multiplies τ1·τ2."""

    V_C: Array
    W_C: Array
    V_T: Array
    W_T: Array
    V_LS: Array
    W_LS: Array
    V_Q: Array


def one_pion(q2: Array, t: float, tz: float, with_photon: bool) -> Array:
    """The factor of σ1·q σ2·q."""
    neutral, charged = (
        -(G_A**2) / (4 * F_PI**2 * (q2 + m**2)) for m in (NEUTRAL_PION, CHARGED_PION)
    )
    if tz:
        return neutral
    if with_photon:
        x = q2 / CHARGED_PION**2
        y = np.maximum(x, 1e-4)
        closed = (1 + y) / (2 * y) - (1 - y) ** 2 * np.log1p(y) / (2 * y**2)
        series = 7 / 4 - 7 * x / 6 + 17 * x**2 / 24
        charged = charged * (1 + (0.06217 / G_A) ** 2 * np.where(x < 1e-4, series, closed))
    return (2 if t else -2) * charged - neutral


def two_pions(q2: Array, P2: Array, M: float, couplings: Couplings) -> TwoPions:
    """At the momentum transfer q and P² = (p′² + p²)/2, for nucleons of mass M."""
    c1, c2, c3, c4, fourth_order, X = couplings
    m, m2, m4, m6, g2, g4 = PION, PION**2, PION**4, PION**6, G_A**2, G_A**4
    a, b = 1 / (math.pi**2 * F_PI**4), 1 / (math.pi * F_PI**4)
    w2, u2 = 4 * m2 + q2, 2 * m2 + q2
    q, w, pole = np.maximum(np.sqrt(q2), 1e-6), np.sqrt(w2), m2 / w2
    if X is None:
        L, A = w / q * np.arcsinh(q / (2 * m)), np.arctan(q / (2 * m)) / (2 * q)
    else:
        L = w / q * np.arctanh(q * math.sqrt(X**2 - 4 * m2) / (X * w))
        A = np.arctan(q * (X - 2 * m) / (q2 + 2 * X * m)) / (2 * q)
    uA, wA = u2 * A, w2 * A

    # Second order, and the third: first in the c_i, then in 1/M.
    W_C = (-a / 384 * L) * (
        4 * m2 * (5 * g4 - 4 * g2 - 1) + q2 * (23 * g4 - 10 * g2 - 1) + 48 * g4 * m2 * pole
    )
    V_T = -3 * a * g4 / 64 * L
    V_C = 3 * b * g2 / 16 * (c3 * u2 - 4 * c1 * m2) * uA
    W_T = -b * g2 * c4 / 32 * wA
    B1, B2, e = m * w2 + u2 * uA, m + wA, b / M
    V_C += 3 * e * g4 / 256 * (m**3 * pole + 3 * q2 * uA - B1)
    W_C += e * g2 / 128 * (3 * g2 * m**3 * pole - (2 * u2 - g2 * (4 * m2 + 3 * q2)) * uA + g2 * B1)
    V_T += 3 * e * g4 / 512 * (3 * uA + B2)
    W_T -= e * g2 / 256 * ((2 * w2 - g2 * (10 * m2 + 3 * q2)) * A + g2 * B2)
    V_LS, W_LS = 3 * e * g4 / 32 * uA, e * g2 * (1 - g2) / 32 * wA
    if not fourth_order:
        return TwoPions(V_C, W_C, V_T, W_T, V_LS, W_LS, 0 * q2)

    # Quadratic in the c_i.
    q4, aL = q2**2, a * L
    V_C += 3 / 16 * aL * ((c2 / 6 * w2 + c3 * u2 - 4 * c1 * m2) ** 2 + c2**2 / 45 * w2**2)
    W_T += c4**2 / 96 * w2 * aL

    # In c_i/M.
    B3, eL = w2 + g2 * (8 * m2 + 5 * q2), aL / M
    V_C -= (g2 / 32 * eL) * (
        (c2 - 6 * c3) * q4
        + 4 * (6 * c1 + c2 - 3 * c3) * m2 * q2
        + 6 * (c2 - 2 * c3) * m4
        + 24 * (2 * c1 + c3) * m4 * pole
    )
    W_C -= c4 / 192 * q2 * B3 * eL
    W_T += c4 / 192 * eL * (w2 - g2 * (16 * m2 + 7 * q2))
    V_LS += c2 * g2 / 8 * w2 * eL
    W_LS -= c4 / 48 * B3 * eL

    # In 1/M².
    e, eL = a / M**2, aL / M**2
    G0 = w2 * (q2 - 4 * P2)
    G2 = 22 * q4 + 40 * m2 * q2 + m4 * (24 - 48 * pole) - 8 * P2 * (8 * m2 + 5 * q2)
    G4 = 4 * P2 * (20 * m2 + 7 * q2 - 16 * m2 * pole) - 27 * q4 - 44 * m2 * q2
    G4 += m4 * (64 * pole**2 + 48 * pole - 24)
    V_C -= g4 / 32 * (e * m6 / 2 / w2 + eL * (m4 * (2 * pole**2 + 8 * pole - 2) - q4))
    W_C -= (16 * e * g4 * m4 * pole + eL * (G0 + g2 * G2 + g4 * G4)) / 768
    V_T += g4 / 32 * eL * (P2 + 3 / 8 * q2 + m2 * pole)
    W_T += eL / 1536 * (w2 - g2 * (32 * m2 + 14 * q2) + g4 * (28 * m2 + 17 * q2 + 16 * m2 * pole))
    V_LS += g4 / 4 * eL * (11 / 32 * q2 + m2 * pole)
    W_LS += (
        eL / 256 * (g2 * (16 * m2 + 6 * q2) - w2 + g4 / 3 * (16 * m2 * pole - 36 * m2 - 11 * q2))
    )
    V_Q = g4 / 32 * eL

    # Two loops.
    B4, f2 = 4 * m2 * (1 + 2 * g2) + q2 * (1 + 5 * g2), F_PI**2
    V_C += 3 * a * g4 / (1024 * f2) * uA * ((m2 + 2 * q2) * (2 * m + uA) + 4 * g2 * m * u2)
    V_T -= g2 * _D_14_15 / 32 * w2 * aL
    W_T += a * g4 / (2048 * f2) * wA * (wA + 2 * m * (1 + 2 * g2))
    W_C += (aL * B4 / (18432 * math.pi**2 * f2)) * (
        B4 * L - (5 + 13 * g2) / 3 * q2 - 8 * m2 * (1 + 2 * g2)
    )
    W_C += (aL / 96) * (
        2 * B4 * (_D_12 * u2 + 4 * _D_5 * m2) + _D_3 * w2 * (2 * g2 * u2 - 0.6 * (g2 - 1) * w2)
    )
    return TwoPions(V_C, W_C, V_T, W_T, V_LS, W_LS, V_Q)
