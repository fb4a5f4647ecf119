import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.definitions import cg
from tests.tables import LOCAL_POTENTIALS, columns, rows
from threebody import potentials
from threebody.building.shapes import interpolate
from threebody.common.errors import InputError
from threebody.potentials import argonne, argonne_em, formula
from threebody.potentials.coulomb import coulomb
from threebody.potentials.elements import Elements
from threebody.potentials.force import radial_table


def test_av18_operators_and_electromagnetic_terms():
    r, *strong = columns("av18_operators.csv")
    assert_allclose(argonne.radial_functions(r), strong, atol=1e-10, rtol=0)
    r, *electromagnetic = columns("av18_em.csv")
    assert_allclose(argonne_em.radial_functions(r), electromagnetic, atol=1e-10, rtol=0)


@pytest.mark.parametrize("name", ["av8p", "av6p", "av4p"])
def test_reduced_argonne_potentials(name):
    r, *expected = columns(f"{name}_operators.csv")
    potential = potentials.get(name)
    assert_allclose(
        radial_table([potential.strong, potential.electromagnetic], r), expected, atol=1e-10, rtol=0
    )


@pytest.mark.parametrize("name", ["av18", "chiral_n2lo"])
def test_partial_waves(name):
    for row in rows(f"{name}_partial_waves.csv"):
        wave = potentials.get(
            name, **({"R0": float(row["R0"])} if "R0" in row else {})
        ).partial_wave
        l, s, j = (int(row[key]) for key in "lsj")
        coupled = {"v12": (l, l + 2), "v22": (l + 2, l + 2)} if l == j - 1 else {}
        for key, (l_in, l_out) in {"v11": (l, l), **coupled}.items():
            value = wave(float(row["r"]), l_in, s, j, l_out=l_out, pair=row["pair"])
            assert value == pytest.approx(float(row[key]), abs=1e-10)


def test_urbana_shapes():
    for mu, *sides, expected in columns("uix_check.csv")[:5].T:
        force = potentials.get("uix", mu=mu)
        a, b, c = force.factors[1].radial(np.array(sides))[0]
        assert 2 * force.products[1].plain * (a * b + b * c + c * a) == pytest.approx(
            expected, abs=1e-10
        )


@pytest.mark.parametrize("name", LOCAL_POTENTIALS)
def test_catalogue_is_finite_from_the_origin_to_far_away(name):
    potential = potentials.get(name)
    values = potential.partial_wave(np.geomspace(1e-9, 1e7, 50))
    assert potential.name == name and potential.source and abs(values[-1]) < 1e-12 < abs(values[25])


@pytest.mark.parametrize("spins", [(0.5, 0.5), (1, 0.5), (1, 1.5)])
def test_operators_for_any_spins_against_the_helicity_basis(spins):
    """Along the pair's axis S12 is a plain spin operator, and L·s1 = J·s1 - S·s1 is one too."""
    s1, s2 = spins
    j = 3 + (s1 + s2) % 1
    waves = [
        (l, s)
        for s in np.arange(abs(s1 - s2), s1 + s2 + 1)
        for l in range(8)
        if abs(l - s) <= j <= l + s
    ]
    m1, m2 = (np.arange(-s, s + 1) for s in spins)
    states = np.array(
        [
            [
                cg(s1, a, s2, b, s) * cg(l, 0, s, a + b, j) * math.sqrt((2 * l + 1) / (2 * j + 1))
                for a in m1
                for b in m2
            ]
            for l, s in waves
        ]
    )
    up1, up2 = (
        np.diag(np.sqrt(s * (s + 1) - m[:-1] * (m[:-1] + 1)), -1) for s, m in [(s1, m1), (s2, m2)]
    )
    zz = np.diag(np.kron(m1, m2))
    dot = zz + (np.kron(up1, up2.T) + np.kron(up1.T, up2)) / 2
    m = np.add.outer(m1, m2).ravel()
    raising = np.sqrt(np.maximum(j * (j + 1) - m * (m + 1), 0)) * np.kron(up1, np.eye(len(m2)))
    j_dot_s1 = np.diag(m * np.repeat(m1, len(m2))) + (raising + raising.T) / 2

    e = Elements(spins, *np.array([(*a, *b, j, 0, 0) for a in waves for b in waves], dtype=float).T)
    for operator, matrix in [
        (e.tensor, 12 * zz - 4 * dot),
        (e.spin_spin, 4 * dot),
        (e.spin_orbit_first, j_dot_s1 - dot - s1 * (s1 + 1) * np.eye(len(m))),
    ]:
        assert_allclose(operator, (states @ matrix @ states.T).ravel(), atol=1e-13)


def test_extended_charges():
    r = np.array([1e-9, 2.0, 50.0])
    assert_allclose(coulomb(3, "uniform", 2).radial(r)[0], [2.25, 1.5, 0.06])
    assert_allclose(
        coulomb(3, "gaussian", 2).radial(r)[0], [3 / math.sqrt(math.pi), 1.5 * math.erf(1), 0.06]
    )


def test_tables_outside_their_range():
    r = np.linspace(1, 3, 9)
    assert_allclose(interpolate(r, r**3)(np.array([0.1, 1.7, 3.01])), [1, 1.7**3, 0])


@pytest.mark.parametrize("spelling", ["AV8'", "av8′", "Av8P"])
def test_spellings_of_a_name(spelling):
    assert potentials.get(spelling).name == "av8p"


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("minesota", {}, "did you mean 'minnesota'"),
        ("Malfliet-Tjon V", {}, "set1 or malfliet_tjon_v_set2"),
        ("minnesota", {"v": 1}, "no parameter 'v'"),
        ("chiral_n2lo", {"R0": 1.1}, "1.0 and 1.2"),
    ],
)
def test_unknown_names_and_parameters(name, values, message):
    with pytest.raises(InputError, match=message):
        potentials.get(name, **values)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2 * r^2", -16),
        ("2^3^2 / r", 256),
        ("−1.5D-3 * EXP(−r²)", -1.5e-3 * math.exp(-4)),
        ("lambda * d1 + 1d1", 16),
        ("max(r, 3) * step(r - 1)\n + erf(0)", 3),
        ("1/2", 0.5),
    ],
)
def test_formulas(text, expected):
    assert_allclose(formula.parse(text, ["r"], {"lambda": 2, "d1": 3})(np.array([2.0])), [expected])


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "r.real",
        "[r][0]",
        "(lambda: 1)()",
        "open('x')",
        "'a' * 3",
        "r if r else 1",
        "exp(x=r)",
        "exp(*r)",
        "exp(r, r)",
        "1j",
        "True",
        "r # + 1",
        "1,5 * r",
        "2 r",
        "",
        "R",
        "1/0",
        "\0",
        "9**9**9",
        "9" * 400,
        "r+" * 5000 + "r",
        "(" * 500 + "r" + ")" * 500,
        "-" * 3000 + "r",
    ],
    ids=lambda text: repr(text[:20]),
)
def test_formulas_hold_nothing_but_arithmetic(text):
    with pytest.raises(InputError, match="formula"):
        formula.parse(text, ["r"], {})
