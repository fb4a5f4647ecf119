"""Asking for an accuracy, error bars, thresholds, and what is said when a solve falls short."""

import math

import numpy as np
import pytest
from pytest import approx

import threebody
from benchmarks import validation
from benchmarks.references import converged
from benchmarks.systems import alphas, bosons, example, two_electrons
from tests.solving import distinguishable, energy, solved
from threebody import AccuracyWarning, InputError
from threebody.hyperspherical.bound import eigensolver

VOLKOV = bosons({"potential": "volkov"})
REFERENCES = {reference.name: reference for reference in converged()}


@pytest.mark.parametrize(
    "name", ["Volkov bosons", "MT-V set 1", "⁶He, Gaussian", "He₃, excited", "He 2p² ³P"]
)
def test_the_tolerance_is_met_and_the_true_value_is_inside_the_bar(name):
    reference = REFERENCES[name]
    _, found, bar = validation.estimate(reference)
    assert abs(found - float(reference.energy)) <= bar <= reference.tolerance


@pytest.mark.parametrize("K", [24, 34, 50, 60, 84, 96])
@pytest.mark.parametrize("name", ["MT-V set 2", "Volkov, excited", "He 1¹S"])
def test_the_bar_at_a_fixed_k_max_is_honest_where_the_law_changes(name, K):
    reference = REFERENCES[name]
    state = solved(reference.problem, K, reference.state + 1).states[-1]
    if state.error_estimate is None:
        assert K < 50
    else:
        assert abs(state.extrapolated_energy - float(reference.energy)) < state.error_estimate


def test_without_a_basis_the_solver_finds_its_own():
    solution = threebody.solve(VOLKOV)
    (state,) = solution.states
    assert abs(state.extrapolated_energy + 8.4648858) < state.error_estimate < 1e-4 * 8.47
    assert [step.k_max for step in solution.convergence] == sorted(
        {step.k_max for step in solution.convergence}
    )
    assert solution.convergence[-1].energies == (state.energy,)


@pytest.mark.parametrize("budget", [{"basis.k_max": 60}, {"solver.time_limit": 1e-9}])
def test_a_budget_that_ends_first_is_reported_with_what_was_found(budget):
    with pytest.warns(AccuracyWarning, match="tolerance was not met"):
        solution = threebody.solve(example("helium_atom").replace(budget))
    assert not solution.converged and -2.9037244 < solution.states[0].energy < -2.87
    assert "NOT CONVERGED" in str(solution)


def test_an_eigensolver_that_stops_short_says_so():
    with pytest.warns(AccuracyWarning, match="did not converge in 2 iterations"):
        solution = threebody.solve(VOLKOV.replace({"basis.k_max": 30, "solver.max_iterations": 2}))
    assert not solution.converged and solution.states[0].error_estimate is None


@pytest.mark.parametrize("scale", [0.01, 0.1, 100, 1e4])
def test_a_poor_radial_basis_is_an_upper_bound_with_a_warning(scale):
    basis = {"k_max": 20, "radial_size": 20, "radial_scale": scale}
    with pytest.warns(AccuracyWarning, match="hyperradial basis is not converged"):
        solution = threebody.solve(two_electrons(2).replace({"basis": basis}))
    assert solution.states[0].energy > -2.8935845


def test_a_state_that_binds_late_is_found():
    """It is free in the first harmonics, which must not spoil the radial basis for the later
    ones."""
    for K in (6, 8):
        solution = solved(alphas("ali_bodmer_d0", None), K)
        assert solution.states[0].energy < -3.5 and solution.radial_size < 70


def test_a_continuum_state_is_marked():
    solution = solved(VOLKOV, 40, 2)
    assert [state.bound for state in solution.states] == [True, False]
    assert solution.states[1].energy == approx(-0.51805, abs=1e-5)
    assert solution.states[1].threshold == approx(-0.545921, abs=1e-6)
    assert "NOT BOUND" in str(solution)


@pytest.mark.parametrize("shape", ["10 * exp(-r^2)", "-5 * exp(-r^2)", "0"])
def test_forces_that_bind_nothing(shape):
    (state,) = solved(bosons({"central": shape}), 8).states
    assert state.threshold == 0 and not state.bound


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ("sqrt(r - 1)", r"pair\[0\].central is not finite at r = "),
        ("1 / (r - 2)", "not finite at r = 2"),
        (lambda r: np.where(r > 3, np.inf, -50.0), "not finite at r = "),
        (lambda r: math.exp(-r), "must take NumPy arrays"),
        ("1 / (r - 1.23456)^2", "not finite at r = 1.23456"),
        ("100 / r^12 - 100 / r^6", "cap it"),
        ("-100 / r^3", "too singular"),
        ("-r^2", "without bound"),
    ],
)
def test_a_potential_without_a_ground_state_is_an_error(shape, message):
    with pytest.raises(InputError, match=message):
        energy(bosons({"central": shape}), 8)


@pytest.mark.slow
def test_the_whole_validation():
    assert validation.nuclei() and validation.error_bars()


@pytest.mark.filterwarnings("ignore:no force acts between")
def test_a_state_that_does_not_bind_is_given_up():
    problem = distinguishable([1, 2, 5], ["-4 * exp(-r^2)"])
    with pytest.warns(AccuracyWarning, match="not bound at K_max = 108"):
        assert not threebody.solve(problem).states[0].bound


@pytest.mark.parametrize(
    ("name", "exact"),
    [
        ("helium_atom", -2.903724377034),
        pytest.param("hydrogen_anion", -0.527751016544, marks=pytest.mark.slow),
        pytest.param("positronium_anion", -0.262005070233, marks=pytest.mark.slow),
    ],
)
def test_the_known_powers_of_a_cusp_give_eight_decimals(name, exact):
    solution = threebody.solve(example(name).replace({"basis.tolerance": 1e-8}))
    (state,) = solution.states
    assert solution.method == "harmonics"
    assert abs(state.extrapolated_energy - exact) < state.error_estimate < 1e-8


def test_single_precision_changes_no_digit(monkeypatch):
    problem = example("triton_uix").replace({"basis.k_max": 20})
    double = threebody.solve(problem).states[0]
    monkeypatch.setattr(eigensolver, "_WORTH_SINGLE", 0)
    single = threebody.solve(problem).states[0]
    # Either iteration ends at 1e-11 of the energy, and so at about its root in the vector.
    assert 0 < abs(single.coefficients - double.coefficients).max() < 1e-6
    assert abs(single.energy - double.energy) < 1e-10


def ion(Z, L=0, exchange="symmetric", **more):
    species = {
        "a": {"mass": 1, "charge": -1, "exchange": exchange},
        "c": {"mass": math.inf, "charge": Z},
    }
    keys = {"particles": list("aac"), "species": species, "state": {"J": L, "parity": "+"}}
    return threebody.Problem(units="atomic", **keys, **more)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::threebody.AccuracyWarning")
@pytest.mark.parametrize(
    ("problem", "k_max", "exact"),
    [
        (ion(0.921), 324, -0.42666995854),
        (ion(1.02, 1, "antisymmetric"), 254, -0.13194988926),
        (ion(2, pair=[{"between": ["a", "c"], "central": "3*exp(-40*r)/r"}]), 144, -2.84008046854),
    ],
)
def test_bars_hold_where_the_power_of_the_law_is_still_changing(problem, k_max, exact):
    """The values are from exponentials in the three distances, in 32 digits."""
    changes = {"basis": {"k_max": k_max, "tolerance": 1e-8}}
    for step in threebody.solve(problem.replace(changes)).convergence[-2:]:
        (limit,), (bar,) = step.extrapolated_energies, step.error_estimates
        assert abs(limit - exact) < bar


def test_a_large_constant_does_not_stop_a_large_basis():
    plain, raised = (
        energy(distinguishable([1, 2, 5], [f"{k}*r^2 + {shift}" for k in (15, 0.5, 0.15)]), 120)
        for shift in (0, 1e8)
    )
    assert raised - 3e8 == approx(plain, abs=0.1)
