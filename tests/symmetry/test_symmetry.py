import itertools
import math
import os
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sympy.physics.wigner import wigner_6j

from tests.definitions import cg
from threebody import brackets, symmetry
from threebody.common.errors import InputError
from threebody.symmetry import spin_isospin
from threebody.symmetry.coupling import couplings, six_j

blocks = st.tuples(st.integers(0, 30), st.integers(0, 6))
TOTALS = list(itertools.product(["1/2", "3/2"], repeat=2))


@pytest.mark.parametrize("j", [0.5, 60, 130, 1000])
def test_clebsch_gordan_at_large_j(j):
    m = j % 1
    value = symmetry.clebsch_gordan(j, m, j, -m, 0, 0)
    assert value == pytest.approx((-1) ** round(j - m) / math.sqrt(2 * j + 1), rel=1e-15)


@pytest.mark.parametrize("x", [(2, 1, 1.5, -0.5, 2.5), (70, 3, 60, -11, 45), (3, 0, 3, 0, 3)])
def test_clebsch_gordan_against_sympy(x):
    assert symmetry.clebsch_gordan(*x, x[1] + x[3]) == pytest.approx(cg(*x), rel=1e-14)


@pytest.mark.parametrize(
    "x", [(1, 2, 3, 1.5, 1.5, 0.5), (150, 151, 2, 1, 2, 150), (400, 390, 30, 1.5, 30.5, 389.5)]
)
def test_six_j_against_sympy(x):
    expected = float(wigner_6j(*(sympy.Rational(round(2 * j), 2) for j in x)))
    assert six_j(*x) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("spins", [(0.5, 0.5, 0.5), (1, 0.5, 1.5), (0, 0.5, 1), (1, 1, 0.5)])
@pytest.mark.parametrize("order", [(0, 2, 1), (2, 1, 0)])
def test_spin_recoupling_is_the_overlap_of_explicit_states(spins, order):
    moved = tuple(spins[i] for i in order)
    for S in {S for s in couplings(*spins[:2]) for S in couplings(s, spins[2])}:
        old, new = (
            np.array(
                [spin_isospin.product_amplitudes(x, s, S, S) for s in spin_isospin.pair_spins(x, S)]
            )
            for x in (spins, moved)
        )
        overlap = np.einsum("aijk,bijk->ab", new, old.transpose(0, *(i + 1 for i in order)))
        assert_allclose(spin_isospin.recoupling(spins, S, None, order), overlap, atol=1e-14)


@given(blocks)
def test_permutations_obey_the_group_law(block):
    p = {name: symmetry.permutation(*block, name) for name in ("12", "13", "23", "123", "132")}
    assert_allclose(p["123"] @ p["123"], p["132"], atol=1e-13)
    assert_allclose(p["13"] @ p["12"] @ p["13"], p["23"], atol=1e-13)
    assert_allclose(p["23"], brackets.matrix(*block, math.pi / 3), atol=1e-13)


@given(blocks)
def test_young_operators_are_matrix_units(block):
    s, a, ee, oe, eo, oo = symmetry.young_operators(*block)
    assert_allclose(s + a + ee + oo, np.eye(len(s)), atol=1e-13)
    for product, expected in [
        (s @ s, s),
        (a @ a, a),
        (eo @ oe, ee),
        (oe @ eo, oo),
        (oe @ ee, oe),
        (s @ ee, 0 * s),
    ]:
        assert_allclose(product, expected, atol=1e-13)


def test_multiplicities_are_the_traces():
    for K in range(41):
        for L in range(K + 1):
            young = symmetry.young_operators(K, L)
            traces = [
                np.trace(p) for p in (young.symmetric, young.even_from_even, young.antisymmetric)
            ]
            assert_allclose(symmetry.multiplicities(K, L), traces, atol=1e-10)
    assert symmetry.multiplicities(2, 1) == (0, 0, 1)
    assert symmetry.multiplicities(2, 3) == (0, 0, 0)


def assert_symmetries(states, p12, p13, atol):
    s, even, odd, a = (part.astype(float) for part in states)
    whole = np.hstack([s, even, odd, a])
    assert_allclose(whole @ whole.T, np.eye(len(whole)), atol=atol)
    assert_allclose(p12 @ whole, np.hstack([s, even, -odd, -a]), atol=atol)
    root = math.sqrt(0.75)
    assert_allclose(
        p13 @ whole, np.hstack([s, -root * odd - even / 2, odd / 2 - root * even, -a]), atol=atol
    )


@pytest.mark.parametrize(
    ("block", "order"),
    [(block, "pivoted") for block in [(0, 0), (1, 0), (2, 1), (13, 4), (200, 0), (201, 3)]]
    + [(block, "channel") for block in [(0, 0), (1, 0), (13, 4), (16, 12), (60, 0)]],
)
def test_symmetrized_harmonics_transform_as_stated(block, order):
    states = symmetry.symmetrized_harmonics(*block, order=order)
    assert_symmetries(states, *(symmetry.permutation(*block, name) for name in ("12", "13")), 1e-12)


@pytest.mark.parametrize(("S", "T"), TOTALS)
def test_symmetrized_spin_isospin_states_transform_as_stated(S, T):
    matrices = (symmetry.spin_isospin_permutation(S, T, name) for name in ("12", "13"))
    assert_symmetries(symmetry.symmetrized_spin_isospin(S, T), *matrices, 1e-14)


@pytest.mark.parametrize("order", ["pivoted", "channel"])
def test_quadruple_precision_is_orthonormal_to_1e_30(order):
    whole = np.hstack(symmetry.symmetrized_harmonics(40, 2, order=order, precision="quadruple"))
    assert whole[0, 0].context.prec == 113
    assert np.abs(whole.T @ whole - np.eye(60, dtype=int)).max() < 1e-30


def test_channel_order_is_the_qr_decomposition_of_the_projected_channels():
    states = symmetry.symmetrized_harmonics(20, 0, order="channel").mixed_even
    q, r = np.linalg.qr(symmetry.young_operators(20, 0).even_from_even[:, :8:2])
    assert_allclose(states, q * np.sign(r.diagonal()), atol=1e-12)


@pytest.mark.parametrize(
    "block",
    [
        (12, 0),
        (24, 2),
        (15, 3),
        (14, 1),
        (70, 0),
        *(pytest.param(b, marks=pytest.mark.slow) for b in [(200, 0), (200, 1), (120, 2)]),
    ],
)
def test_double_precision_gives_the_canonical_vectors(block):
    quadruple = symmetry.symmetrized_harmonics(*block, precision="quadruple")
    assert_allclose(
        np.hstack(symmetry.symmetrized_harmonics(*block)),
        np.hstack(quadruple).astype(float),
        atol=1e-11,
    )


@pytest.mark.parametrize("order", ["pivoted", "channel"])
def test_exact_coefficients(order):
    whole = sympy.Matrix(
        np.hstack(symmetry.symmetrized_harmonics(6, 2, order=order, precision="exact"))
    )
    assert not whole.has(sympy.Float) and (whole.T * whole).expand() == sympy.eye(9)
    assert_allclose(
        np.array(whole, dtype=float),
        np.hstack(symmetry.symmetrized_harmonics(6, 2, order=order)),
        atol=1e-14,
    )


@pytest.mark.parametrize("threads", ["1", "2"])
def test_the_basis_does_not_depend_on_the_threads(threads):
    script = (
        "import numpy as np; from threebody.symmetry import symmetrized_harmonics as f; "
        "print(*np.hstack(f(12, 0)).flat, *np.hstack(f(24, 2)).flat)"
    )
    env = os.environ | {"OPENBLAS_NUM_THREADS": threads, "OMP_NUM_THREADS": threads}
    printed = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    here = [np.hstack(symmetry.symmetrized_harmonics(*b)).ravel() for b in [(12, 0), (24, 2)]]
    assert_allclose(np.array(printed.split(), dtype=float), np.concatenate(here), atol=1e-13)


@pytest.mark.parametrize(("S", "T"), TOTALS)
@pytest.mark.parametrize("block", [(0, 0), (2, 1), (9, 2), (60, 2)])
def test_antisymmetric_states_are_orthonormal_and_complete(block, S, T):
    keys = [
        (*c, *x) for c in brackets.channels(*block) for x in symmetry.spin_isospin_channels(S, T)
    ]
    states = symmetry.antisymmetric_states(*block, S, T)
    C = np.array([[state.expansion.get(key, 0) for state in states] for key in keys])
    antisymmetrizer = np.eye(len(keys))
    for name, sign in {"12": -1, "13": -1, "23": -1, "123": 1, "132": 1}.items():
        antisymmetrizer += sign * np.kron(
            symmetry.permutation(*block, name), symmetry.spin_isospin_permutation(S, T, name)
        )
    assert_allclose(C @ C.T, antisymmetrizer / 6, atol=1e-13)
    assert_allclose(C.T @ C, np.eye(len(states)), atol=1e-13)


def test_labels_and_spellings_of_half_integers():
    spellings = [0.5, "1/2", Fraction(1, 2), np.float64(0.5)]
    lists = [symmetry.antisymmetric_states(np.int64(6), 0, half, half) for half in spellings]
    assert all(states == lists[0] for states in lists)
    assert [state.symmetry for state in lists[0]] == ["symmetric", "mixed", "antisymmetric"]
    assert symmetry.symmetrized_harmonics(0, 0).antisymmetric.shape == (1, 0)
    for bad in (0.3, 1, "5/2", "half"):
        with pytest.raises(InputError):
            symmetry.antisymmetric_states(2, 0, bad, 0.5)


def test_writing_into_a_basis_does_not_change_the_next():
    symmetry.symmetrized_harmonics(0, 0).symmetric[:] = 5
    assert symmetry.symmetrized_harmonics(0, 0).symmetric[0, 0] == 1
