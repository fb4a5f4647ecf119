"""The CD-Bonn potential. Momenta and masses are in MeV inside this file."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from threebody.common.arrays import Array
from threebody.common.threads import pieces
from threebody.numerics.quadrature import gauss_legendre

from .kernel import Element, Matrices
from .momentum_mesh import Panels
from .potential import Constants, Potential, nonlocal_nucleons, unordered

HBAR_C, PROTON, NEUTRON = 197.327, 938.27231, 939.56563
NEUTRAL_PION, CHARGED_PION, RHO, OMEGA = 134.9764, 139.56995, 769.9, 781.94
# In fm⁻¹. The force falls only as a power, so the mesh reaches 12 GeV.
_MESH = Panels(np.array([0, 0.5, 1.2, 2.2, 3.5, 5.5, 8.5, 13, 20, 34, 60]))
_SPARE_POINTS = 40  # in z, beyond twice the degree: fewer would miss the peak of the propagator
_DEGREE_STEP = 12  # moments are computed up to this degree times a power of 2, so waves share them

# By (l, s, j): the masses of two scalar mesons, and their couplings for nn, np and pp.
_SCALARS: dict[tuple[int, int, int], tuple[tuple[float, float], ...]] = {
    (0, 0, 0): ((452, 1225), (4.26338, 17.54), (3.96451, 22.50007), (4.24591, 17.61)),
    (1, 1, 0): ((560, 1225), (7.892, 16.747), (7.866, 5.8), (7.866, 17.61)),
    (1, 1, 1): ((424, 1225), (2.326, 17.61), (2.346, 19.22), (2.303, 17.61)),
    (2, 0, 2): ((400, 1225), (2.241, 190.7), (2.236, 189.7), (2.225, 190.7)),
    (1, 1, 2): ((470, 1225), (4.18, 24.737), (4.194, 24.562), (4.166, 24.8)),
    (3, 1, 2): ((452, 793), (1.522, 56.28), (1.573, 56.21), (1.5, 56.21)),
    (3, 1, 3): ((452, 793), (1.53, 74.44), (1.53, 74.85), (1.5, 74.44)),
    (4, 0, 4): ((452, 1225), (4.284, 0), (4.27591, 0), (4.24591, 0)),
    (3, 1, 4): ((452, 1225), (3.81, 17.61), (3.8115, 17.61), (3.8, 17.61)),
    (5, 1, 4): ((452, 1225), (3.83, 17.61), (3.85, 17.61), (3.8, 17.61)),
}
# The same, for waves in which all pairs that can be there have the same couplings.
_COMMON_SCALARS: dict[tuple[int, int, int], list[tuple[float, float]]] = {
    (1, 0, 1): [(350, 0.81), (1225, 71.5)],
    (0, 1, 1): [(350, 0.51673), (793, 14.01164)],
    (2, 1, 1): [(350, 0.575)],
    (2, 1, 2): [(350, 0.53), (1225, 154.5)],
    (3, 0, 3): [(350, 0.73)],
    (2, 1, 3): [(452, 3.4)],
    (4, 1, 3): [(350, 0.29)],
    (4, 1, 4): [(350, 0.62)],
    (5, 0, 5): [(350, 0.51673)],
    (5, 1, 5): [(452, 4.24591)],
    (4, 1, 5): [(350, 0.96)],
    (6, 1, 5): [(350, 0.96)],
}
_Mesons = list[tuple[float, float, float | None]]  # the coupling, the mass and the cutoff of each


def _mesons(e: Element, M: float) -> list[_Mesons]:
    """Pseudoscalar, scalar, and vector with two vector, one tensor and two tensor couplings."""
    wave, tz = (min(e.l, e.l_out), round(e.s), round(e.j)), round(e.tz)
    scalars = _COMMON_SCALARS.get(wave, [(452, 2.3)])
    if row := _SCALARS.get(wave):
        scalars = list(zip(row[0], row[2 + tz], strict=True))
    special = wave in ((1, 1, 2), (3, 1, 2))
    cutoff, g_pi = 3000 if special else 1720, 13.6 * (M / PROTON) ** 2
    pions: _Mesons = [(g_pi if tz else -g_pi, NEUTRAL_PION, cutoff)]
    pions += [(2 * g_pi * (2 * e.t - 1), CHARGED_PION, cutoff)] * (not tz)
    g_rho = (4 * e.t - 3) * ((0.844, 0.862, 0.84)[1 + tz] if special else 0.84)
    kappa = 6.1 * M / PROTON
    return [
        pions,
        [(g, mass, 2500) for mass, g in scalars],
        [(g_rho, RHO, 1310), (20.0, OMEGA, None if wave == (1, 0, 1) else 1500)],
        [(kappa * g_rho, RHO, 1310)],
        [(kappa**2 * g_rho, RHO, 1310)],
    ]


class _Moments(NamedTuple):
    """The integrals of the propagators of one kind with these functions of z."""

    P: Array  # P_j
    zP: Array
    zzP: Array
    R: Array  # (j z P_j + P_{j-1})/(j + 1)
    zR: Array
    S: Array  # √(j/(j + 1)) (z P_j - P_{j-1})
    zS: Array

    @classmethod
    def of(cls, legendre: dict[int, Array], j: int) -> _Moments:
        def times_z(n: int, power: int) -> Array:
            if not power or n < 0:
                return legendre[n] if n >= 0 else 0 * legendre[j]
            up, down = times_z(n + 1, power - 1), times_z(n - 1, power - 1)
            return np.asarray(((n + 1) * up + n * down) / (2 * n + 1))

        P, zP, zzP = (times_z(j, power) for power in range(3))
        below, z_below, root = times_z(j - 1, 0), times_z(j - 1, 1), math.sqrt(j / (j + 1))
        R, zR = (j * zP + below) / (j + 1), (j * zzP + z_below) / (j + 1)
        return cls(P, zP, zzP, R, zR, root * (zP - below), root * (zzP - z_below))


def _helicity(i: int, x: Array, y: Array, kinds: list[_Moments]) -> Array:
    """Amplitude number i of six, at the momenta x and y in units of the nucleon mass."""
    if i == 5:
        return _helicity(4, y, x, kinds)
    (ps, s, vv, vt, tt), e_x, e_y = kinds, np.sqrt(1 + x**2), np.sqrt(1 + y**2)
    n, h, w = e_x * e_y, x * y, x**2 + y**2
    if i == 0:
        out = (n - 1) * ps.P - h * ps.zP + h * s.zP - (n + 1) * s.P + 2 * (2 * n - 1) * vv.P
        out += w * vt.P - 2 * h * vt.zP
        tensor = (3 * n + 1) * w * tt.P - (6 * n + 2 - w) * h * tt.zP - 2 * h**2 * tt.zzP
    elif i == 2:
        out = (n - 1) * ps.zP - h * ps.P + h * s.P - (n + 1) * s.zP + 4 * h * vv.P + 2 * vv.zP
        out += 6 * h * vt.P - 3 * w * vt.zP
        tensor = (4 - 3 * w) * h * tt.P + (6 * h**2 - (n + 3) * w) * tt.zP
        tensor += 2 * (n + 1) * h * tt.zzP
    elif i == 4:
        out = (e_y - e_x) * ps.S + (e_x + e_y) * s.S - 2 * e_y * vv.S
        out += (e_x * y**2 + 3 * e_y * x**2) * vt.S
        tensor = ((e_x + 3 * e_y) * x**2 + (e_x - e_y) * y**2) * tt.S - 2 * (e_x + e_y) * h * tt.zS
    else:
        if i == 3:
            ps, s, vv, vt, tt = (m._replace(P=m.R, zP=m.zR, R=m.P, zR=m.zP) for m in kinds)
        out = (1 - n) * ps.P - (n + 1) * s.P + 2 * n * vv.P - w * vt.P
        out += h * (ps.R + s.R + 2 * vv.R + 2 * vt.R)
        tensor = ((n - 1) * w + 4 * h**2) * tt.P + 2 * (n + 1) * h * tt.zP
        tensor -= (4 * n + w) * h * tt.R + 2 * h**2 * tt.zR
    return np.asarray((out + tensor / 4) / (2 * math.pi * np.sqrt(n)))


def _weights(e: Element) -> dict[int, float]:
    """Of the helicity amplitudes in a wave."""
    j = e.j
    if not e.s or e.l == j:
        return {round(e.s): 1}
    c, d, (a, b) = math.sqrt(j * (j + 1)), 2 * j + 1, (j, j + 1) if e.l < j else (j + 1, j)
    if e.l == e.l_out:
        return {2: a / d, 3: b / d, 4: (j - e.l) * c / d, 5: (j - e.l) * c / d}
    return {2: c / d, 3: -c / d, 4: (j - e.l) * b / d, 5: (e.l - j) * a / d}


def _waves(k_out: Array, k: Array) -> Matrices:
    """V in MeV fm³, at momenta in fm⁻¹ that broadcast."""
    p_out, p = HBAR_C * k_out, HBAR_C * k
    low, high, back = unordered(p_out, p)
    least, product = ((high - low) ** 2)[:, None], np.maximum(low * high, 1e-100)[:, None]

    @cache
    def moments(mass: float, cutoff: float | None, degree: int) -> Array:
        """∫ dz P_n(z) D(q²), as [n, pair of momenta]."""
        # The propagator peaks at z = 1, and is smooth in the logarithm of the pion's.
        nodes, weights = gauss_legendre(_SPARE_POINTS + 2 * degree)
        base = least + NEUTRAL_PION**2
        span = np.log1p(4 * product / base)
        rise = base * np.expm1(span * nodes)
        q2, z = least + rise, 1 - rise / (2 * product)
        D = (base + rise) * span * weights / (2 * product * (mass**2 + q2))
        for edge in (cutoff - 0.1, cutoff + 0.1) if cutoff else ():
            D *= (edge**2 - mass**2) / (edge**2 + q2)
        batches = pieces(len(z), 4 * len(nodes))
        parts = [(D[n, None] @ legvander(z[n], degree))[:, 0] for n in batches]
        return np.concatenate(parts).T.copy()

    def wave(e: Element) -> Array:
        j, M = round(e.j), {1: PROTON, 0: math.sqrt(PROTON * NEUTRON), -1: NEUTRON}[round(e.tz)]
        kinds, degree = [], _DEGREE_STEP * 2 ** ((j + 1) // _DEGREE_STEP).bit_length()
        for mesons in _mesons(e, M):
            total = np.sum([g * moments(mass, cutoff, degree) for g, mass, cutoff in mesons], 0)
            kinds.append(_Moments.of({n: total[n][back] for n in range(max(j - 2, 0), j + 3)}, j))
        parts = [x * _helicity(i, p_out / M, p / M, kinds) for i, x in _weights(e).items()]
        return np.asarray(HBAR_C**3 * sum(parts))

    return wave


def cd_bonn() -> Potential:
    return nonlocal_nucleons(
        "cd_bonn",
        "CD-Bonn: nonlocal and charge dependent, from the exchange of single mesons",
        "Machleidt, Phys. Rev. C 63, 024001 (2001); constants from his routine",
        _waves,
        _MESH,
        Constants(HBAR_C, PROTON, NEUTRON),
    )
