"""Form factors, momentum distributions and overlaps against exact ones, and the commands."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import threebody
from benchmarks.systems import EXAMPLES, example
from tests.command import run
from tests.solving import distinguishable, solved
from threebody import InputError, Problem, matrix_element, operators
from threebody.numerics.quadrature import panels


def test_oscillators_with_unequal_masses():
    """Each place and each momentum has a Gaussian distribution, from the normal modes."""
    masses, springs = np.array([1, 2, 5]), {(0, 1): 1.0, (0, 2): 2.0, (1, 2): 0.5}
    state = solved(
        distinguishable(masses, [f"{k / 2} * r^2" for k in springs.values()]), 24
    ).states[0]
    stiffness = sum(
        k * np.outer(*2 * [np.eye(3)[a] - np.eye(3)[b]]) for (a, b), k in springs.items()
    )
    squares, modes = np.linalg.eigh(stiffness / np.sqrt(np.outer(masses, masses)))
    omega, modes, k = np.sqrt(squares[1:]), modes[:, 1:], np.array([0, 0.4, 1.5, 4.0])

    def maxwell(weights):
        variance = (weights * np.sqrt(masses) @ modes) ** 2 @ omega / 2
        return np.sqrt(2 / np.pi) * k**2 / variance**1.5 * np.exp(-(k**2) / 2 / variance)

    for n, name in enumerate("abc"):
        variance = modes[n] ** 2 @ (1 / omega) / 2 / masses[n]
        assert state.form_factor(k, name) == approx(np.exp(-(k**2) * variance / 2), abs=1e-7)
        assert state.momentum_distribution(k, particle=name) == approx(
            maxwell(np.eye(3)[n]), abs=1e-6
        )
    assert state.momentum_distribution(k, "bc") == approx(
        maxwell(np.array([0, 5, -2]) / 7), abs=1e-6
    )
    dipole = distinguishable(masses, [f"{x / 2} * r^2" for x in springs.values()], J=1, parity="-")
    element = matrix_element(
        solved(dipole, 25).states[0], operators.one_body("r", 1, particles="b"), state
    )
    assert abs(element.value) == approx(
        abs(modes[1, 0]) * np.sqrt(9 / (8 * np.pi * omega[0] * 2)), rel=1e-6
    )


@pytest.mark.slow
def test_independent_particles_around_a_core():
    """A Hulthén well has u = N (exp(-κr) - exp(-(κ+1)r)), whose tail the overlap must have."""
    hulthen = [f"-{(1 + 2 * kappa) / 2} / expm1(r)" for kappa in (2.0, 0.7)]
    problem = distinguishable(
        [1, 1, np.inf], ["0", *hulthen], basis={"tolerance": 1e-5}, solver={"method": "faddeev"}
    )
    overlap = threebody.solve(problem).states[0].overlap()
    (channel,) = overlap.channels
    assert (overlap.pair, overlap.particle, overlap.wave_number) == (
        ("a", "c"),
        "b",
        approx(0.7, rel=1e-4),
    )
    assert abs(channel.spectroscopic_factor - 1) < channel.spectroscopic_factor_error < 1e-3
    assert abs(channel.anc - np.sqrt(2 * 0.7 * 1.7 * 2.4)) < channel.anc_error < 0.01 * channel.anc


def test_the_slopes_are_the_radii_and_the_momenta_give_the_kinetic_energy():
    state = solved(example("helium3").replace({"mass_difference": True}), 16).states[0]
    for name, radius in [
        (None, state.charge_radius()),
        ("p", state.radius("p")),
        ("n", state.radius("n")),
    ]:
        assert state.form_factor([0, 0.01], name) == approx(
            [1, 1 - (0.01 * radius) ** 2 / 6], abs=2e-8
        )
    k, dk = (a.ravel() for a in panels(np.array([0, 0.5, 1.5, 4, 9, 25]), 12))
    assert state.momentum_distribution(k) @ dk == approx(1, rel=1e-5)
    assert 2 * 41.4711 * state.momentum_distribution(k) @ (k**2 * dk) == approx(
        state.kinetic_energy, rel=1e-3
    )
    with pytest.raises(InputError, match="neutral system"):
        solved(example("helium_atom"), 4).states[0].form_factor(1.0)


@pytest.mark.slow
def test_the_triton_with_av18_and_uix():
    """Against second-hand values: GT = 0.9224 √3, C_S = 1.854 and C_D / C_S = 0.043, at T = 1/2."""
    triton, helion = (
        threebody.solve(example(x).replace({"state.T": 0.5})).states[0]
        for x in ("triton_uix", "helium3_uix")
    )
    assert abs(matrix_element(helion, operators.gamow_teller(), triton).value) / 6**0.5 == approx(
        0.9224, abs=3e-4
    )
    S, D = (overlap := triton.overlap()).channels
    assert S.anc / np.sqrt(3 * overlap.wave_number) == approx(1.854, abs=0.01)
    assert D.anc / S.anc == approx(0.043, abs=0.001)


def test_gamow_teller_from_the_weights():
    problem = example("triton").replace({"coulomb": False, "pair.0.potential": "av8p"})
    triton, helion = (
        solved(problem.replace({"particles": list(x)}), 16).states[0] for x in ("nnp", "npp")
    )
    fermi, GT = (
        abs(matrix_element(helion, x, triton).value)
        for x in (operators.fermi(), operators.gamow_teller())
    )
    P = triton.probabilities()
    assert fermi == approx(2**0.5, rel=1e-6)
    assert abs(GT / 6**0.5 - (P["S"] + P["D"] / 3 - P["S'"] / 3)) < 2 * P["P"] + 2e-3


def test_a_monopole_between_two_oscillator_states():
    """With ω = 1, the breathing mode has ⟨1|ρ²|0⟩ = √3, and each particle a third of that."""
    species = {"x": {"mass": 1, "charge": 2}}
    problem = Problem(
        particles=["x"] * 3,
        units="natural",
        species=species,
        coulomb=False,
        state={"J": 0},
        pair={"central": "r^2 / 6"},
        basis={"k_max": 8},
    )
    found = threebody.transition(problem, "E0", "0+", final=1)
    assert (found.strength, found.transition_energy, found.lifetime) == (
        approx(12, rel=1e-4),
        approx(2),
        None,
    )
    with pytest.raises(InputError, match="only for transitions"):
        threebody.response(problem, "E0")


def test_beta_decay_by_the_command(tmp_path):
    (tmp_path / "helion.toml").write_text(
        example("helium3").replace({"basis.k_max": 12}).to_toml(), encoding="utf-8"
    )
    options = "--final-problem", tmp_path / "helion.toml", "--set", "basis.k_max=12"
    shown = run(
        "transition",
        EXAMPLES / "triton.toml",
        "--multipole",
        "gt",
        *options,
        "--output",
        tmp_path / "a.json",
    ).stdout
    loaded = threebody.load(tmp_path / "a.json")
    assert 2.5 < loaded.strength < 3 and loaded.transition_energy is None
    assert str(loaded) == shown.rstrip() and "To Helium-3" in shown
    with pytest.raises(InputError, match="F and GT, and only they"):
        threebody.transition(example("triton"), "M1", final_problem=example("helium3"))


@pytest.mark.slow
def test_the_matrix_of_an_operator_file(tmp_path):
    (tmp_path / "O.toml").write_text(
        '[[one_body]]\nradial = "r"\nl = 1\ncharge = true\n', encoding="utf-8"
    )
    small = (
        "--to",
        "3/2-",
        "--set",
        "basis.k_max=3",
        "basis.radial_size=2",
        "basis.radial_scale=2",
        "--format",
        "json",
    )
    for where in [(), ("--rho", 2), ("--hbar-omega", 20, "--n-max", 3)]:
        own, named = (
            json.loads(
                run("matrix", EXAMPLES / "triton.toml", "--operator", x, *where, *small).stdout
            )
            for x in (tmp_path / "O.toml", "E1")
        )
        assert np.shape(own["matrix"]) == (len(own["final_K"]), len(own["K"])) and np.any(
            own["matrix"]
        )
        assert_allclose(own["matrix"], named["matrix"], atol=1e-13)


def test_the_command_for_the_structure(tmp_path):
    files = "--output", tmp_path / "s.json", "--plot", tmp_path / "s.png"
    shown = run("structure", EXAMPLES / "volkov_bosons.toml", "--momenta", "0,1", *files).stdout
    loaded = threebody.load(tmp_path / "s.json")
    assert (
        str(pickle.loads(pickle.dumps(loaded))) == shown.rstrip() and (tmp_path / "s.png").exists()
    )
    assert len(loaded.to_rows()) == 2 and loaded.overlaps[0].channels[0].anc_error > 0


def test_a_constant_is_not_read_before_the_forces_have_ended():
    """u/W is flat inside the far barrier. The value is from finite differences for b alone."""
    shapes = ["0", "-70*exp(-(r/2)^2)", "-30*exp(-(r/2)^2) + 1.5*exp(-((r-9)/2)^2)"]
    problem = distinguishable([1, 1, np.inf], shapes, basis={"k_max": 40})
    problem = problem.replace({"units": "nuclear", "constants.hbar2_over_m": 41.47})
    (channel,) = threebody.solve(problem).states[0].overlap(("a", "c")).channels
    assert abs(channel.anc - 1.2019) < channel.anc_error < 0.2


@pytest.mark.parametrize("keys", [{"potential": "av18"}, {"potential": "minnesota", "srg": 2}])
def test_a_multiple_that_would_be_another_force_is_refused(keys):
    operator = threebody.operators.pair(**keys)
    for wrong in (2 * operator, operator + operator):
        with pytest.raises(ValueError, match="cannot be scaled"):
            Problem(particles=list("npp"), state={"J": 0.5}, pair=[wrong])
