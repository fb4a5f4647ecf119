"""Argonne v18 and its reductions AV8', AV6' and AV4'. Radii in fm, energies in MeV."""

from __future__ import annotations

from functools import partial

import numpy as np

from threebody.common.arrays import Array

from . import argonne_em
from .argonne_em import HBAR_C, NEUTRON_MASS, PROTON_MASS
from .force import Force
from .potential import Constants, Potential

NEUTRAL_PION, CHARGED_PION = 134.9739, 139.5675
MU = (NEUTRAL_PION + 2 * CHARGED_PION) / 3 / HBAR_C
COUPLING = 0.075
CUTOFF = 2.1
RADIUS, DIFFUSENESS = 0.5, 0.2

# I, P, Q and R of I T² + P W̃ + Q x W + R x² W. Keys: operator, then S and T, then the charge state.
STRENGTHS = {
    "c01pp": (-11.27028, 3346.6874, 0, 0),
    "c01np": (-10.66788, 3126.5542, 0, 0),
    "c01nn": (-11.27028, 3342.7664, 0, 0),
    "ll01": (0.12472, 16.7780, 0, 0),
    "c00": (-2.09971, 1204.4301, 0, 0),
    "ll00": (-0.31452, 217.4559, 0, 0),
    "c11pp": (-7.62701, 1815.4920, 0, 1847.8059),
    "c11np": (-7.62701, 1813.5315, 0, 1847.8059),
    "c11nn": (-7.62701, 1811.5710, 0, 1847.8059),
    "ll11": (0.06709, 342.0669, 0, -615.2339),
    "t11": (1.07985, 0, -190.0949, -811.2040),
    "ls11": (-0.62697, -570.5571, 0, 819.1222),
    "lsls11": (0.74129, 9.3418, 0, -376.4384),
    "c10": (-8.62770, 2605.2682, 0, 441.9733),
    "ll10": (-0.13201, 253.4350, 0, -1.0076),
    "t10": (1.485601, 0, -1126.8359, 370.1324),
    "ls10": (0.10180, 86.0658, 0, -356.5175),
    "lsls10": (0.07357, -217.5791, 0, 18.3935),
}


def pion_shapes(r: Array, k: float, cutoff: float = CUTOFF) -> tuple[Array, Array]:
    """The Yukawa and the tensor shape Y and T of inverse range k."""
    r = np.maximum(r, 1e-50)  # both vanish at the origin
    x, cut = k * r, -np.expm1(-cutoff * r**2)
    yukawa = np.exp(-x) / x * cut
    return yukawa, (1 + 3 / x + 3 / x**2) * yukawa * cut


def _channels(r: Array) -> dict[str, Array]:
    """The charge-independent functions by spin and isospin, and the charge-dependent rests."""
    decay = np.exp((RADIUS - r) / DIFFUSENESS)
    core, core_at_0 = decay / (1 + decay), 1 / (1 + np.exp(-RADIUS / DIFFUSENESS))
    flat_core = core * (1 + (1 - core_at_0) * r / DIFFUSENESS)

    def one_pion(mass: float) -> tuple[Array, Array]:
        k, strength = mass / HBAR_C, COUPLING * (mass / CHARGED_PION) ** 2 * mass / 3
        yukawa, tensor = pion_shapes(r, k)
        return strength * (yukawa - CUTOFF / k * r * core / core_at_0), strength * tensor

    (y0, t0), (yc, tc) = one_pion(NEUTRAL_PION), one_pion(CHARGED_PION)
    shapes = [pion_shapes(r, MU)[1] ** 2, flat_core, MU * r * core, (MU * r) ** 2 * core]
    v = dict(zip(STRENGTHS, np.tensordot(list(STRENGTHS.values()), shapes, 1), strict=True))
    for key, (pp, np_, nn) in {
        "c01": (v["c01pp"] - 3 * y0, v["c01np"] + 3 * y0 - 6 * yc, v["c01nn"] - 3 * y0),
        "c11": (v["c11pp"] + y0, v["c11np"] - y0 + 2 * yc, v["c11nn"] + y0),
        "t11": (v["t11"] + t0, v["t11"] - t0 + 2 * tc, v["t11"] + t0),
    }.items():
        v[key] = (pp + np_ + nn) / 3
        v[f"{key} dependence"] = ((pp + nn) / 2 - np_) / 6
        v[f"{key} asymmetry"] = (pp - nn) / 4
    v["c00"] = v["c00"] + 3 * y0 + 6 * yc
    v["c10"] = v["c10"] - y0 - 2 * yc
    v["t10"] = v["t10"] - t0 - 2 * tc
    return v


def radial_functions(r: Array, count: int = 18) -> list[Array]:
    """v_1 to v_count of the potential with 18, 8, 6 or 4 operators."""
    v = _channels(r)
    if count <= 8:
        v["c00"] = v["c00"] + 2 * v["ll00"]
        v["c11"] = v["c11"] + 2 * v["ll11"] + 4 / 3 * v["lsls11"]
        v["t11"] = v["t11"] - 5 / 12 * v["lsls11"]
        v["ls11"] = v["ls11"] - v["lsls11"] / 2
        v["ls10"] = v["ls10"] - 2 * v["ll10"] - 3 * v["lsls10"]
    if count <= 6:
        v["c10"] = v["c10"] - 0.3 * v["ls10"]
    if count <= 4:
        v["c10"] = v["c10"] + 0.8735 * v["t10"]

    def both_spins(key: str) -> list[Array]:
        u11, u10, u01, u00 = (v[key + st] for st in ("11", "10", "01", "00"))
        return [
            (9 * u11 + 3 * u10 + 3 * u01 + u00) / 16,
            (3 * u11 - 3 * u10 + u01 - u00) / 16,
            (3 * u11 + u10 - 3 * u01 - u00) / 16,
            (u11 - u10 - u01 + u00) / 16,
        ]

    def triplet(key: str) -> list[Array]:
        return [(3 * v[key + "11"] + v[key + "10"]) / 4, (v[key + "11"] - v[key + "10"]) / 4]

    return [
        *both_spins("c"),
        *triplet("t"),
        *triplet("ls"),
        *both_spins("ll"),
        *triplet("lsls"),
        (3 * v["c11 dependence"] + v["c01 dependence"]) / 4,
        (v["c11 dependence"] - v["c01 dependence"]) / 4,
        v["t11 dependence"],
        v["c01 asymmetry"],
    ][:count]


def _argonne(name: str, count: int, summary: str, source: str) -> Potential:
    radial = partial(radial_functions, count=count)
    strong = Force(name, radial, lambda e: e.argonne_operators[:count])
    electromagnetic = argonne_em.FULL if count == 18 else argonne_em.COULOMB
    constants = Constants(HBAR_C, PROTON_MASS, NEUTRON_MASS)
    return Potential(name, summary, source, strong, electromagnetic, "nucleons", constants)


_WIRINGA_PIEPER = "Wiringa, Pieper, Phys. Rev. Lett. 89, 182501 (2002)"


def av18() -> Potential:
    source = "Wiringa, Stoks, Schiavilla, Phys. Rev. C 51, 38 (1995)"
    return _argonne("av18", 18, "Argonne v18, with its whole electromagnetic part", source)


def av8p() -> Potential:
    source = "Pudliner, Pandharipande, Carlson, Pieper, Wiringa, Phys. Rev. C 56, 1720 (1997)"
    return _argonne("av8p", 8, "Argonne v8': central, tensor and spin-orbit; pp Coulomb", source)


def av6p() -> Potential:
    return _argonne("av6p", 6, "Argonne v6': central and tensor; pp Coulomb", _WIRINGA_PIEPER)


def av4p() -> Potential:
    return _argonne("av4p", 4, "Argonne v4': central; pp Coulomb", _WIRINGA_PIEPER)
