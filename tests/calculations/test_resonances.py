"""Resonances against exact and published poles, and what is said where there are none."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special

import threebody
from benchmarks import resonance_validation
from benchmarks.figures import all_hold
from benchmarks.fixed_core import Core
from benchmarks.open_systems import cases, shell
from benchmarks.systems import bosons, example
from threebody import AccuracyWarning, InputError, resonances


def exact_pole(height, guess):
    """Of K = 0 behind the barrier from 3 to 6, with ħ²/m = 2, by matching Bessel functions."""

    def mismatch(E):
        k, q = np.sqrt(E), np.sqrt(height - E)
        inner = k * special.jvp(2, 3 * k) / special.jv(2, 3 * k)
        outer = k * special.h1vp(2, 6 * k) / special.hankel1(2, 6 * k)
        a, b = (
            [
                q * slope(2, q * rho) - ratio * value(2, q * rho)
                for rho, ratio in [(3, inner), (6, outer)]
            ]
            for slope, value in [(special.ivp, special.iv), (special.kvp, special.kv)]
        )
        return a[0] * b[1] / (a[1] * b[0]) - 1

    return optimize.newton(
        lambda E: 1 / (mismatch(E) + 1) - 1, guess - 1e-9j, x1=guess + 1e-5, tol=1e-13
    )


def test_a_step_in_the_hyperradius_has_its_exact_pole():
    problem = shell().replace({"triple.0.hyperradial": "3 * step(rho - 3) * step(6 - rho)"})
    (pole,) = resonances(problem, (1, 2.6)).resonances
    exact = exact_pole(3, pole.energy)
    assert abs(pole.energy - exact.real) < pole.energy_error < 1e-4
    assert abs(pole.width + 2 * exact.imag) < pole.width_error < 0.01 * pole.width


def test_a_width_far_below_rounding():
    (pole,) = resonances(shell(), (1.5, 4)).resonances
    assert pole.energy == approx(2.3811567, abs=1e-7)
    assert pole.width == approx(4.0600e-27, rel=1e-4, abs=0)


@pytest.mark.slow
def test_a_table_gives_the_pole_of_its_formula():
    r = np.linspace(0, 60, 1200)
    values = -55 * np.exp(-0.2 * r**2) + 1.5 * np.exp(-0.01 * (r - 5) ** 2)
    problem = bosons({"central": {"r": r.tolist(), "values": values.tolist()}})
    (pole,) = resonances(problem, (-6, -3)).resonances
    assert abs(pole.energy + 5.341841) < pole.energy_error < 2e-3
    assert abs(pole.width - 0.234478) < pole.width_error < 2e-3


def test_a_width_on_its_way_is_only_a_candidate():
    """With a forbidden state removed by supersymmetry. The width rests, and then grows."""
    problem = example("helium6_halo").replace({"state.J": 2, "basis.k_max": 14})
    with pytest.warns(AccuracyWarning, match="have not settled"):
        found = resonances(problem, (0.1, 0.4))
    assert not found.resonances and found.converged
    assert found.candidates[0].doubt in str(found)


@pytest.mark.parametrize("seed", [1000])
def test_a_narrow_pole_of_high_K_moves_the_layer_outwards(seed):
    assert all_hold(resonance_validation.compared(seed, finer=False))


def test_the_time_limit_holds_in_the_first_step():
    problem = shell().replace({"basis.k_max": None, "solver.time_limit": 1e-9})
    with pytest.warns(AccuracyWarning, match="time_limit"):
        found = resonances(problem, (1.5, 4))
    assert not found.converged and "NOT CONVERGED" in str(found)


def test_windows_without_poles():
    assert not resonances(shell(), (3, 4)).resonances
    below = resonances(shell(), (-2, -1))
    assert not below.resonances and "below the threshold" in str(below)
    assert "confine" in str(resonances(bosons({"central": "r^2"}), (1, 200)))


@pytest.mark.parametrize(
    ("window", "cause"),
    [((2, 1), "upside down"), ((1, 1), "empty"), ((0, np.inf), "finite"), ((1,), "two energies")],
)
def test_bad_windows(window, cause):
    with pytest.raises(InputError, match=cause):
        resonances(shell(), window)


@pytest.mark.parametrize("calculate", [lambda p: resonances(p, (1, 2)), threebody.response])
def test_what_cannot_be_served_is_refused_by_name(calculate):
    with pytest.raises(InputError, match="projection"):
        calculate(example("helium6_projected"))
    with pytest.raises(InputError, match="mass_difference"):
        calculate(example("triton").replace({"mass_difference": True}))


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in cases() if name != "Hyperradial shell"])
def test_published_poles(name):
    problem, window, poles, _ = cases()[name]
    found = resonances(problem, window).resonances
    for ours, (E, dE, width, d_width) in zip(found, poles, strict=True):
        assert abs(ours.energy - E) < ours.energy_error + dE
        assert abs(ours.width - width) < ours.width_error + d_width
        assert ours.energy_error < abs(E) / 5 and ours.width_error < width / 5


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 3))])
def test_against_complex_scaling(seed):
    assert all_hold(resonance_validation.compared(seed, finer=False))


@pytest.mark.parametrize("kind", ["hyperradial", "scalar"])
def test_a_second_barrier_far_out(kind):
    """The value is from the radial equation, matched to a Hankel function."""
    shape = "8*exp(-(rho/3)^2) - 25*exp(-(rho/1.8)^2) + exp(-(rho-10)^2)"
    if kind == "scalar":
        shape = shape.replace("rho", "sqrt((r12^2 + r13^2 + r23^2) / 3)")
    problem = bosons().replace({"constants.hbar2_over_m": 1, "triple": {kind: shape}})
    (pole,) = resonances(problem, (1.3, 1.6)).resonances[-1:]
    assert abs(pole.energy - 1.4986211) < pole.energy_error < 1e-3
    assert abs(pole.width - 0.0731363) < pole.width_error


@pytest.mark.slow
def test_a_pole_that_decays_through_a_resonance_of_a_pair():
    """Two particles around a fixed core have twice the pole of one."""
    core = Core([(-5.5, 1.3), (3, 2.2)], [], [], 0)
    (pole,) = resonances(core.problem(0, False), (0.3, 0.5)).resonances
    assert abs(pole.energy - 0.3829603) < pole.energy_error < 4e-4  # the default tolerance
    assert abs(pole.width - 0.0280089) < pole.width_error < 4e-4
