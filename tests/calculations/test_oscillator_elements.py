import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from benchmarks.systems import EXAMPLES, bosons, example, nucleons
from tests.command import run
from tests.kernels import gaussian
from tests.solving import energy
from threebody import InputError, OscillatorHamiltonian, brackets, symmetry


def lowest_energies(H, quanta):
    matrix, N = H.matrix(), np.array([label.N for label in H.labels])
    return np.array([np.linalg.eigvalsh(matrix[n >= N][:, n >= N])[0] for n in quanta])


@pytest.mark.parametrize(("J", "parity", "T"), [(0.5, "+", 0.5), (1.5, "-", 0.5), (2.5, "+", 1.5)])
def test_the_dimension_follows_from_the_multiplicities(J, parity, T):
    # The partners in spin and isospin of symmetric, mixed and antisymmetric harmonics.
    partners = {
        (0.5, 0.5): (1, 1, 1),
        (1.5, 0.5): (0, 1, 0),
        (0.5, 1.5): (0, 1, 0),
        (1.5, 1.5): (0, 0, 1),
    }
    labels = OscillatorHamiltonian(nucleons({"central": 0}, J=J, parity=parity, T=T), 20, 21).labels
    for N in range(parity == "-", 22, 2):
        expected = sum(
            np.dot(symmetry.multiplicities(K, L), partners[S, T])
            for K in range(N, -1, -2)
            for S in (0.5, 1.5)
            for L in range(round(abs(J - S)), round(J + S) + 1)
        )
        assert sum(label.N == N for label in labels) == expected


def test_the_states_are_antisymmetric_by_the_oscillator_brackets():
    H = OscillatorHamiltonian(nucleons({"central": 0}), 20, 6)
    for index, (N, _, _, L, S, T, *_) in enumerate(H.labels):
        expansion, internal = H.expansion(index), symmetry.spin_isospin_channels(S, T)
        state = np.array(
            [
                [expansion.get((*c, *i), 0) for i in internal]
                for c in brackets.oscillator_channels(N, L)
            ]
        )
        exchanged = brackets.oscillator_matrix(N, L, -np.pi / 3) @ state
        assert_allclose(
            exchanged @ symmetry.spin_isospin_permutation(S, T, "13").T, -state, atol=1e-13
        )
        assert np.linalg.norm(state) == approx(1)


def test_harmonic_forces_make_the_matrix_diagonal():
    H = OscillatorHamiltonian(bosons({"central": "20^2 / (6 * 41.47) * r^2"}), 20, 30)
    assert_allclose(H.matrix(), np.diag([20 * (label.N + 3) for label in H.labels]), atol=1e-8)


def test_a_kernel_has_the_elements_of_its_local_force():
    local, kernel = (
        OscillatorHamiltonian(bosons(pair), 12, 14).matrix("V")
        for pair in ({"central": "-50 * exp(-(r / 1.6)^2)"}, {"kernel": gaussian(-50, 1.6)})
    )
    assert_allclose(kernel, local, atol=1e-7)


def test_energies_fall_towards_the_solvers():
    E = lowest_energies(OscillatorHamiltonian(example("triton_n3lo"), 28, 24), range(0, 25, 4))
    assert (np.diff(E) < 0).all() and 0 < E[-1] + 7.85364 < 0.02


@pytest.mark.slow
def test_with_coulombs_law_and_the_mass_difference():
    species = {"n": {"mass": 1.2, "spin": 0.5}, "p": {"mass": 0.8, "spin": 0.5, "charge": 1}}
    problem = nucleons({"potential": "volkov"}, "ppn", L=0).replace(
        {"species": species, "mass_difference": True}
    )
    (E,) = lowest_energies(OscillatorHamiltonian(problem, 24, 36), [36])
    assert 0 < E - energy(problem, 36) < 5e-3


def test_with_the_three_nucleon_force():
    """Its elements do not depend on N_max, as they would if the intermediate states did."""
    small, H = (OscillatorHamiltonian(example("triton_n3lo_navratil"), 28, N) for N in (2, 10))
    size, E = len(small.labels), lowest_energies(H, [2, 6, 10])
    assert_allclose(H.matrix()[:size, :size], small.matrix(), atol=1e-5)
    assert (np.diff(E) < 0).all() and E[-1] > -8.4747


def test_the_command():
    words = "matrix", EXAMPLES / "triton_n3lo.toml", "--hbar-omega", 24
    found = json.loads(run(*words, "--n-max", 2, "--part", "V", "--format", "json").stdout)
    H = OscillatorHamiltonian(example("triton_n3lo"), 24, 2)
    assert found["N"] == [label.N for label in H.labels] and found["hbar_omega"] == 24
    assert_allclose(found["matrix"], H.matrix("V"), atol=1e-10)
    assert "together" in run(*words, status=2).stderr


@pytest.mark.parametrize(
    ("hbar_omega", "n_max"), [(0, 4), (np.nan, 4), ("20", 4), (20, 2.5), (20, 10**5)]
)
def test_bad_arguments(hbar_omega, n_max):
    with pytest.raises(InputError, match=r"hbar_omega|n_max"):
        OscillatorHamiltonian(example("triton"), hbar_omega, n_max)
