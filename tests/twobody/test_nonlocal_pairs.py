import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import threebody
from benchmarks.systems import alphas, bosons, example, nucleons
from tests.kernels import gaussian, yamaguchi
from tests.solving import distinguishable, energy
from threebody import InputError
from threebody.building.model import build_model
from threebody.numerics.flow import double_bracket_flow
from threebody.twobody.thresholds import thresholds


def s_wave(problem, energies=(1, 20), **keys):
    return threebody.pair(problem, energies=energies, l_max=0, **keys).waves[0]


def threshold(problem):
    return thresholds(build_model(problem)).lowest


@pytest.mark.parametrize("kappa", [2.0, 0.23, 1e-3])
def test_yamaguchis_pair_in_closed_form(kappa):
    beta, k = 1.45, np.sqrt(np.array([1, 20]) / 41.47)
    wave = s_wave(bosons(yamaguchi(-41.47 * 4 * beta * (beta + kappa) ** 2 / np.pi)))
    (level,) = wave.levels
    assert abs(level.energy + 41.47 * kappa**2) < level.energy_error < 1e-5 * abs(level.energy)
    cotangent = (k**2 - beta**2) / (2 * beta) + (k**2 + beta**2) ** 2 / (
        2 * beta * (beta + kappa) ** 2
    )
    assert (
        abs(wave.phase_shifts - np.degrees(np.arctan2(k, cotangent))) < wave.phase_shifts_error
    ).all()
    assert max(wave.phase_shifts_error) < 1e-3
    a = 2 * (beta + kappa) ** 2 / (beta * kappa * (2 * beta + kappa))
    assert abs(wave.scattering_length - a) < wave.scattering_length_error < 1e-4 * a
    assert wave.effective_range == approx(1 / beta + 2 * beta / (beta + kappa) ** 2, rel=1e-5)


@pytest.mark.slow
def test_a_sharp_cutoff_has_an_honest_error():
    kappa, cutoff = 0.3, 2.0
    strength = -41.47 / (cutoff - kappa * np.arctan(cutoff / kappa))
    problem = bosons({"l": 0, "separable": [{"form": "step(2 - k)", "strength": strength}]})
    with pytest.warns(threebody.AccuracyWarning, match="not accurate"):
        (level,) = s_wave(problem, []).levels
    assert abs(level.energy + 41.47 * kappa**2) < level.energy_error


@pytest.mark.slow
def test_a_charged_pair_with_a_kernel():
    local, kernel = (
        s_wave(bosons(pair, charge=1))
        for pair in ({"central": "-70 * exp(-(r / 1.6)^2)"}, {"kernel": gaussian(-70, 1.6)})
    )
    for key in ("phase_shifts", "scattering_length", "effective_range"):
        miss = np.abs(np.subtract(getattr(kernel, key), getattr(local, key)))
        assert np.all(miss < getattr(kernel, f"{key}_error")) and np.all(miss < 1e-5)
    assert kernel.levels[0].distance == approx(local.levels[0].distance, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "E", "D", "a", "angles"),
    [
        ("n3lo", -2.224575, 4.51416, 5.4172, (62.282, -6.412, 2.050)),
        ("cd_bonn", -2.223260, 4.8543, 5.4196, (62.726, -6.440, 2.130)),
    ],
)
def test_deuterons(name, E, D, a, angles):
    problem = example("triton").replace(
        {"pair.0": {"potential": name, "j": 1, "s": 1, "l": "even"}}
    )
    S, wave = threebody.pair(problem, energies=[153.1561**2 / 938.9185], l_max=0).waves
    assert S.levels[0].energy == approx(E, abs=1e-5)
    assert (100 * S.levels[0].weights["3D1"], S.scattering_length) == approx((D, a), abs=1e-4)
    assert (*S.phase_shifts, *wave.phase_shifts, *S.mixing_angles["3D1"]) == approx(
        angles, abs=1e-3
    )


def test_projecting_a_pairs_own_state_keeps_its_phase_shifts():
    problem, pair = example("helium6_projected"), ["n", "core"]
    projected, whole = (
        s_wave(p, between=pair) for p in (problem, problem.replace({"pair.1.forbidden": []}))
    )
    assert not projected.levels and whole.levels[0].energy == approx(-12.252993, abs=1e-6)
    assert np.add(projected.phase_shifts, 180) == approx(whole.phase_shifts, abs=1e-5)


@pytest.mark.parametrize(
    "problem",
    [
        bosons({"potential": "volkov"}, charge=0.5),
        pytest.param(bosons(yamaguchi(), {"central": "20 * exp(-r^2)"}), marks=pytest.mark.slow),
        pytest.param(bosons({"potential": "malfliet_tjon_v_set1"}), marks=pytest.mark.slow),
    ],
)
def test_srg_keeps_levels_and_phase_shifts(problem):
    bare, evolved = (s_wave(problem.replace({"pair.0.srg": cutoff})) for cutoff in (None, 1.8))
    assert evolved.levels[0].energy == approx(bare.levels[0].energy, abs=2e-5)
    assert evolved.phase_shifts == approx(bare.phase_shifts, abs=2e-3)
    assert evolved.levels[0].distance != approx(bare.levels[0].distance, abs=1e-3)


def test_srg_between_charges_is_accurate_and_has_bars():
    problem = alphas("ali_bodmer_d0", "point")
    bare, evolved = (s_wave(problem.replace({"pair.0.srg": cutoff}), [3]) for cutoff in (None, 2))
    assert (
        abs(evolved.phase_shifts[0] - bare.phase_shifts[0]) < evolved.phase_shifts_error[0] < 1e-3
    )
    length = evolved.scattering_length
    assert abs(length - bare.scattering_length) < evolved.scattering_length_error < 2e-4 * -length


def test_the_flow_is_that_of_its_equation():
    T, v = np.linspace(0.1, 3, 12) ** 2, np.random.default_rng(0).normal(size=(12, 12)) / 5

    def slope(_, v):
        H = np.diag(T) + v.reshape(12, 12)
        generator = np.diag(T) @ H - H @ np.diag(T)
        return (generator @ H - H @ generator).ravel()

    expected = solve_ivp(slope, (0, 0.5), (v + v.T).ravel(), "DOP853", rtol=1e-10, atol=1e-12).y[
        :, -1
    ]
    assert double_bracket_flow(T, v + v.T, 0.5).ravel() == approx(expected, abs=1e-6)


@pytest.mark.slow
def test_srg_of_realistic_forces():
    assert threshold(example("triton").replace({"pair.0.srg": 2})) == approx(-2.224575, abs=1e-5)
    problem = nucleons({"potential": "n3lo", "srg": 2, "j": [0, 1, 2, 3, 4]})
    assert energy(problem, 40, constants__hbar2_over_m=41.471) == approx(-8.33041, abs=5e-5)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([{"central": "r^2", "srg": 2}], "fall off faster"),
        ([{"central": "-exp(-r)", "srg": 2}, {"srg": 3}], "one value"),
        ([{"srg": 2}], "no force to evolve"),
        ([yamaguchi(forbidden={"l": 0})], "no supersymmetric partner"),
        ([{"l": 0, "kernel": "-5"}], "does not fall off"),
        ([{"l": 0, "kernel": "-exp(-kp^2 - 2 * k^2)"}], "not symmetric"),
        ([{"l": 0, "kernel": "sqrt(-k * kp)"}], "not finite"),
        ([{"kernel": "-exp(-kp^2 - k^2)"}], "in which wave"),
        ([{"separable": {"form": "exp(-k^2)", "strength": 1}}], "in which wave"),
        ([{"l": 0, "separable": 2 * [{"form": "exp(-k^2)", "strength": [1, 2]}]}], "symmetric"),
        ([{"kernel": {"formula": "k", "couples": [0, 1]}}], "parity"),
        ([{"l": 0, "kernel": "__import__('os')"}], "cannot read"),
        ([{"central": "-exp(-r)", "forbidden": {"l": 0, "oscillator": 1}}], "projection"),
        ([{"central": "-exp(-r)", "forbidden": {"l": 0, "method": "projection"}}], "0 bound state"),
    ],
)
def test_what_is_refused(pairs, message):
    with pytest.raises(InputError, match=message):
        threshold(bosons().replace({"pair": pairs}))


def rank_one(l, form, strength):
    entry = {"l": l, "separable": [{"form": form, "strength": strength}]}
    problem = distinguishable([2, 2, 1], [entry])
    return threebody.pair(problem, between=("a", "b"), l_max=l, energies=[1]).waves[0]


@pytest.mark.parametrize(
    ("l", "form", "strength", "exact"),
    [
        (0, "exp(-(k-4)^2)", -0.715, -6.21730767315),
        (5, "k^5*exp(-k^2/2)", -36 / math.gamma(6.5), -14.8359952937),
    ],
)
def test_a_form_that_is_narrow_in_k(l, form, strength, exact):
    """The values are the roots of 1/λ + ∫ k² g² / (k²/2 - E) dk."""
    (level,) = rank_one(l, form, strength).levels
    assert level.energy == approx(exact, abs=1e-8)


def test_a_spike_in_k_is_refused():
    with pytest.raises(InputError, match="varies too quickly near k = 10"):
        rank_one(0, "exp(-100*(k-10)^2)", -1)


@pytest.mark.parametrize("l", [1, 2, 3])
def test_the_scattering_length_of_a_high_wave_in_closed_form(l):
    wave = rank_one(l, f"k^{l}*exp(-k^2)", 5)
    exact = math.pi / (1 / 5 + math.gamma(l + 0.5) / 2 ** (l + 0.5))
    assert abs(wave.scattering_length - exact) < wave.scattering_length_error < 1e-3 * exact
