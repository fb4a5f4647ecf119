import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.integrate import quad
from scipy.special import eval_genlaguerre

import threebody
from benchmarks.systems import example
from threebody import Hamiltonian, InputError, OscillatorHamiltonian, Problem
from threebody.building.model import build_model
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis
from threebody.hyperspherical.operators.coupling import coupling
from threebody.hyperspherical.terms.shape_weights import hyperradii
from threebody.hyperspherical.terms.triangles import Triangles
from threebody.model.kinematics import FIRST
from threebody.problem import as_data, validated

TWO_INVERSE_FM = 2 * 197.327
NO_PIONS = {"c_1": 0, "c_3": 0, "c_4": 0}


def triple(potential="chiral_3n", state=None, **parameters):
    return Problem(
        particles=["n", "n", "p"],
        constants={"hbar2_over_m": 41.471},
        state=state or {"J": 0.5, "T": 0.5},
        triple={"potential": potential, "parameters": parameters},
    )


def elements(problem, n_max=4, hbar_omega=20):
    return OscillatorHamiltonian(problem, hbar_omega, n_max).matrix("V")


@pytest.mark.parametrize(
    ("coupling", "expected"),
    [
        ("c_1", (-0.172728, -0.625808, 1.511270)),
        ("c_3", (-0.291928, -2.476626, 2.815914)),
        ("c_4", (-0.321514, -2.691834, 2.850131)),
        ("c_D", (0.482982, 3.226580, 3.337183)),
        ("c_E", (-2.152657, -12.492916, 12.492916)),
    ],
)
def test_elements_equal_those_of_an_integration_in_momentum_space(coupling, expected):
    V = elements(triple(**NO_PIONS | {coupling: 1}, nonlocal_cutoff=TWO_INVERSE_FM))
    assert (V[0, 0], np.trace(V), np.linalg.norm(V)) == approx(expected, abs=1e-6)


@pytest.mark.parametrize(("hbar_omega", "power"), [(8, 2), (45, 4)])
def test_the_contact_term_is_separable(hbar_omega, power):
    """Also between states that reach far beyond the force, or far beyond its cutoff."""
    problem = triple(state={"J": 0.5, "T": 0.5, "L": 0}, **NO_PIONS, c_E=1, nonlocal_cutoff=450)
    H = OscillatorHamiltonian(problem.replace({"nonlocal_power": power}), hbar_omega, 14)
    b, cutoff = math.sqrt(41.471 / hbar_omega), 450 / 197.327

    def at_origin(nu):
        def integrand(k):
            F = math.exp(-((k * k / 2 / cutoff**2) ** power))
            return k**5 * eval_genlaguerre(nu, 2, (k * b) ** 2) * math.exp(-((k * b) ** 2) / 2) * F

        return (-1) ** nu * b**3 * quad(integrand, 0, 9)[0] / math.sqrt(32 * (nu + 1) * (nu + 2))

    form = np.array([at_origin(label.nu) if label.K == 0 else 0 for label in H.labels])
    strength = -(197.327**6) / 92.4**4 / 700 / math.sqrt(3) / math.pi**3
    assert_allclose(H.matrix("V"), strength * np.outer(form, form), atol=2e-7)


@pytest.mark.parametrize(
    ("potential", "state", "k_max"),
    [("navratil", {"J": 2.5, "parity": "-"}, 3), ("uix", {"J": 0.5}, 12)],
)
def test_the_triangles_give_the_sum_over_intermediate_states(potential, state, k_max):
    model = build_model(triple(potential, state))
    basis, wide = Basis(model.space, k_max), Basis(model.space, k_max + 50)
    matrices = Triangles(Frames(basis).of(FIRST)).matrices(model.three_body_forces[0], 2.0, 1)
    rho = hyperradii(2.0, 1)[0][1:]
    V = coupling(model, Frames(wide), rho, 100)(np.eye(len(wide), len(basis)))[: len(basis)]
    assert_allclose([*matrices][1] / rho**6, V, atol=2e-6 * abs(V).max())


def test_the_local_regulator_is_navratils():
    ours = triple(c_D=0.83, c_E=-0.052, local_cutoff=500, pion_mass=138)
    assert_allclose(elements(ours, 2), elements(triple("navratil"), 2), atol=1e-12)


def test_a_higher_local_cutoff_leads_to_the_nonlocal_force():
    """The local regulator differs from 1 by (q/Λ)⁴."""
    problem = triple(c_D=1, c_E=1, nonlocal_cutoff=300)
    V = [elements(problem.replace({"local_cutoff": x}), 2) for x in (0, 1000, 2000)]
    assert abs(V[2] - V[0]).max() == approx(abs(V[1] - V[0]).max() / 16, rel=0.05)


def test_units_and_masses_only_rescale_it():
    problem = triple(c_D=1, c_E=1, nonlocal_cutoff=400)
    species = {name: {"mass": 2, "spin": 0.5, "charge": 0} for name in "np"}
    heavier = {"constants.hbar2_over_m": 2 * 41.471, "species": species}
    in_kev = {"units": {"energy": "keV", "length": "pm"}, "constants.hbar2_over_m": 41.471e-3}
    V = elements(problem, 2)
    assert_allclose(elements(problem.replace(heavier), 2), V, atol=1e-7)
    assert_allclose(elements(problem.replace(in_kev), 2, 20e3), 1e3 * V, atol=1e-4)


def test_the_solver_and_both_matrices_agree():
    """Of the lowest harmonic, for which oscillator states are soon complete."""
    problem = triple(**NO_PIONS, c_E=60, c_D=-1, nonlocal_cutoff=400, nonlocal_power=2)
    problem = problem.replace({"pair": {"central": 0}})
    H = OscillatorHamiltonian(problem.replace({"state.L": 0}), 30, 20)
    own = [label.K <= 2 for label in H.labels]
    expected = np.linalg.eigvalsh(H.matrix()[own][:, own])[0]
    problem = problem.replace({"state.L": 0, "basis.k_max": 2})
    energy = threebody.solve(problem).states[0].energy
    assert energy == approx(expected, abs=2e-3) and energy < -5
    assert np.linalg.eigvalsh(Hamiltonian(problem).matrix())[0] == approx(energy, abs=1e-6)


def test_what_needs_a_local_force_refuses_it():
    problem = triple(nonlocal_cutoff=400).replace({"basis.k_max": 2})
    with pytest.raises(InputError, match="nonlocal force chiral_3n"):
        Hamiltonian(problem).coupling(1.0)
    with pytest.raises(InputError, match="chiral_3n"):
        threebody.resonances(problem, (0, 1))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "needs a regulator"),
        ({"nonlocal_cutoff": 2}, "nonlocal_cutoff must be from 300"),
        ({"local_cutoff": -500}, "local_cutoff must be from 300"),
        ({"nonlocal_cutoff": 400, "nonlocal_power": 2.5}, "whole number"),
        ({"local_cutoff": 500, "f_pi": 0}, "f_pi must be at least"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(InputError, match=message):
        triple(local_cutoff=500).replace({"triple.0.parameters": parameters})


def test_a_named_set_stands_for_its_entries():
    problem = example("triton_em")
    assert problem.pair[0].srg == 1.8 and "chiral_3n" not in problem.to_toml()
    assert problem.replace({"forces": "n2lo-sat"}).pair[0].potential == "n2losat"
    changed = problem.replace({"c_D": 1, "pair.0.srg": 2})
    assert (changed.forces, changed.pair[0].srg) == (None, 2)
    assert changed.triple[0].parameters == problem.triple[0].parameters | {"c_D": 1}
    assert validated(as_data(problem), {}) == problem
    with pytest.raises(InputError, match=r"did you mean 'EM1\.8/2\.0'"):
        problem.replace({"forces": "EM1.8"})
    with pytest.raises(InputError, match="keep it or them"):
        example("triton").replace({"forces": "N2LOsat"})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("forces", "particles", "energy", "error"),
    [
        ("EM1.8/2.0", "nnp", -8.4945, 1e-3),
        ("N2LOsat", "nnp", -8.524, 3e-3),
        ("N2LOsat", "ppn", -7.769, 3e-3),
    ],
)
def test_energies_equal_those_of_an_integration_in_momentum_space(forces, particles, energy, error):
    problem = example("triton_em").replace({"forces": forces, "particles": list(particles)})
    assert threebody.solve(problem).states[0].extrapolated_energy == approx(energy, abs=error)


@pytest.mark.slow
def test_the_deuteron_of_n2losat():
    problem = example("triton_em").replace({"forces": "N2LOsat"})
    assert "-2.22457" in str(threebody.pair(problem, between=("n", "p"), l_max=0))


@pytest.mark.slow
def test_the_bar_covers_the_harmonics_that_are_left_out():
    """A high cutoff reaches more of them."""
    changes = {"nonlocal_cutoff": 600, "nonlocal_power": 2, "c_E": -0.3, "state.T": 0.5}
    problem = example("triton_em").replace(changes)
    rough = threebody.solve(problem.replace({"basis.tolerance": 1e-2})).states[0]
    exact = threebody.solve(problem.replace({"basis.tolerance": 1e-5})).states[0]
    assert abs(rough.extrapolated_energy - exact.extrapolated_energy) < rough.error_estimate
