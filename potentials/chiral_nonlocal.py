"""Idaho N3LO, NNLOopt and N2LOsat. Momenta and masses are in MeV inside this file."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.polynomial.legendre import legvander

from threebody.common.arrays import Array
from threebody.numerics.quadrature import gauss_legendre

from .kernel import Element, Matrices
from .momentum_mesh import Panels
from .pion_exchange import Couplings, one_pion, two_pions
from .potential import Constants, Potential, nonlocal_nucleons, unordered

HBAR_C, PROTON, NEUTRON = 197.327, 938.272, 939.5653
# In fm⁻¹. The regulators leave nothing beyond it.
_MESH = Panels(np.array([0, 0.5, 1.2, 2.1, 3, 4.2, 6]))
_POINTS, _WAVES = 48, 24  # so many points in z for every so many j: fewer would cost digits

# By (l′, l, s, j) with l′ ≤ l: the coupling, the powers of p′ and p in GeV, and the regulator's n.
# A diagonal term with unequal powers comes with its mirror image.
_Contacts = Mapping[tuple[int, int, int, int], list[tuple[float, int, int, int]]]


@dataclass(frozen=True, eq=False)
class _Fit:
    couplings: Couplings
    np_mass: float
    pion_regulators: tuple[int, int]  # n for one pion and for two
    singlet: Mapping[int, float]  # the leading contact of ¹S₀, by tz
    contacts: _Contacts
    cutoff: float = 500.0


_N3LO = _Fit(
    Couplings(-0.81e-3, 2.8e-3, -3.2e-3, 5.4e-3, fourth_order=True),
    938.9182,
    (4, 2),
    {1: -0.145286, 0: -0.147167, -1: -0.146285},
    {
        (0, 0, 0, 0): [(2.380, 2, 0, 2), (-2.545, 4, 0, 2), (-16.0, 2, 2, 2)],
        (1, 1, 1, 0): [(1.487, 1, 1, 2), (0.245, 3, 1, 3)],
        (1, 1, 0, 1): [(0.656, 1, 1, 2), (5.25, 3, 1, 2)],
        (1, 1, 1, 1): [(-0.630, 1, 1, 2), (2.35, 3, 1, 4)],
        (0, 0, 1, 1): [(-0.118972496, 0, 0, 3), (0.760, 2, 0, 2), (7.0, 4, 0, 2), (6.55, 2, 2, 2)],
        (0, 2, 1, 1): [(0.826, 0, 2, 2), (2.25, 0, 4, 2), (6.61, 2, 2, 2)],
        (2, 2, 1, 1): [(-2.80, 2, 2, 2)],
        (2, 2, 0, 2): [(-1.770, 2, 2, 4)],
        (2, 2, 1, 2): [(-1.46, 2, 2, 2)],
        (1, 1, 1, 2): [(-0.538, 1, 1, 2), (2.295, 3, 1, 2)],
        (1, 3, 1, 2): [(-0.465, 1, 3, 4)],
        (2, 2, 1, 3): [(2.83, 2, 2, 2), (2.83, 2, 2, 3)],
    },
)
_NNLO_OPT = _Fit(
    Couplings(-0.918639528734720e-3, 0, -3.888687492763241e-3, 4.310327160829740e-3, False, 700),
    938.9184,
    (3, 3),
    {1: -0.151366037203108, 0: -0.152141088236679, -1: -0.151764745900691},
    {
        (0, 0, 0, 0): [(2.404021944134705, 2, 0, 3)],
        (1, 1, 1, 0): [(1.263390763475578, 1, 1, 3)],
        (1, 1, 0, 1): [(0.417045542055649, 1, 1, 3)],
        (1, 1, 1, 1): [(-0.782658499975205, 1, 1, 3)],
        (0, 0, 1, 1): [(-0.158434176622812, 0, 0, 3), (0.928384662662304, 2, 0, 3)],
        (0, 2, 1, 1): [(0.618141419047458, 0, 2, 3)],
        (1, 1, 1, 2): [(-0.677808511406356, 1, 1, 3)],
    },
)
_N2LO_SAT = _Fit(
    Couplings(-1.12152119963259e-3, 0, -3.92500585648682e-3, 3.76568715858592e-3, False, 700),
    938.9184,
    (3, 3),
    {1: -0.15814937937011, 0: -0.15982244957832, -1: -0.15915026828018},
    {
        (0, 0, 0, 0): [(2.53936778505038, 2, 0, 3)],
        (1, 1, 1, 0): [(1.39836559187614, 1, 1, 3)],
        (1, 1, 0, 1): [(0.55595876513335, 1, 1, 3)],
        (1, 1, 1, 1): [(-1.13609526332782, 1, 1, 3)],
        (0, 0, 1, 1): [(-0.17767436449900, 0, 0, 3), (1.00289267348351, 2, 0, 3)],
        (0, 2, 1, 1): [(0.60071604833596, 0, 2, 3)],
        (1, 1, 1, 2): [(-0.80230029533846, 1, 1, 3)],
    },
    450.0,
)

# I(name, n, power) = 2π ∫ dz z^power P_n(z) U_name(z), with the regulators.
_Integrals = Callable[[str, int, int], Array]


def _projected(e: Element, p_out: Array, p: Array, I: _Integrals) -> Array:
    """The wave of U_C + U_S σ1·σ2 + U_T σ1·q σ2·q + U_LS (-i S·q×k) + U_Q σ1·q×k σ2·q×k."""
    j, x, h = round(e.j), p_out * p, p_out**2 + p**2

    def sine_squared(n: int) -> Array:
        return np.asarray(x**2 * (I("Q", n, 0) - I("Q", n, 2)))

    if not e.s:
        tensor = h * I("T", j, 0) - 2 * x * I("T", j, 1)
        return np.asarray(I("C", j, 0) - 3 * I("S", j, 0) - tensor - sine_squared(j))
    if e.l != e.l_out:
        low, high = (p_out, p) if e.l_out < e.l else (p, p_out)
        tensor = high**2 * I("T", j - 1, 0) + low**2 * I("T", j + 1, 0) - 2 * x * I("T", j, 0)
        quadratic = x**2 / (2 * j + 1) * (I("Q", j + 1, 0) - I("Q", j - 1, 0))
        return np.asarray(-2 * math.sqrt(j * (j + 1)) / (2 * j + 1) * (tensor + quadratic))
    l = e.l
    out: Array = I("C", l, 0) + I("S", l, 0)
    if l == j:
        out += h * I("T", j, 0) + 2 * x * (I("T", j, 1) + I("LS", j, 1))
        out -= x**2 * (I("Q", j, 0) + 3 * I("Q", j, 2))
        for n in (j - 1, j + 1):
            out += x * (2 * x * I("Q", n, 1) - 2 * I("T", n, 0) - I("LS", n, 0))
        return out
    eta = (l - j) / (2 * j + 1)
    out += x * I("LS", l, 1) + sine_squared(l) + eta * (2 * x**2 * I("Q", l, 0) - h * I("T", l, 0))
    return np.asarray(out - x * I("LS", j, 0) + 2 * eta * x * (I("T", j, 0) - x * I("Q", j, 1)))


def _waves(fit: _Fit, k_out: Array, k: Array) -> Matrices:
    """V in MeV fm³, at momenta in fm⁻¹ that broadcast."""
    p_out, p = HBAR_C * k_out, HBAR_C * k
    low, high, back = unordered(p_out, p)
    masses = {1: PROTON, 0: fit.np_mass, -1: NEUTRON}

    @cache
    def regulator(n: int) -> Array:
        return np.asarray(np.exp(-((low / fit.cutoff) ** (2 * n)) - (high / fit.cutoff) ** (2 * n)))

    @cache
    def operators(tz: int, points: int) -> list[dict[str, Array]]:
        """For t = 0 and 1, as [pair of momenta, z]."""
        z = 2 * gauss_legendre(points)[0] - 1
        q2 = ((high - low) ** 2)[:, None] + np.outer(2 * low * high, 1 - z)
        U = two_pions(q2, (low**2 + high**2)[:, None] / 2, masses[tz], fit.couplings)
        one, two = (regulator(n)[:, None] for n in fit.pion_regulators)
        found: list[dict[str, Array]] = [{}, {}]
        for t in range(abs(tz), 2):
            tau = 4 * t - 3
            tensor = two * (U.V_T + tau * U.W_T)
            found[t] = {
                "C": two * (U.V_C + tau * U.W_C),
                "S": -q2 * tensor,
                "T": tensor + one * one_pion(q2, t, tz, fit.couplings.fourth_order),
                "LS": two * (U.V_LS + tau * U.W_LS),
                "Q": two * U.V_Q,
            }
        return found

    @cache
    def rule(points: int) -> tuple[Array, Array]:
        nodes, weights = gauss_legendre(points)
        return 2 * nodes - 1, 4 * math.pi * weights * legvander(2 * nodes - 1, points).T

    def integral(U: dict[str, Array], name: str, n: int, power: int) -> Array:
        z, legendre = rule(U[name].shape[1])
        return np.asarray((U[name] @ (z**power * legendre[n]))[back])

    def wave(e: Element) -> Array:
        tz, wave = round(e.tz), (min(e.l, e.l_out), max(e.l, e.l_out), round(e.s), round(e.j))
        U = operators(tz, _POINTS * (1 + round(e.j) // _WAVES))[round(e.t)]
        V = _projected(e, p_out, p, partial(integral, U))
        a, b = (p_out / 1000, p / 1000) if e.l_out <= e.l else (p / 1000, p_out / 1000)
        leading = [(fit.singlet[tz], 0, 0, 3)] * (wave == (0, 0, 0, 0))
        for coupling, first, second, n in leading + fit.contacts.get(wave, []):
            mirrored = a**second * b**first if e.l == e.l_out and first != second else 0
            V += 0.01 * coupling * (a**first * b**second + mirrored) * regulator(n)[back]
        M = masses[tz]
        relativity = M / ((M**2 + p_out**2) * (M**2 + p**2)) ** 0.25
        return np.asarray((HBAR_C / (2 * math.pi)) ** 3 * relativity * V)

    return wave


_WAVES_OF = {
    name: partial(_waves, fit)
    for name, fit in {"n3lo": _N3LO, "nnlo_opt": _NNLO_OPT, "n2losat": _N2LO_SAT}.items()
}


def _chiral(name: str, summary: str, source: str) -> Potential:
    constants = Constants(HBAR_C, PROTON, NEUTRON)
    return nonlocal_nucleons(name, summary, source, _WAVES_OF[name], _MESH, constants)


def n3lo() -> Potential:
    return _chiral(
        "n3lo",
        "Idaho N3LO: nonlocal, chiral and charge dependent, with a cutoff of 500 MeV",
        "Entem, Machleidt, Phys. Rev. C 68, 041001 (2003); constants from their routine",
    )


def nnlo_opt() -> Potential:
    return _chiral(
        "nnlo_opt",
        "NNLOopt: nonlocal, chiral and charge dependent, mostly used without a three-nucleon force",
        "Ekström et al., Phys. Rev. Lett. 110, 192502 (2013); constants from the authors' program",
    )


def n2losat() -> Potential:
    return _chiral(
        "n2losat",
        'The pair force of N2LOsat; forces = "N2LOsat" adds the three-nucleon force that it needs',
        "Ekström et al., Phys. Rev. C 91, 051301 (2015)",
    )
