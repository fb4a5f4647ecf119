"""Converged energies from the literature and from independent programs."""

from __future__ import annotations

from typing import NamedTuple

from threebody import Problem

from .systems import (
    TURSUNOV_B,
    alphas,
    bosons,
    example,
    helium6_gaussian,
    muonic_pp,
    nucleons,
    two_electrons,
)


class Reference(NamedTuple):
    name: str
    kind: str  # what makes it hard
    problem: Problem
    energy: str  # with the digits that are known
    source: str
    tolerance: float  # to ask for: well above the last digit of the reference
    state: int = 0

    @property
    def resolution(self) -> float:
        """One unit of the last digit."""
        return 10.0 ** -len(self.energy.partition(".")[2])


# The independent program is a plain expansion in harmonics. "With" marks a value of its that agrees
# with a published one of fewer digits.
HH = "independent program"
KIEVSKY, TURSUNOV, DRAKE = "with Kievsky et al. 2008", "Tursunov et al. 2003", "Drake; Nakashima"


def _nuclear() -> list[Reference]:
    def boson(name: str, **more: int) -> Problem:
        return bosons({"potential": name, **more})

    def nucleon(name: str, particles: str = "nnp") -> Problem:
        return nucleons({"potential": name}, particles, L=0)

    R, d0 = Reference, "ali_bodmer_d0"
    set1, set2 = "malfliet_tjon_v_set1", "malfliet_tjon_v_set2"
    return [
        R("Volkov bosons", "smooth", boson("volkov"), "-8.4648858", KIEVSKY, 1e-4),
        R("Volkov, s wave", "smooth", boson("volkov", l=0), "-8.4309356", HH, 1e-4),
        R("Minnesota ³H", "smooth", nucleon("minnesota"), "-8.385787", KIEVSKY, 1e-3),
        R("Minnesota ³He", "smooth", nucleon("minnesota", "ppn"), "-7.71115", HH, 1e-3),
        R("S3 bosons", "core", boson("afnan_tang_s3_average"), "-6.698699", HH, 1e-3),
        R("S3 ³H", "core", nucleon("afnan_tang_s3"), "-8.765270", HH, 1e-3),
        R("MT-V set 1", "core", boson(set1), "-8.25267", KIEVSKY, 2e-4),
        R("MT-V set 1, s wave", "core", boson(set1, l=0), "-8.04251", HH, 1e-3),
        R("MT-V set 2", "core", boson(set2), "-7.73659", "with Elster et al. 1999", 2e-4),
        R("MT I-III", "core", nucleon("malfliet_tjon_i_iii"), "-8.53579", HH, 1e-3),
        R("3α, no Coulomb", "core", alphas(d0, None), "-5.1220936", HH, 1e-4),
        R("3α, point charges", "core", alphas(d0, "point"), "-0.57238115", TURSUNOV, 1e-4),
        R("3α, erf Coulomb", "core", alphas(d0, TURSUNOV_B), "-0.61733886", TURSUNOV, 1e-4),
        R("⁶He, KKNN", "halo", example("helium6_halo"), "-1.0064", HH, 5e-3),
        R("⁶He, Gaussian", "halo", helium6_gaussian(), "-0.09850", HH, 2e-3),
        R("Volkov, excited", "halo", boson("volkov"), "-0.5994", HH, 5e-3, state=1),
    ]


def _atomic() -> list[Reference]:
    R, atom, gaussians = Reference, two_electrons, "correlated Gaussians"
    return [
        R("He 1¹S", "cusp", atom(2), "-2.903724377", DRAKE, 1e-6),
        R("He 2¹S", "cusp", atom(2), "-2.145974046", DRAKE, 1e-3, state=1),
        R("He 2³S", "cusp", atom(2, S=1), "-2.175229378", DRAKE, 1e-3),
        R("He 2¹P", "cusp", atom(2, 1, 0, "-"), "-2.123843086", DRAKE, 1e-3),
        R("He 2³P", "cusp", atom(2, 1, 1, "-"), "-2.133164191", DRAKE, 1e-3),
        R("He 2p² ³P", "cusp", atom(2, 1, 1), "-0.710500156", gaussians, 1e-6),
        R("H⁻", "cusp", atom(1), "-0.527751017", DRAKE, 1e-6),
        R("H⁻ 2p² ³P", "halo", atom(1, 1, 1), "-0.125355451", gaussians, 1e-5),
        R("Ps⁻", "cusp", example("positronium_anion"), "-0.262005070", "Frolov 1999", 1e-6),
        R("ppμ", "cusp", muonic_pp(), "-0.49438682", gaussians, 1e-4),
        R("dtμ", "cusp", example("muonic_molecule_dt"), "-111.364511", "Suzuki, Varga 1998", 0.05),
        R("He₃, excited", "halo", example("helium_trimer_efimov"), "-0.002468", HH, 1e-4, state=1),
    ]


def converged() -> list[Reference]:
    return _nuclear() + _atomic()
