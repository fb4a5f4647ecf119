"""Central model potentials for nucleons and for helium atoms."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array

from .elements import Elements
from .force import Force
from .potential import Potential


def gaussians(r: Array, *terms: tuple[float, float]) -> Array:
    """Σ strength × exp(-exponent r²)."""
    return np.asarray(sum(strength * np.exp(-exponent * r**2) for strength, exponent in terms))


def _triplet_singlet(e: Elements) -> list[Array]:
    return [e.one * (e.s == 1), e.one * (e.s == 0)]


def volkov() -> Potential:
    return Potential(
        "volkov",
        "Volkov no. 1 without exchange: two Gaussians",
        "Volkov, Nucl. Phys. 74, 33 (1965); as in Kievsky et al., J. Phys. G 35, 063101 (2008)",
        Force("volkov", lambda r: [gaussians(r, (144.86, 0.82**-2), (-83.34, 1.60**-2))]),
    )


def minnesota(u: float = 1.0) -> Potential:
    def radial(r: Array) -> list[Array]:
        return [gaussians(r, (200, 1.487), well) for well in [(-178, 0.639), (-91.85, 0.465)]]

    def operators(e: Elements) -> list[Array]:
        return [spin * (u / 2 + (2 - u) / 2 * (-1) ** e.l) for spin in _triplet_singlet(e)]

    return Potential(
        "minnesota",
        "Minnesota: Gaussians with spin and space exchange",
        "Thompson, LeMere, Tang, Nucl. Phys. A 286, 53 (1977)",
        Force("minnesota", radial, operators),
        particles="spin-1/2",
    )


_AFNAN_TANG = "Afnan, Tang, Phys. Rev. 175, 1337 (1968)"


def _s3(r: Array) -> list[Array]:
    return [
        gaussians(r, (1000, 3), (-326.7, 1.05), (-43, 0.6)),
        gaussians(r, (1000, 3), (-166, 0.8), (-23, 0.4)),
    ]


def afnan_tang_s3() -> Potential:
    summary = "Afnan-Tang S3: a triplet and a singlet force, in even and odd waves"
    force = Force("afnan_tang_s3", _s3, _triplet_singlet)
    return Potential(force.name, summary, _AFNAN_TANG, force, particles="spin-1/2")


def afnan_tang_s3_average() -> Potential:
    summary = "Afnan-Tang S3, the mean of triplet and singlet: for bosons"
    force = Force("afnan_tang_s3_average", lambda r: [np.mean(_s3(r), axis=0)])
    return Potential(force.name, summary, _AFNAN_TANG, force)


_MALFLIET_TJON = "Malfliet, Tjon, Nucl. Phys. A 127, 161 (1969)"


def _yukawas(r: Array, repulsion: float, attraction: float) -> Array:
    return np.asarray((repulsion * np.exp(-3.11 * r) - attraction * np.exp(-1.55 * r)) / r)


def malfliet_tjon_v_set1() -> Potential:
    summary = "Malfliet-Tjon V, strengths 1458.047 and 578.089 (as used by Varga and Suzuki)"
    force = Force("malfliet_tjon_v_set1", lambda r: [_yukawas(r, 1458.047, 578.089)])
    return Potential(force.name, summary, _MALFLIET_TJON, force)


def malfliet_tjon_v_set2() -> Potential:
    summary = "Malfliet-Tjon V, strengths 1438.4812 and 570.3316 (as used by Elster et al.)"
    force = Force("malfliet_tjon_v_set2", lambda r: [_yukawas(r, 1438.4812, 570.3316)])
    return Potential(force.name, summary, _MALFLIET_TJON, force)


def malfliet_tjon_i_iii() -> Potential:
    summary = "Malfliet-Tjon I-III: a triplet and a singlet force, in the s wave only"
    force = Force(
        "malfliet_tjon_i_iii",
        lambda r: [_yukawas(r, 1438.72, 626.885), _yukawas(r, 1438.72, 513.968)],
        _triplet_singlet,
    ).restricted(lambda e: e.l == 0)
    return Potential(force.name, summary, _MALFLIET_TJON, force, particles="spin-1/2")


def helium_gaussian(depth: float = 1.227, width: float = 10.03) -> Potential:
    return Potential(
        "helium_gaussian",
        "Soft Gaussian model for two helium atoms, in K and bohr; made for ħ²/m = 43.281307",
        "Kievsky, Garrido, Romero-Redondo, Barletta, Few-Body Syst. 51, 259 (2011)",
        Force("helium_gaussian", lambda r: [-depth * np.exp(-((r / width) ** 2))]),
        units="kelvin",
    )
