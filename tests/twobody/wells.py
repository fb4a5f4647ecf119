"""Wells with exact levels, for ħ²/2μ = 1."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from tests.solving import distinguishable
from threebody.building.model import build_model
from threebody.twobody.thresholds import thresholds


def only_pair(shape, **more):
    """Three unit masses, with a force between a and b."""
    return distinguishable([1, 1, 1], [shape], **more)


def threshold(problem):
    return thresholds(build_model(problem))


def box_level(inner, outer, depth):
    """The lowest s level of V = -depth from `inner` to `outer`."""

    def mismatch(kappa):
        q = np.sqrt(depth - kappa**2)
        start = np.arctan2(q * np.tanh(kappa * inner), kappa)
        return start + q * (outer - inner) + np.arctan2(q, kappa) - np.pi

    return -(brentq(mismatch, 1e-12, np.sqrt(depth) * (1 - 1e-15), xtol=1e-20, rtol=1e-15) ** 2)


def hfd_b(r):
    """The helium potential of Aziz, McCourt and Wong (1987) in K and Å, over ħ²/m = 12.12."""
    x = np.maximum(r, 1e-3) / 2.963
    damping = np.exp(-(np.maximum(1.4826 / x - 1, 0) ** 2))
    dispersion = 1.36745214 / x**6 + 0.42123807 / x**8 + 0.17473318 / x**10
    wall = 1.8443101e5 * np.exp(-10.43329537 * x - 2.27965105 * x**2)
    return 10.948 / 12.12 * (wall - damping * dispersion)


def shoot(V, energy, start, end):
    """u and u′ of an s wave that vanishes at `start`, by Runge-Kutta steps."""

    def slope(r, y):
        return y[1], (V(r) - energy) * y[0]

    return solve_ivp(slope, (start, end), [0, 1], "DOP853", rtol=1e-12, atol=1e-20).y[:, -1]


def shot_level(V, start):
    """The s level between -1e-3 and -1e-9, where the wave joins exp(-κr) outside the force."""

    def mismatch(kappa):
        u, slope = shoot(V, -(kappa**2), start, 2000)
        return (slope + kappa * u) * np.exp(-2000 * kappa)

    return -(brentq(mismatch, 1e-9**0.5, 1e-3**0.5, xtol=1e-14, rtol=1e-9) ** 2)
