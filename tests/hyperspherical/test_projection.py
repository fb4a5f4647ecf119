import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import threebody
from benchmarks.systems import bosons, example
from tests.kernels import three_alphas
from tests.solving import distinguishable, energies, energy, solved
from threebody import AccuracyWarning, Hamiltonian, InputError, OscillatorHamiltonian

HELIUM6 = example("helium6_projected")


@pytest.mark.parametrize(("b", "expected"), [(None, -0.403486), (1.6, -0.402825)])
def test_helium6(b, expected):
    (state,) = solved(HELIUM6, 20, pair__1__forbidden__0__oscillator=b).states
    assert state.energy == approx(expected, abs=2e-6) and state.threshold == 0
    assert sum(state.terms().values()) == approx(state.energy)


def test_an_oscillator_loses_just_the_states_with_a_forbidden_part():
    """With forces r²/2 between unit masses, ħω = √3. Without the pair 12 in its ground state, the
    lowest states with L = 0 have two quanta: in that pair, or one in each Jacobi vector."""
    forbidden = {"l": 0, "method": "projection", "oscillator": (2 / 3**0.5) ** 0.5}
    pairs = [{"central": "r^2 / 2", "forbidden": forbidden}, "r^2 / 2", "r^2 / 2"]
    found = energies(distinguishable([1, 1, 1], pairs), 4, 3)
    assert found == approx(np.array([5, 5, 7]) * 3**0.5, rel=1e-6)


def test_three_alphas_with_oscillator_states():
    assert energy(example("three_alphas_projected"), 20) == approx(-17.307072, abs=2e-6)


def test_almost_forbidden_states_get_a_warning():
    with pytest.warns(AccuracyWarning, match=r"almost forbidden.*-19\.8969 and not at -0\.0526"):
        threebody.solve(three_alphas().replace({"basis.k_max": 20}))
    assert energy(three_alphas(cutoff=0.03), 20) == approx(-19.896921, abs=3e-6)


def test_a_basis_without_an_allowed_state_is_refused():
    with pytest.raises(InputError, match="forbidden states leave"):
        energy(example("three_alphas_projected"), 2)


def test_the_threshold_is_that_of_the_projected_pair():
    def levels(forbidden):
        problem = bosons({"central": "-300 * exp(-(r / 2)^2)", "l": 0, "forbidden": forbidden})
        return [
            level.energy for level in threebody.pair(problem, energies=[], l_max=0).waves[0].levels
        ]

    whole, own = levels([]), levels([{"l": 0, "method": "projection"}])
    (other,) = levels([{"l": 0, "method": "projection", "oscillator": 1.3}])
    assert own == approx(whole[1:], rel=1e-8) and whole[0] < other < whole[1] - 0.01


def test_the_spin_of_a_core_takes_no_part_in_a_named_wave():
    def problem(spin):
        core = {
            "between": ["n", "core"],
            "central": "-75 * exp(-(r / 2.6)^2)",
            "spin_orbit": "-6 * exp(-(r / 2.6)^2)",
            "spin_orbit_on": "n",
            "forbidden": [{"wave": wave, "method": "projection"} for wave in ("s1/2", "p3/2")],
        }
        changes = {"species.core": {"mass": 9, "spin": spin}, "state.J": spin, "pair.1": core}
        return HELIUM6.replace(
            changes | {"basis": {"k_max": 6, "radial_size": 12, "radial_scale": 3}}
        )

    plain, with_spin = (
        np.linalg.eigvalsh(Hamiltonian(problem(spin)).matrix())[0] for spin in (0, 0.5)
    )
    assert with_spin == approx(plain, abs=1e-7) and plain < 0


def test_matrices_hold_the_projection():
    problem = HELIUM6.replace({"basis.k_max": 8})
    H, E = Hamiltonian(problem), energy(problem, 8)
    matrix, vector = H.matrix(), np.cos(np.arange(len(H.labels)))
    assert np.linalg.eigvalsh(matrix)[0] == approx(E, abs=1e-6)
    assert_allclose(matrix, H.matrix("T") + H.matrix("V"), atol=1e-8)
    assert_allclose(H.operator("V") @ vector, H.matrix("V") @ vector, atol=1e-6 * abs(matrix).max())
    with pytest.raises(InputError, match="projection of forbidden states"):
        H.coupling(2.0)


@pytest.mark.slow
def test_the_oscillator_basis_holds_the_projection():
    H = OscillatorHamiltonian(example("three_alphas_projected"), 23.5, 40).matrix()
    assert 0 < np.linalg.eigvalsh(H)[0] + 17.307475 < 0.01


@pytest.mark.filterwarnings("ignore:the energy has no error bar")
@pytest.mark.slow
def test_a_fit_moves_the_forbidden_state_along():
    found = threebody.fit(HELIUM6.replace({"basis.k_max": 2}), "pair.1.scale", energy=-0.975)
    assert energy(found.problem, 2) == approx(-0.975, abs=1e-5)
