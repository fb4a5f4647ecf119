"""Local forces as kernels, and model systems with nonlocal forces."""

import numpy as np
from scipy.special import ive, spherical_jn

from benchmarks.systems import bosons


def gaussian(depth, a):
    """The kernel of depth × exp(-(r/a)²), in closed form."""

    def kernel(kp, k, l):
        x = kp * k * a**2 / 2
        shape = np.exp(-((kp - k) ** 2) * a**2 / 4) * np.sqrt(np.pi / (2 * x)) * ive(l + 0.5, x)
        return depth * a**3 / (2 * np.sqrt(np.pi)) * shape

    return kernel


def yukawa_s_wave(strength, mu):
    """The formula for the s wave of strength × exp(-mu r)/r."""
    logarithm = f"log(1 + 4 * kp * k / ({mu}^2 + (kp - k)^2))"
    return f"{strength} / (2 * pi * kp * k) * {logarithm}"


def transformed(potential, k, l_out, l, end=14.0):
    """The kernel of a function of r on a mesh, from its definition."""
    x, weights = np.polynomial.legendre.leggauss(300)
    r = end * (x + 1) / 2
    measure = end / np.pi * weights * r**2 * potential(r)
    return spherical_jn(l_out, np.outer(k, r)) * measure @ spherical_jn(l, np.outer(r, k))


def yamaguchi(strength=-216, beta=1.45, **keys):
    return {"l": 0, "separable": [{"form": f"1 / (k^2 + {beta}^2)", "strength": strength}], **keys}


def three_alphas(**keys):
    """With the deep potential of Buck, Friedrich and Wheatley."""
    states = [{"l": 0, "count": 2}, {"l": 2}]
    pair = {
        "central": "-122.6225 * exp(-0.22 * r^2)",
        "coulomb": {"distribution": "gaussian", "radius": 1 / 0.75},
        "forbidden": [{"method": "projection", **state, **keys} for state in states],
    }
    return bosons(pair, hbar2_over_m=10.4465, charge=2)
