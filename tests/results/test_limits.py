"""Observables at infinite K_max, and radii with the particles' own sizes."""

import math

import numpy as np
import pytest
from pytest import approx

import threebody
from benchmarks.systems import example
from tests.solving import distinguishable, solved
from threebody import InputError, State


@pytest.fixture(scope="module")
def hydrogen_twice():
    """Two particles in the ground state of one centre, which do not feel each other."""
    problem = distinguishable([1, 1, math.inf], ["0", "-1/r", "-1/r"], basis={"k_max": 100})
    return threebody.solve(problem).states[0]


@pytest.mark.parametrize(
    ("observable", "exact", "useful"),
    [
        (lambda s: s.kinetic_energy, 1, 1e-3),
        (lambda s: s.distance(("a", "c")) ** 2, 3, 1e-2),
        (lambda s: s.distance(("a", "b"), power=-1), 8 / 5, 1e-2),
        (lambda s: s.pair_expectation("exp(-r)", ("a", "c")), 8 / 27, 1e-3),
        (lambda s: s.weights("wave", ("a", "c"))[0, 0, 0], 1, 1e-6),
        # The density at the centre, 4π|ψ(0)|², converges only as 1/K.
        (lambda s: float(s.pair_distribution(1e-6, ("a", "c"))) / 1e-12, 4, 0.3),
    ],
)
def test_the_bars_of_observables_hold(hydrogen_twice, observable, exact, useful):
    value, error = hydrogen_twice.extrapolated(observable)
    assert abs(value - exact) <= error < useful


def test_arrays_and_dicts_keep_their_form(hydrogen_twice):
    r = np.array([0.5, 1, 2])
    value, error = hydrogen_twice.extrapolated(lambda s: s.pair_distribution(r, ("a", "c")))
    assert (abs(value - 4 * r**2 * np.exp(-2 * r)) <= error).all()
    value, error = hydrogen_twice.extrapolated(lambda s: s.terms())
    assert abs(value["pair[1].central"] + 1) <= error["pair[1].central"]
    with pytest.raises(InputError, match="must be a number"):
        hydrogen_twice.extrapolated(lambda s: "text")


def test_without_a_limit_of_the_energy_there_is_none_of_an_observable():
    state = solved(example("volkov_bosons"), 0).states[0]
    assert state.extrapolated(lambda s: s.radius()) == (None, None)


def test_radii_with_sizes_follow_their_definitions():
    changes = {"species__core__radius": 1.5, "species__core__charge_radius": 1.68}
    state = solved(example("helium6_halo"), 8, **changes).states[0]
    n, core = state.radius("n") ** 2, state.radius("core") ** 2
    assert state.matter_radius() ** 2 == approx((2 * n + 4 * (core + 1.5**2)) / 6)
    assert state.charge_radius() ** 2 == approx(core + 1.68**2 - 0.1155)


def test_a_neutral_system_has_no_charge_radius():
    assert solved(example("helium_atom"), 8).states[0].charge_radius() is None


def test_the_bar_of_a_radius_allows_for_the_iteration():
    """What the iteration leaves is a change of size, which none of the carried levels shows."""
    shape = "-3.7*exp(-(r-5.6)^2/3) - 5.55*exp(-r^2)"
    problem = threebody.Problem(
        units="natural",
        particles=list("aaa"),
        species={"a": {"mass": 4.2}},
        state={"J": 0, "count": 2},
        pair=[{"central": shape}],
    )
    quick, exact = (
        threebody.solve(problem.replace({"basis": basis})).states[1].extrapolated(State.radius)
        for basis in ({}, {"k_max": 90})
    )
    assert abs(quick.value - exact.value) < quick.error < 1e-3
