"""A state by the Faddeev method answers as the same state in harmonics does."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import threebody
from benchmarks.systems import bosons, nucleons
from benchmarks.two_methods import random_problem
from tests.hyperspherical.test_convergence import ion
from threebody import AccuracyWarning, InputError, plot

POSITIONS = np.random.default_rng(1).normal(size=(6, 3, 3)) * 0.5
SHAPE = "exp(-(r/2)^2)"
PROBLEMS = {
    "nucleons": nucleons({"central": f"-55*{SHAPE}", "tensor_isospin": f"1.5*r^2*{SHAPE}"}, "ppn"),
    "two alike": random_problem(2).replace({"state.count": 1}),
}


@pytest.fixture(
    scope="module",
    params=[pytest.param(x, marks=pytest.mark.slow) for x in ("nucleons", "two alike")],
)
def both(request):
    problem = PROBLEMS[request.param]
    return (
        threebody.solve(problem.replace({"basis.tolerance": 0.02, "solver.method": "faddeev"})),
        threebody.solve(problem.replace({"basis.k_max": 48})),
    )


def test_the_fields_of_the_report_agree_within_their_bars(both):
    own, other = (solution.to_rows()[0] for solution in both)
    assert own.keys() == other.keys()
    for key in (key for key in own if key.startswith("extrapolated_") and "energy" not in key):
        name, dot, part = key.removeprefix("extrapolated_").partition(".")
        if other[key] is not None:
            bar = own[f"{name}_error{dot}{part}"] + other[f"{name}_error{dot}{part}"]
            assert own[key] == approx(other[key], abs=bar + 1e-9), key


def test_functions_densities_and_weights_agree(both):
    own, other = (solution.states[0] for solution in both)
    pair, r = both[0].basis.particles[1:], np.array([0.3, 1, 2])
    for observable in [
        lambda s: s.pair_expectation("exp(-(r/0.05)^2) * 1e4", pair),
        lambda s: s.pair_expectation(lambda r: 1.0 * (r < 0.9)),
        lambda s: s.distance(power=-1),
        lambda s: s.hyperradial_expectation("rho"),
        lambda s: s.density(r[:, None], r, pair),
        lambda s: s.pair_distribution(r, pair),
    ]:
        assert_allclose(observable(own), observable(other), rtol=5e-3, atol=1e-4)
    for by in ("K", "L", "S", "symmetry", "wave"):
        expected = {key: w for key, w in other.weights(by).items() if w > 1e-6}
        assert {key: own.weights(by)[key] for key in expected} == approx(expected, abs=3e-4)
    with pytest.raises(InputError, match="no pair"):
        own.distance(("x", "y"))


def test_the_wave_function_and_its_projection_agree(both):
    own, other = (solution.states[0] for solution in both)
    J = both[0].problem.state.J
    for M in {J, -J}:
        a, b = own.wave_function(POSITIONS, M), other.wave_function(POSITIONS, M)
        assert_allclose(a * np.sign(np.vdot(a, b).real), b, atol=3e-3 * abs(b).max())
    assert own.harmonic_weight == approx(1, abs=2e-4)
    assert own.coefficients.shape == (len(both[0].basis), both[0].radial_size)


@pytest.fixture(scope="module")
def halo():
    problem = bosons({"central": "-2.684*exp(-r^2)", "l": 0}, hbar2_over_m=1)
    return threebody.solve(problem.replace({"state.count": 2, "solver.method": "faddeev"}))


def test_a_projection_says_how_little_it_holds(halo):
    state = halo.states[1]
    assert (
        state.harmonic_weight == approx(sum(state.weights("K").values()))
        and state.harmonic_weight < 0.99
    )
    with pytest.warns(AccuracyWarning, match="which hold only"):
        state.weights("wave")
    r, dr = np.geomspace(0.1, 400, 25), np.log(4000) / 24
    assert (state.pair_distribution(r) * r).sum() * dr == approx(1, abs=2e-3)


@pytest.mark.slow
def test_pictures_scans_and_fits_work_alike(halo):
    for picture in (plot.convergence, plot.adiabatic, plot.density, plot.weights):
        assert picture(halo).has_data()
    problem = halo.problem.replace({"state.count": 1})
    fit = threebody.fit(problem, "pair.0.scale", energy=-0.3)
    (row,) = threebody.scan(problem, {"pair.0.scale": [fit.value]}, workers=1)
    assert fit.result.method == "faddeev" and row["energy"] == approx(-0.3, abs=1e-4)


@pytest.mark.slow
def test_a_minor_component_is_not_cut_short():
    """The electrons' own has a weight of 2e-7. The energy is from correlated exponentials."""
    changes = {"basis.tolerance": 1e-6, "solver.method": "faddeev"}
    (state,) = threebody.solve(ion(1.2, 0, "antisymmetric").replace(changes)).states
    assert abs(state.energy + 0.7310737296) < state.error_estimate
    assert state.kinetic_energy == approx(-state.energy, abs=1e-6)


def on_a_centre(shape):
    """The two do not interact, so the right values are those of a radial equation."""
    species = {"a": {"mass": 1}, "c": {"mass": math.inf}}
    keys = {"pair": [{"between": ["a", "c"], "central": shape}], "solver": {"method": "faddeev"}}
    return threebody.solve(
        threebody.Problem(
            units="natural", particles=list("aac"), species=species, state={"J": 0}, **keys
        )
    )


def test_sharp_functions_of_a_distance():
    (state,) = on_a_centre("-3*exp(-r^2/4)").states
    for function, exact in [("step(r-3)", 0.008273), ("exp(-100*(r-1.5)^2)", 0.18795)]:
        assert state.pair_expectation(function, ("a", "c")) == approx(exact, rel=1e-4)


@pytest.mark.slow
def test_a_singular_function_beside_a_hard_core(tmp_path):
    on_a_centre("20*(1/r^12 - 2/r^6)").save(tmp_path / "s.npz")
    (state,) = threebody.load(tmp_path / "s.npz").states
    assert state.pair_expectation("1/r^6", ("a", "c")) == approx(0.989149, rel=2e-5)
