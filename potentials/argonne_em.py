"""The electromagnetic part of Argonne v18, with the constants that it was fitted with."""

from __future__ import annotations

import math

import numpy as np

from threebody.common.arrays import Array

from .elements import Elements
from .force import Force

HBAR_C = 197.327053
PROTON_MASS, NEUTRON_MASS, ELECTRON_MASS = 938.27231, 939.56563, 0.510999
ALPHA = 1 / 137.035989
PROTON_MOMENT, NEUTRON_MOMENT = 2.7928474, -1.9130427
FORM_FACTOR_SCALE, NEUTRON_SLOPE = 4.27, 0.0189
EULER = 0.577216  # rounded as in the original
# The original's series for the vacuum polarisation holds for κ ≪ 1, and would tend to a constant.
# It is ended about here, at 190 fm, where the true one dies away.
_LAST_KAPPA = 0.5


def _gamma_6(z: Array) -> Array:
    """1 - exp(-z) Σ_{i<6} zⁱ/i!, free of cancellation. SciPy's is slow to import."""
    small = np.minimum(z, 2.0)
    tail = np.polyval([1 / math.factorial(i) for i in range(24, 5, -1)], small) * small**6
    head = np.polyval([1 / math.factorial(i) for i in range(5, -1, -1)], z)
    return np.asarray(np.where(z < 2, tail * np.exp(-z), 1 - head * np.exp(-z)))


def radial_functions(r: Array) -> list[Array]:
    """The 14 terms: five central ones, then σ1·σ2, S12 and L·S, each for pp, nn and np."""
    r = np.maximum(r, 1e-30)
    b, z = FORM_FACTOR_SCALE, FORM_FACTOR_SCALE * r
    decay, gamma_6 = np.exp(-z), _gamma_6(z)
    z3, r3 = z * z * z, r * r * r
    gamma_5 = gamma_6 + z3 * z**2 / 120 * decay
    charge = gamma_5 + (5 * z / 16 + 5 * z**2 / 16 + 7 * z3 / 48 + z3 * z / 24) * decay
    K = ALPHA * HBAR_C**3
    contact = K * b**3 * (1 + z + z**2 / 3) * decay / 16
    tensor = K * (gamma_6 + z3 * z**2 * decay / 720) / r3
    spin_orbit = K * (gamma_5 + z3 * (1 + z) * decay / 48) / r3

    coulomb = ALPHA * HBAR_C * charge / r
    kappa = ELECTRON_MASS * r / HBAR_C
    polarization = -EULER - 5 / 6 + np.abs(np.log(kappa)) + 3 * math.pi * kappa / 4
    polarization *= np.exp(-(np.minimum(kappa / _LAST_KAPPA, 10) ** 12))
    p, n = PROTON_MOMENT / PROTON_MASS, NEUTRON_MOMENT / NEUTRON_MASS
    reduced_mass = PROTON_MASS * NEUTRON_MASS / (PROTON_MASS + NEUTRON_MASS)
    return [
        coulomb,
        -contact / (4 * PROTON_MASS**2),
        -(coulomb**2) / PROTON_MASS,
        2 * ALPHA / (3 * math.pi) * coulomb * polarization,
        ALPHA * HBAR_C * NEUTRON_SLOPE * b**3 * (15 + 15 * z + 6 * z**2 + z3) * decay / 384,
        *(-moments * contact / 6 for moments in (p * p, n * n, p * n)),
        *(-moments * tensor / 4 for moments in (p * p, n * n, p * n)),
        -(4 * PROTON_MOMENT - 1) * spin_orbit / (2 * PROTON_MASS**2),
        0 * r,
        -n * spin_orbit / (2 * reduced_mass),
    ]


def _operators(e: Elements) -> list[Array]:
    pp, nn, np_ = e.tz == 1, e.tz == -1, e.tz == 0
    magnetic = [x * pair for x in (e.spin_spin, e.tensor, e.spin_orbit) for pair in (pp, nn, np_)]
    return [*4 * [e.one * pp], e.one * np_, *magnetic]


FULL = Force("electromagnetic", radial_functions, _operators)
COULOMB = Force("coulomb", lambda r: radial_functions(r)[:1], lambda e: [e.one * (e.tz == 1)])
