"""Asking for an accuracy, error bars, thresholds, and what is said when a solve falls short."""

import math

import numpy as np
import pytest
from pytest import approx

import threebody
from benchmarks import validation
from benchmarks.references import converged
from benchmarks.systems import alphas, bosons, example, two_electrons
from threebody import AccuracyWarning, InputError
from threebody.solver import davidson
from threebody.solver.extrapolation import extrapolate

from .solving import distinguishable, energy, solved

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


@pytest.mark.parametrize(
    "tail",
    [
        lambda K: K**-3.0,
        lambda K: K**-1.5,
        lambda K: np.exp(-K / 9),
        lambda K: np.exp(-K / 12) + 30 * K**-3.0,
    ],
)
def test_extrapolation_of_known_sequences(tail):
    K = np.array([24, 36, 48, 60, 84, 108, 144, 192])
    for n in range(4, len(K) + 1):
        found = extrapolate(K[:n], -1 + tail(K[:n]), 1e-15)
        assert abs(found.energy + 1) < found.error
    assert extrapolate(K, -np.log(K), 0) is None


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
    ("problem", "expected"),
    [
        (two_electrons(2), -2),
        (two_electrons(2, 1, 0, "-"), -2),
        (two_electrons(2, 1, 1), -0.5),  # unnatural parity needs l = 1 in the ion
        (example("positronium_anion"), -0.25),
        (example("muonic_molecule_dt"), -0.5 / (1 / 206.7686 + 1 / 5496.918)),
        (example("helium6_halo"), 0),  # the forbidden state at -12 MeV is gone
        (example("triton").replace({"state.T": "3/2"}), 0),  # a deuteron and a nucleon have T = 1/2
        (example("helium_trimer_efimov"), -1.295891e-3),
        (bosons({"potential": "malfliet_tjon_v_set2"}), -0.350000),
    ],
)
def test_the_threshold_is_the_lowest_that_can_be_reached(problem, expected):
    assert solved(problem, 6).states[0].threshold == approx(expected, rel=2e-6)


def test_a_deep_well_has_as_many_forbidden_states_as_are_removed():
    """The s levels of -l(l+1)/cosh² r with l = 6 and 2μ = 1 are at -25, -9 and -1."""
    for count, level in enumerate([-25, -9, -1]):
        entry = {
            "central": "-42 / cosh(r)^2",
            "l": 0,
            "forbidden": [{"l": 0, "count": count}] * bool(count),
        }
        problem = distinguishable([1, 1, 1], [entry, "-3 * exp(-r^2)"])
        assert solved(problem, 4).states[0].threshold == approx(level, rel=1e-5)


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


def test_davidson_finds_degenerate_eigenvalues():
    random = np.random.default_rng(0)
    block = (
        np.diag(np.arange(1.0, 151))
        + 0.3 * (noise := random.normal(size=(150, 150)))
        + 0.3 * noise.T
    )
    matrix = np.kron(np.eye(2), block)
    found = davidson.lowest(
        lambda stack: stack @ matrix,
        lambda residual, value: residual / (np.abs(matrix.diagonal()) + 5),
        random.normal(size=(4, 300)),
        lambda values: np.full(4, 1e-13),
        300,
    )
    assert found.converged and found.values == approx(np.linalg.eigvalsh(matrix)[:4], abs=1e-10)


@pytest.mark.slow
def test_the_whole_validation():
    assert validation.nuclei() and validation.error_bars()


def test_a_state_that_does_not_bind_is_given_up():
    problem = distinguishable([1, 2, 5], ["-4 * exp(-r^2)"])
    with pytest.warns(AccuracyWarning, match="not bound at K_max = 108"):
        assert not threebody.solve(problem).states[0].bound
