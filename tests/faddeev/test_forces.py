"""Nonlocal and three-body forces in the Faddeev method, each along two routes."""

import math

import pytest
from pytest import approx

import threebody
from benchmarks.systems import bosons, example
from tests.kernels import gaussian, yamaguchi
from tests.solving import distinguishable

FADDEEV = {"solver.method": "faddeev"}
WELL = {"central": "-4*exp(-r^2)", "l": [0, 2]}


def with_triple(**entry):
    return bosons(WELL, hbar2_over_m=1).replace({"triple": [entry]})


def assert_methods_agree(problem, tolerance):
    first, second = (
        threebody.solve(problem.replace({"solver.method": x, "basis": {"tolerance": tolerance}}))
        for x in ("faddeev", "harmonics")
    )
    ours, other = first.states[0], second.states[0]
    bars = ours.error_estimate + other.error_estimate
    assert abs(ours.extrapolated_energy - other.extrapolated_energy) < bars < 2 * tolerance
    assert ours.terms() == approx(other.terms(), abs=100 * tolerance)


@pytest.mark.parametrize(
    ("problem", "tolerance"),
    [
        (bosons(yamaguchi(), hbar2_over_m=41.47), 2e-3),
        (with_triple(scalar="-3*exp(-r12^2 - r13^2 - r23^2) * (1 + r12*r13*r23)"), 1e-4),
        pytest.param(example("helium6_projected"), 5e-3, marks=pytest.mark.slow),
        pytest.param(example("triton_n3lo"), 5e-3, marks=pytest.mark.slow),
        pytest.param(example("triton_uix"), 1e-2, marks=pytest.mark.slow),
    ],
    ids=["separable", "scalar", "projection", "N3LO", "Urbana IX"],
)
def test_both_methods_find_one_state(problem, tolerance):
    assert_methods_agree(problem, tolerance)


def assert_scatter_alike(first, second, energies):
    a, b = (threebody.scatter(x, energies=energies, accuracy=1e-3) for x in (first, second))
    bar = a.scattering_length_error + b.scattering_length_error
    assert abs(a.scattering_length - b.scattering_length) < bar
    for p, q in zip(a.points, b.points, strict=True):
        assert (abs(p.S - q.S) < p.S_error + q.S_error).all()


@pytest.mark.slow
def test_a_local_force_scatters_as_its_kernel_does():
    forms = {"central": "-4*exp(-r^2)"}, {"kernel": gaussian(-4, 1)}
    assert_scatter_alike(*(bosons(x | {"l": 0}, hbar2_over_m=1) for x in forms), [-0.1, 0.5])


def test_a_hyperradial_force_scatters_as_the_same_function_of_distances_does():
    first = with_triple(hyperradial="2*exp(-rho^2)")
    assert_scatter_alike(first, with_triple(scalar="2*exp(-(r12^2 + r13^2 + r23^2)/3)"), [0.5])


def around_a_centre(first, second, **keys):
    problem = distinguishable([1, 1, math.inf], ["0", first, second], **keys)
    return problem.replace({"units": "nuclear", "constants.hbar2_over_m": 41.47} | FADDEEV)


def projected(depth, **state):
    forbidden = [{"l": 0, "method": "projection", **state}]
    return {"central": f"-{depth}*exp(-(r/2)^2)", "l": 0, "forbidden": forbidden}


@pytest.mark.slow
def test_the_bar_covers_what_leaks_into_a_wide_forbidden_state():
    """The value is the sum of two levels, from a grid on which the projection is exact."""
    pairs = projected(130, oscillator=5), "-40*exp(-(r/2)^2)"
    (state,) = threebody.solve(around_a_centre(*pairs, basis={"tolerance": 1e-5})).states
    assert abs(state.energy + 65.2492834) < state.error_estimate


@pytest.mark.slow
def test_a_narrow_resonance_between_deep_wells():
    """Single precision stalls on it. The phase of this pair's g wave is 90° at 2.987503 MeV."""
    first, second = {"central": "-500*exp(-(r/2)^2)", "l": 0}, "-366.991615754*exp(-(r/2)^2)"
    problem = around_a_centre(first, second, J=4)
    level = threebody.pair(problem, between="ac", l_max=0).waves[0].levels[0].energy
    (point,) = threebody.scatter(problem, energies=[level + 2.987503], accuracy=0.01).points
    assert abs(point.S[0, 0] + 1) < point.S_error[0, 0] < 0.01


def test_a_sharp_cutoff_is_refused():
    sharp = {"l": 0, "separable": [{"form": "step(1.5 - k)", "strength": -40}]}
    with pytest.raises(threebody.InputError, match="too sharp"):
        threebody.solve(around_a_centre(sharp, "-40*exp(-(r/2)^2)"))
