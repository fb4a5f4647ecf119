import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import spherical_jn

from benchmarks.systems import nucleons
from tests.tables import columns, rows
from threebody import InputError, OscillatorHamiltonian, potentials
from threebody.numerics.bessel import spherical_bessel
from threebody.potentials.navratil import radial_function

HBAR_C = 197.327


@pytest.mark.parametrize(
    ("name", "table", "tolerance"),
    [
        ("n3lo", "chiral_nonlocal", 1e-16),
        ("nnlo_opt", "chiral_nonlocal", 1e-16),
        ("cd_bonn", "cd_bonn", 1e-15),
    ],
)
def test_check_tables(name, table, tolerance):
    def wave(row):
        return row["pair"], *(int(row[key]) for key in ("l_out", "l_in", "s", "j"))

    potential = potentials.get(name)
    for (pair, l_out, l, s, j), found in itertools.groupby(
        sorted(rows(f"{table}.csv"), key=wave), wave
    ):
        p_out, p, V = np.array(
            [[row[key] for key in ("p_out", "p_in", name)] for row in found], float
        ).T
        ours = potential.kernel(p_out / HBAR_C, p / HBAR_C, l, s, j, l_out=l_out, pair=pair)
        assert_allclose(ours / HBAR_C**3, V, atol=tolerance, rtol=0)


@pytest.mark.parametrize("name", ["n3lo", "cd_bonn"])
def test_a_kernel_is_finite_at_rest_and_small_in_high_waves(name):
    kernel = potentials.get(name).kernel
    assert kernel(0, 0, s=1) == pytest.approx(kernel(1e-5, 1e-5, s=1), rel=1e-6)
    assert abs(kernel(1.5, 1.5, l=40, s=0)) < 1e-6 < abs(kernel(1.5, 1.5, l=4, s=0))


def test_each_kind_of_potential_points_to_its_own_method():
    with pytest.raises(InputError, match=r"n3lo is nonlocal.*kernel"):
        potentials.get("n3lo").partial_wave(1.0)
    with pytest.raises(InputError, match=r"av18 is local.*partial_wave"):
        potentials.get("av18").kernel(1.0, 1.0)
    with pytest.raises(InputError, match="momenta"):
        potentials.get("n3lo").kernel(-1.0, 1.0)


def test_the_radial_functions_of_the_three_nucleon_force():
    r, *expected = columns("navratil_radial.csv")
    ours = [radial_function(name, r, 500.0) for name in ("Z", "f0", "f1", "f2")]
    assert_allclose(ours, expected, atol=1e-12, rtol=0)


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("c_1", -0.81, 0.09820),
        ("c_3", -3.2, 0.58002),
        ("c_4", 5.4, -1.18985),
        ("c_D", -0.2, -0.06594),
        ("c_E", -0.205, 0.31397),
    ],
)
def test_each_term_of_the_three_nucleon_force_in_a_gaussian(key, value, expected):
    """The values are integrals over triangles, of matrices on all spin-isospin states."""
    parameters = dict.fromkeys(["c_1", "c_3", "c_4", "c_D", "c_E"], 0) | {key: value}
    problem = nucleons({"central": 0}).replace(
        {"triple": {"potential": "navratil", "parameters": parameters}}
    )
    V = OscillatorHamiltonian(problem, 41.47 / 1.5**2, 0).matrix("V")
    assert V.item() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("l", [0, 1, 2, 7, 40, 120])
def test_bessel_functions(l):
    x = np.geomspace(1e-8, 600, 2000)
    assert_allclose(spherical_bessel(l, x), spherical_jn(l, x), atol=1e-14, rtol=1e-11)
