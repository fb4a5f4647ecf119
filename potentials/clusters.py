"""Forces of alpha particles with each other and with neutrons."""

from __future__ import annotations

from threebody.common.arrays import Array

from .central import gaussians
from .elements import Elements
from .force import Force
from .potential import Potential

_ALI_BODMER = "Ali, Bodmer, Nucl. Phys. 80, 99 (1966)"


def _ali_bodmer(r: Array) -> list[Array]:
    return [gaussians(r, (1, 0.7**2)), gaussians(r, (-130, 0.475**2))]


def ali_bodmer_d0() -> Potential:
    force = Force("ali_bodmer_d0", _ali_bodmer, lambda e: [500 * e.one, e.one])
    summary = "Ali-Bodmer d0 for two alphas, alike in all waves"
    return Potential(force.name, summary, _ALI_BODMER, force)


def ali_bodmer_d() -> Potential:
    def operators(e: Elements) -> list[Array]:
        return [(500 * (e.l == 0) + 320 * (e.l == 2)) * e.one, e.one]

    summary = "Ali-Bodmer d for two alphas, with a core of 500, 320, 0 MeV for l = 0, 2, ≥ 4"
    force = Force("ali_bodmer_d", _ali_bodmer, operators)
    return Potential(force.name, summary, _ALI_BODMER, force)


def kknn() -> Potential:
    def radial(r: Array) -> list[Array]:
        return [
            gaussians(r, (-96.3, 0.36), (77.0, 0.90)),
            gaussians(r, (34.0, 0.20), (-85.0, 0.53), (51.0, 2.50)),
            gaussians(r, (-16.8, 0.52)),
            gaussians(r, (-20.0, 0.396), (20.0, 2.20)),
        ]

    def operators(e: Elements) -> list[Array]:
        parity = (-1) ** e.l
        return [e.one, e.one * parity, e.spin_orbit, e.spin_orbit * (1 - 0.3 * parity)]

    return Potential(
        "kknn",
        "KKNN for an alpha and a nucleon; its forbidden s state is removed by default",
        "Kanada, Kaneko, Nagata, Nomoto, Prog. Theor. Phys. 61, 1327 (1979)",
        Force("kknn", radial, operators),
        particles="core-nucleon",
        forbidden_waves=(0,),
    )
