"""Energies at fixed K_max, from an independent program. Any correct program must give them."""

import pytest
from pytest import approx

import threebody
from benchmarks.systems import (
    EXAMPLES,
    example,
    nucleons,
)
from tests.command import assert_useful_bars
from tests.solving import energies, solved


@pytest.mark.parametrize(
    ("K", "harmonics", "volkov", "minnesota"),
    [
        (0, 1, -7.707547, -6.031110),
        (10, 44, -8.415752, -8.321155),
        (20, 154, -8.462293, -8.380751),
        (40, 574, -8.464869, -8.385701),
    ],
)
def test_central_forces_between_nucleons(K, harmonics, volkov, minnesota):
    for name, expected in [("volkov", volkov), ("minnesota", minnesota)]:
        solution = solved(nucleons({"potential": name}, T="1/2"), K)
        assert len(solution.basis) == harmonics
        assert solution.states[0].energy == approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    ("name", "K", "T", "harmonics", "expected"),
    [
        ("triton", 10, None, 66, -4.260838),
        ("triton", 20, None, 231, -7.172041),
        ("triton", 40, None, 861, -7.600694),
        ("triton", 40, "1/2", 574, -7.595451),
        ("helium3", 20, None, 231, -6.444518),
        ("helium3", 40, None, 861, -6.898952),
    ],
)
def test_av18(name, K, T, harmonics, expected):
    solution = solved(example(name), K, state__T=T, constants__hbar2_over_m=41.47106)
    assert len(solution.basis) == harmonics
    assert solution.states[0].energy == approx(expected, abs=2e-5)


@pytest.mark.parametrize(
    ("name", "E", "T", "P", "D", "isospin", "radius"),
    [
        ("triton", -7.62186, 46.728, 0.0658, 8.510, 0.0025, 1.7685),
        ("helium3", -6.92376, 45.688, 0.0646, 8.467, 0.0080, 1.8085),
    ],
)
def test_the_three_nucleon_examples_as_they_stand(name, E, T, P, D, isospin, radius):
    (state,) = threebody.solve(EXAMPLES / f"{name}.toml").states
    percent = {key: 100 * value for key, value in state.probabilities().items()}
    assert state.energy == approx(E, abs=5e-5)
    assert state.threshold == approx(-2.2245744, abs=1e-6)
    assert (state.kinetic_energy, percent["D"]) == approx((T, D), abs=1.5e-3)
    assert (percent["P"], percent["T=3/2"], state.radius()) == approx(
        (P, isospin, radius), abs=2e-4
    )
    assert sum(percent[key] for key in ["S", "S'", "P", "D"]) == approx(100)


def test_av8p_gives_the_published_triton():
    state = solved(nucleons({"potential": "av8p"}, T="1/2"), 60).states[0]
    assert state.extrapolated_energy == approx(-7.767, abs=2e-3)


@pytest.mark.parametrize(
    ("L", "parity", "K", "expected"),
    [
        (0, "+", 16, [-50.128134, -24.998841]),
        (1, "-", 17, [-35.632535, -23.232659]),
        (2, "+", 16, [-22.851725, -12.765774]),
    ],
)
def test_three_different_masses(L, parity, K, expected):
    found = energies(example("three_unequal_masses"), K, 2, state__J=L, state__parity=parity)
    assert found == approx(expected, abs=2e-6)


# For each example: a quick K_max, a converged energy, and how far above it that basis may be.
QUICK = {
    "double_lambda_helium6": (12, -6.9267, 0.02),
    "helium3": (20, -6.924, 0.5),
    "helium3_uix": (20, -7.750, 0.5),
    "helium6_halo": (20, -1.0065, 0.021),
    "helium_atom": (40, -2.9037244, 2e-3),
    "helium_atom_singlet_p": (61, -2.1238431, 0.03),
    "helium_atom_triplet_s": (62, -2.1752294, 0.016),
    "helium_atom_unnatural_parity": (42, -0.7105002, 1e-4),
    "helium_trimer_efimov": (80, -0.1504262, 1e-6),
    "hydrogen_anion": (40, -0.5277510, 2e-3),
    "lithium11_halo": (16, -0.3705, 0.15),
    "muonic_molecule_dt": (60, -111.364511, 1.5),
    "omega_baryon": (12, -0.137262, 1e-4),
    "positronium_anion": (40, -0.2620051, 1.5e-3),
    "three_alphas": (40, -0.5842701, 1e-4),
    "three_unequal_masses": (16, -50.1282, 1e-4),
    "trion": (40, -14.25904, 0.1),
    "triton": (20, -7.623, 0.5),
    "triton_chiral": (32, -7.532, 0.06),
    "triton_n3lo": (12, -7.8536, 0.4),
    "triton_em": (8, -8.49466, 0.1),
    "triton_n3lo_navratil": (12, -8.4747, 0.5),
    "helium6_projected": (20, -0.4282, 0.03),
    "three_alphas_projected": (20, -17.307475, 1e-3),
    "triton_uix": (20, -8.479, 0.5),
    "volkov_bosons": (20, -8.464886, 3e-3),
}


RESONANT = {"helium6_resonance", "helium_atom_resonance", "hoyle_state"}  # see test_resonances.py
SHARP = {"efimov_states", "helium_trimer_lm2m2", "neutron_deuteron"}  # see tests/faddeev


@pytest.mark.parametrize(
    "name", sorted({path.stem for path in EXAMPLES.glob("*.toml")} - RESONANT - SHARP)
)
@pytest.mark.slow
def test_examples(name):
    K, limit, gap = QUICK[name]
    problem = example(name)
    states = solved(problem, K, problem.state.count).states
    assert 0 < states[0].energy - limit < gap
    assert states[0].bound


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(QUICK))
def test_examples_as_they_stand(name):
    solution = threebody.solve(EXAMPLES / f"{name}.toml")
    assert solution.converged and all(state.bound for state in solution.states)
    assert_useful_bars(str(solution))
