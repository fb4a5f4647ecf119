"""Matrix elements, against integrals that use no bracket."""

import itertools
import math
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.linalg import eigsh
from scipy.special import eval_genlaguerre, ive, poch, roots_legendre

import threebody
from benchmarks.systems import bosons, example, nucleons
from tests.definitions import cg, harmonic
from tests.solving import distinguishable, energy
from threebody import Hamiltonian, InputError, symmetry

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@cache
def hypersphere():
    """Unit Jacobi vectors and weights. A scalar is the same in every orientation, so ξ1 is along
    z."""
    nodes, weights = roots_legendre(40)
    theta, cosine = (
        x.ravel() for x in np.meshgrid((nodes + 1) * math.pi / 4, nodes, indexing="ij")
    )
    weight = np.outer(weights, weights).ravel() * 2 * math.pi**3 * (np.sin(2 * theta) / 2) ** 2
    direction = np.stack([np.sqrt(1 - cosine**2), 0 * cosine, cosine], -1)
    return np.sin(theta)[:, None] * [0, 0, 1], np.cos(theta)[:, None] * direction, weight


def three_halves(s, S, M):
    """|(1/2 1/2) s, 1/2; S M⟩ as [m1, m2, m3]."""
    values = [
        cg(0.5, a, 0.5, b, s) * cg(s, a + b, 0.5, c, S) * (a + b + c == M)
        for a, b, c in itertools.product([0.5, -0.5], repeat=3)
    ]
    return np.reshape(values, (2, 2, 2))


def values(basis, n, M):
    """A state with J = 1/2 on the hypersphere, as [point, spins, isospins]."""
    x, y, _ = hypersphere()
    K, L, S, T = basis.labels[n][:4]
    return sum(
        c
        * cg(L, ML, float(S), M - ML, 0.5)
        * np.einsum(
            "p,abc,def->pabcdef",
            harmonic(K, L, ML, l1, l2, x, y),
            three_halves(float(s), float(S), M - ML),
            three_halves(t, float(T), -0.5),
        )
        for (l1, l2, s, t), c in basis.expansion(n).items()
        for ML in range(-L, L + 1)
    )


def test_elements_of_the_pair_13_are_integrals_over_the_hypersphere():
    force = {"central": "exp(-r^2)", "tensor_isospin": "r^2 * exp(-r^2 / 2)"}
    H, rho = Hamiltonian(nucleons(force).replace({"basis.k_max": 4})), 1.7
    x, y, weight = hypersphere()
    r13 = rho * (x / math.sqrt(2) + math.sqrt(1.5) * y)
    square, along = (r13**2).sum(1), np.einsum("pk,kab->pab", r13, PAULI)
    r2_S13 = 3 * np.einsum("pia,pjc->pijac", along, along)
    r2_S13 -= square[:, None, None, None, None] * np.einsum("kia,kjc->ijac", PAULI, PAULI)
    tau_13 = np.einsum("kld,kmf->lmdf", PAULI, PAULI)
    expected = 0
    for M in (0.5, -0.5):
        psi = np.array([values(H.basis, n, M) for n in range(len(H.basis))])
        V_psi = np.einsum("p,npabcdef->npabcdef", weight * np.exp(-square), psi)
        V_psi += np.einsum(
            "p,pijac,lmdf,npabcdef->npibjlem",
            weight * np.exp(-square / 2),
            r2_S13,
            tau_13,
            psi,
            optimize=True,
        )
        expected += psi.reshape(len(psi), -1).conj() @ V_psi.reshape(len(psi), -1).T / 2
    d_wave = [label.L for label in H.basis.labels].index(2)
    assert abs(expected[0, d_wave]) > 0.1  # only the tensor force joins these
    assert_allclose(H.coupling(rho, (1, 3)), expected, atol=1e-11)


def test_elements_of_unequal_masses_are_integrals_too():
    masses = np.array([1, 2, 5])
    problem = distinguishable(masses, ["0", "0", "exp(-r^2)"], J=1, parity="-", basis={"k_max": 5})
    H, (x, y, weight) = Hamiltonian(problem), hypersphere()
    r23 = y / math.sqrt(15 / 8) - x / math.sqrt(2 / 3) / 3
    Y = np.array(
        [[harmonic(b.K, 1, M, b.l1, b.l2, x, y) for M in (-1, 0, 1)] for b in H.basis.labels]
    )
    expected = np.einsum("amp,p,bmp->ab", Y.conj(), weight * np.exp(-4 * (r23**2).sum(1)), Y) / 3
    assert_allclose(H.coupling(2.0, (2, 3)), expected, atol=1e-12)
    assert_allclose(H.coupling([2.0])[0], expected, atol=1e-12)


@pytest.mark.parametrize(("J", "parity"), [("1/2", "+"), ("3/2", "-"), ("7/2", "+")])
def test_the_three_pairs_are_three_times_the_first(J, parity):
    H = Hamiltonian(
        example("helium3").replace({"basis.k_max": 7, "state": {"J": J, "parity": parity}})
    )
    pairs = [H.coupling(2.5, pair) for pair in [(1, 2), (1, 3), (2, 3)]]
    assert_allclose(sum(pairs), 3 * pairs[0], atol=1e-11)
    assert_allclose(H.coupling(2.5), 3 * pairs[0], atol=1e-11)
    assert_allclose(pairs[0], pairs[0].T, atol=1e-11)


def test_the_pairs_of_two_identical_particles_add_up():
    H = Hamiltonian(example("helium6_halo").replace({"basis.k_max": 6}))
    assert_allclose(
        sum(H.coupling(3, pair) for pair in [(1, 2), (1, 3), (2, 3)]), H.coupling(3), atol=1e-12
    )


@pytest.mark.parametrize("mass_difference", [False, True])
def test_dense_matrices_and_operators_give_the_solvers_energy(mass_difference):
    problem = example("triton_uix").replace(
        {"basis.k_max": 4, "mass_difference": mass_difference, "pair.0.potential": "minnesota"}
    )
    H = Hamiltonian(problem)
    T, V, full = (H.matrix(part) for part in "TVH")
    assert len(H.labels) == len(full) == len(H.basis) * H.radial_size
    assert H.labels[H.radial_size + 2] == (H.basis.labels[1], 2)
    assert_allclose(T + V, full, atol=1e-9)
    assert_allclose(full, full.T, atol=1e-9)
    x = np.random.default_rng(0).normal(size=len(full)) * (1 + 2j)
    for part, matrix in zip("TVH", (T, V, full), strict=True):
        assert_allclose(H.operator(part) @ x, matrix @ x, atol=1e-7)
    assert_allclose(np.linalg.eigvalsh(full)[0], energy(problem, 4), atol=1e-8)


def test_scipy_can_diagonalise_the_operator():
    basis = {"k_max": 10, "radial_size": 24, "radial_scale": 3.5}
    H = Hamiltonian(example("volkov_bosons").replace({"basis": basis}))
    assert_allclose(eigsh(H.operator(), 1, which="SA", v0=np.ones(120))[0], -8.415752, atol=2e-6)


def test_the_solvers_basis_is_that_of_the_symmetry_package():
    basis = threebody.nucleon_basis("3/2", "-", 9)
    for n, label in enumerate(basis.labels):
        states = symmetry.antisymmetric_states(*label[:4])
        (state,) = (s for s in states if (s.symmetry, s.number) == (label.symmetry, label.number))
        assert state.expansion == basis.expansion(n)
    assert len(threebody.nucleon_basis(0.5, "+", 80)) == 3321


def test_requests_that_cannot_be_met():
    H = Hamiltonian(example("triton").replace({"basis.k_max": 300}))
    with pytest.raises(InputError, match="GB of memory"):
        H.matrix()
    with pytest.raises(InputError, match="rho must be positive"):
        H.coupling(-1)
    with pytest.raises(InputError, match="cannot give J = 1"):
        threebody.nucleon_basis(1, "+", 4)
    with pytest.raises(InputError, match="fixed basis"):
        Hamiltonian(example("volkov_bosons"))


@pytest.mark.parametrize("rho", [0.5, 30, 1000])
def test_a_narrow_force_is_resolved_at_any_hyperradius(rho):
    """⟨exp(-z sin²θ)⟩ at K = 0 is a Bessel function."""
    H = Hamiltonian(bosons({"central": "exp(-r^2)"}).replace({"basis.k_max": 0}))
    assert_allclose(H.coupling(rho), 6 * ive(1, rho**2) / rho**2, rtol=1e-9)


def test_every_element_of_the_full_matrix_is_right():
    basis = {"k_max": 0, "radial_size": 30, "radial_scale": 3}
    V = Hamiltonian(bosons({"central": "exp(-r^2)"}).replace({"basis": basis})).matrix("V")
    nodes, weights = roots_legendre(1500)
    x, n = 120 * (nodes + 1), np.arange(30)[:, None]
    R = eval_genlaguerre(n, 5, x) * np.sqrt(120 * weights * x**5 * np.exp(-x) / poch(n + 1, 5))
    assert_allclose(V, R * 6 * ive(1, (x / 3) ** 2) / (x / 3) ** 2 @ R.T, atol=1e-9)


def test_a_step_is_integrated_exactly():
    H = Hamiltonian(bosons({"central": "step(2 - r)"}).replace({"basis.k_max": 0}))
    theta = math.asin(math.sqrt(2) / 3)
    assert_allclose(H.coupling(3), 3 * (2 * theta - math.sin(4 * theta) / 2) / math.pi, rtol=1e-11)


def test_a_force_that_no_grid_resolves_gets_a_warning():
    H = Hamiltonian(bosons({"central": "abs(r - 2)^0.1"}).replace({"basis.k_max": 4}))
    with pytest.warns(threebody.AccuracyWarning, match="relative error of up to"):
        H.coupling(3)


def test_one_pair_of_a_stepped_force_is_a_third_of_the_sum_at_large_k():
    H = Hamiltonian(bosons({"central": "step(2 - r)"}).replace({"basis.k_max": 80}))
    assert_allclose(3 * H.coupling(3, (1, 2)), H.coupling(3), rtol=0, atol=1e-11)
