"""Whole sequences E(K_max) from an independent program, to two units of their last digit."""

import pytest
from pytest import approx

from benchmarks.systems import alphas, bosons, example, helium6_gaussian, nucleons, two_electrons
from tests.solving import energies

VOLKOV, VOLKOV_S = bosons({"potential": "volkov"}), bosons({"potential": "volkov", "l": 0})
HELIUM6, TRIMER = example("helium6_halo"), example("helium_trimer_efimov")
ATOMIC = [0, 4, 8, 12, 16, 20, 40, 60, 80]
EXCITED = [12, 16, 20, 30, 40, 60, 80, 120, 160, 320]

# A problem, which of its states, the values of K_max, and the energies.
TABLES = {
    "Volkov": (VOLKOV, 0, [2, 4, 6, 8, 12, 16, 30, 60],
        "-7.707547 -8.078173 -8.329128 -8.375433 -8.442337 -8.456763 -8.464707 -8.464886"),
    "Volkov s": (VOLKOV_S, 0, [4, 6, 8, 10, 12, 16, 20, 40, 80],
        "-8.047370 -8.291825 -8.340774 -8.381232 -8.408268 -8.422755 -8.428326 -8.430919 "
        "-8.430936"),
    "Volkov*": (VOLKOV, 1, EXCITED,
        "-0.16107 -0.27522 -0.36272 -0.47236 -0.51805 -0.55947 -0.57729 -0.59178 -0.59650 "
        "-0.59930"),
    "Volkov s*": (VOLKOV_S, 1, EXCITED,
        "-0.15993 -0.27416 -0.36179 -0.47159 -0.51737 -0.55888 -0.57675 -0.59129 -0.59604 "
        "-0.59887"),
    "Minnesota": (nucleons({"potential": "minnesota"}, L=0), 0, [2, 4, 30, 60],
        "-7.120353 -7.851805 -8.385197 -8.385785"),
    "S3": (bosons({"potential": "afnan_tang_s3_average"}), 0, [10, 20, 40, 60],
        "-5.805616 -6.619970 -6.697200 -6.698640"),
    "S3 even": (nucleons({"potential": "afnan_tang_s3", "l": "even"}, L=0), 0, [72], "-8.4911"),
    "S3 s": (nucleons({"potential": "afnan_tang_s3", "l": [0]}, L=0), 0, [72], "-8.2013"),
    "MT-V": (bosons({"potential": "malfliet_tjon_v_set1"}), 0, [20, 40, 80, 160, 320],
        "-7.93814 -8.22684 -8.25085 -8.25248 -8.25265"),
    "MT I-III": (nucleons({"potential": "malfliet_tjon_i_iii"}, L=0), 0, [20, 40, 80, 160, 320],
        "-8.13664 -8.49560 -8.53281 -8.53550 -8.53575"),
    "He": (two_electrons(2), 0, [*ATOMIC, 200],
        "-2.5000172 -2.7843704 -2.8502156 -2.8760082 -2.8875439 -2.8935844 -2.9017750 -2.9030577 "
        "-2.9034224 -2.9037025"),
    "He*": (two_electrons(2), 1, ATOMIC,
        "-1.275519 -1.599267 -1.771541 -1.878540 -1.947697 -1.994575 -2.093429 -2.121914 "
        "-2.133135"),
    "H-": (two_electrons(1), 0, ATOMIC,
        "-0.3854012 -0.4808032 -0.5025987 -0.5126120 -0.5177968 -0.5208560 -0.5259750 -0.5270594 "
        "-0.5274166"),
    "Ps-": (example("positronium_anion"), 0, ATOMIC,
        "-0.1152810 -0.2209367 -0.2422456 -0.2504645 -0.2543066 -0.2567235 -0.2606464 -0.2614747 "
        "-0.2617470"),
    "trimer": (TRIMER, 0, [0, 20, 40], "-0.1345164 -0.1504211 -0.1504261"),
    "trimer*": (TRIMER, 1, [40, 80, 160, 320], "-0.0010515 -0.0022269 -0.0024533 -0.0024683"),
    "3 alphas": (alphas("ali_bodmer_d0", None), 0, [10, 20, 30, 40],
        "-4.860484 -5.117283 -5.121918 -5.122083"),
    "3 alphas*": (alphas("ali_bodmer_d0", None), 1, [200], "-1.3600"),
    "3 alphas erf": (alphas("ali_bodmer_d0", 0.75), 0, [10, 20, 30, 40],
        "-0.297015 -0.574252 -0.583610 -0.584198"),
    "3 alphas d": (alphas("ali_bodmer_d", None), 0, [60], "-6.42254"),
    "6He": (HELIUM6, 0, [10, 20, 24, 40, 80], "-0.8348 -0.9865 -0.9971 -1.0057 -1.0064"),
    "6He, scaled last": (HELIUM6.replace({"pair.1.forbidden.0.before_scale": True}), 0,
        [10, 20, 24, 40, 80], "-0.7888 -0.9418 -0.9525 -0.9613 -0.9621"),
    "6He Gaussian": (helium6_gaussian(), 0, [20, 40, 80], "-0.0904 -0.09822 -0.09850"),
}  # fmt: skip


@pytest.mark.parametrize(
    ("name", "K", "expected"),
    [
        pytest.param(name, K, value, marks=[pytest.mark.slow] * (K > 200))
        for name, (_, _, k_values, values) in TABLES.items()
        for K, value in zip(k_values, values.split(), strict=True)
    ],
)
@pytest.mark.slow
def test_energy(name, K, expected):
    problem, state, *_ = TABLES[name]
    unit = 10.0 ** -len(expected.partition(".")[2])
    assert energies(problem, K, state + 1)[state] == approx(float(expected), abs=2 * unit)


@pytest.mark.parametrize(
    ("rho0", "W0", "expected"),
    [(4, 306.9, -126.423), (6, 18.314, -126.421), (10, 1.4742, -126.421), (16, 0.279, -126.381)],
)
def test_the_trimer_with_a_three_body_force(rho0, W0, expected):
    force = {"hyperradial": "W0 * exp(-4 * (rho / rho0)^2)", "parameters": {"W0": W0, "rho0": rho0}}
    assert 1000 * energies(TRIMER, 60, triple=force)[0] == approx(expected, abs=2e-3)
